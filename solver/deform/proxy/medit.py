"""Reading tetrahedra from a MEDIT .mesh file, as TetGen, TetWild, Gmsh and MMG write them."""

import json
import re
from os import PathLike
from pathlib import Path

import numpy as np

from ...arrays import Floats, Ints
from ...errors import InputError

_KEYWORD = re.compile(r"(?<!\S)(?!(?:nan|inf|infinity)(?!\S))([a-z]\w*)(?!\S)", re.IGNORECASE)


def read_medit(path: str | PathLike[str]) -> tuple[Floats, Ints]:
    """The file's (p, 3) vertices, and its (m, 4) tetrahedra indexed from 0.

    A file that cannot be read or understood is an `InputError` that names it and the cause.
    """
    path = Path(path)
    try:
        return _parse(_decode(path.read_bytes()))
    except OSError as error:
        raise InputError(f'"{path}" cannot be opened: {error.strerror}') from error
    except InputError as error:
        raise InputError(f'"{path.name}" {error}') from error


def _decode(data: bytes) -> str:
    # Only comments can be other than ASCII, so the code page does not matter.
    text = data.decode(json.detect_encoding(data), errors="replace").rstrip("\0\x1a")
    if re.search(r"[\0-\4]", text):
        raise InputError("is not plain text. Export it as an ASCII .mesh file, not as .meshb")
    return text


def _parse(text: str) -> tuple[Floats, Ints]:
    parts = _KEYWORD.split(re.sub(r"#[^\r\n]*", "", text))
    keywords = [keyword.lower() for keyword in parts[1::2]]
    sections = dict(zip(keywords, parts[2::2], strict=True))
    if not text.strip():
        raise InputError("is empty. Export it again")
    if "vertices" not in sections:
        raise InputError("has no Vertices section. Is it a MEDIT .mesh file, and whole?")
    if sections.get("dimension", "3").split() != ["3"]:
        raise InputError("does not have Dimension 3. Export a volume mesh")
    if max(keywords.count("vertices"), keywords.count("tetrahedra")) > 1:
        raise InputError("holds more than one mesh. Export them as one")
    vertices = _table(sections["vertices"], "Vertices", 3)
    tets = _table(sections.get("tetrahedra", "0"), "Tetrahedra", 4)
    if not len(tets):
        raise InputError("has no tetrahedra. Export the whole volume mesh, not only its surface")
    invalid = (tets != np.rint(tets)) | (tets < 1) | (tets > len(vertices))
    if invalid.any():
        raise InputError(
            f"has a tetrahedron (number {np.nonzero(invalid)[0][0] + 1}) with vertex "
            f"{tets[invalid][0]:g}, but vertices count from 1 to {len(vertices)}. Export it again"
        )
    return vertices, tets.astype(np.int64) - 1


def _table(section: str, name: str, width: int) -> Floats:
    """A count, then that many rows of `width` numbers and a label, which is dropped."""
    words = section.lower().split()
    numbers = np.array([_number(word, name) for word in words])
    if not len(numbers) or len(numbers) - 1 != numbers[0] * (width + 1):
        raise InputError(
            f"is cut short or damaged: {name} should have {words[0] if words else 'a count of'} "
            f"rows of {width + 1} numbers, but has {len(words[1:])} numbers. Export it again"
        )
    return np.ascontiguousarray(numbers[1:].reshape(-1, width + 1)[:, :width])


def _number(word: str, section: str) -> float:
    try:
        number = float(word.replace("d", "e"))  # Fortran writes 1.5D+00
    except ValueError:
        number = np.nan
    if not -np.inf < number < np.inf:
        raise InputError(
            f'has "{word[:20]}" among its {section}, where a finite number with a decimal point '
            "belongs. Export it again"
        )
    return number
