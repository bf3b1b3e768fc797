"""STL, which has no UVs. Its vertices are welded, and it is then treated as an OBJ."""

import re
from pathlib import Path

import numpy as np

from ...solver.arrays import Floats, arange
from ...solver.errors import UserError
from ...solver.geometry.hashing import row_keys
from .errors import damaged, read_file, truncated
from .model import Model
from .obj.model import Obj
from .splicing import ByteRanges
from .words import Words, as_utf8

_HEADER = 84
_FACET = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("attribute", "<u2")])


class Stl(Obj):
    has_axes = False
    transform = np.eye(4)

    def content(self) -> bytes:
        corners = _corners(read_file(self.path))
        if not len(corners):
            raise UserError("The file has no mesh with faces")
        _, firsts, labels = np.unique(row_keys(*corners.T), return_index=True, return_inverse=True)
        order = np.argsort(firsts)
        faces = np.argsort(order)[labels].reshape(-1, 3) + 1
        point = b"v %.9g %.9g %.9g\n" if corners.dtype == np.float32 else b"v %.15g %.15g %.15g\n"
        name = re.sub(r"\s|\\", "_", self.path.stem).encode(errors="replace")
        points = ByteRanges.formatted(point, corners[firsts[order]]).joined()
        return b"o %b\n%b%b" % (name, points, ByteRanges.formatted(b"f %d %d %d\n", faces).joined())

    def read_back(self, path: Path) -> Model:
        return _ConvertedStl(path, self.scratch)


class _ConvertedStl(Obj):
    transform = Stl.transform


def _corners(content: bytes) -> np.ndarray:
    """(c, 3). A binary file may begin with "solid" too, so its size is what tells them apart."""
    count = int.from_bytes(content[_HEADER - 4 : _HEADER], "little")
    expected = _HEADER + count * _FACET.itemsize
    start = content[:1024].replace(b"\0", b"")
    if len(content) != expected and re.search(rb"(?i)facet\s+normal|end\s*solid", start):
        return _text_corners(as_utf8(content))
    if len(content) < expected and len(content) > _HEADER and b"\0" not in content:
        raise UserError('The file is text, but not STL: it has no "facet normal"')
    if len(content) < expected:
        raise truncated(f"it has {len(content):,} of the {expected:,} bytes of a binary STL")
    return np.frombuffer(content, _FACET, count, _HEADER)["corners"].reshape(-1, 3)


def _text_corners(content: bytes) -> Floats:
    words = Words(content)
    is_whole = re.search(rb"(?i)end\s*solid[^\r\n]*\W*$|end\s*facet\W*$", content[-1024:])
    if not is_whole:
        raise truncated('it does not end with "endsolid"')
    found = np.flatnonzero(words.equal(arange(len(words)), b"vertex"))
    # A solid's name may have the word too.
    firsts = words.lines[words.lines.searchsorted(found, "right") - 1]
    is_name = words.equal(firsts, b"solid") | words.equal(firsts, b"endsolid")
    found = found[~(is_name | words.equal(firsts, b"end"))]
    if len(found) % 3 or (np.diff(found.reshape(-1, 3)) != 4).any():
        raise damaged("a facet does not have three vertices of three coordinates")
    return words.numbers(np.minimum(found[:, None] + arange(1, 4), len(words) - 1), "STL")
