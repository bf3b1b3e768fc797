"""The paths by which one file names another. None that leads to a network is ever followed.

Old exporters write names in their system's code page, and do not say which. So a name stays the
bytes that it is, and stands for the one file in its folder whose name can be spelled that way.
"""

import os
import re
from collections.abc import Iterator
from contextlib import suppress
from encodings.aliases import aliases
from functools import cache
from itertools import product
from pathlib import Path
from unicodedata import normalize

from ...solver.errors import quoted_names
from .errors import warn


def is_remote(name: str) -> bool:
    """Whether this is a URL, or a Windows network or device path."""
    return bool(re.match(r"[\\/]{2}|[\\/]\?\?|[A-Za-z][\w+.-]+:", name))


def is_relative(name: str) -> bool:
    return not is_remote(name) and not re.match(r"[\\/]|[A-Za-z]:", name)


def find(folder: Path, name: str | bytes) -> Path | None:
    """The ordinary file that a name stands for, with either slash."""
    if is_remote(text := shown(name)):
        return None
    with suppress(OSError, ValueError):
        if (path := normalised(folder / text.replace("\\", "/"))).is_file():
            return path
    files = set()
    with suppress(OSError, ValueError):
        files = set(_spelled(folder, text.encode(errors="surrogateescape")))
    if len(files) > 1:
        choices = quoted_names(sorted(relative(file, folder) for file in files))
        warn(f"{text} does not say its encoding, and could be any of {choices}. Save it as UTF-8")
    return files.pop() if len(files) == 1 else None


def find_relative(folder: Path, name: str | bytes) -> Path | None:
    """As `find`, for a name that depends on where the model is. Its leading ".." are kept."""
    if not is_relative(text := shown(name)) or not (file := find(folder, name)):
        return None
    up = Path(*[".."] * normalised(Path(text.replace("\\", "/"))).parts.count(".."))
    return folder / up / os.path.relpath(file, normalised(folder / up))


def find_absolute(folder: Path, name: str | bytes) -> Path | None:
    """As `find`, for any other name."""
    return None if is_relative(shown(name)) else find(folder, name)


def find_beside(folder: Path, name: bytes) -> Path | None:
    """The file in this folder that a path ends in: where importers look for one that has moved."""
    starts = [0, *(slash.end() for slash in re.finditer(rb"[\\/]", name))]
    ends = (name[start:] for start in starts[-8:])  # a letter's second byte can be a backslash
    files = (find_relative(folder, end) for end in ends)
    return next((file for file in files if file and file.parent == folder), None)


def shown(name: str | bytes) -> str:
    """A name as a string, which keeps the bytes that are not UTF-8 as lone surrogates."""
    return name if isinstance(name, str) else name.decode(errors="surrogateescape")


def spells(name: bytes, text: str) -> bool:
    """Whether these bytes are this text, in any encoding."""
    return shown(name) == text or (not name.isascii() and name in _spellings(text))


def file_name(name: str | bytes) -> str:
    """The last part of a path."""
    return re.split(r"[\\/]", shown(name))[-1]


def relative(file: Path, folder: Path) -> str:
    """The name of a file from a folder; absolute only if they are on different drives."""
    try:
        return Path(os.path.relpath(file.parent.resolve() / file.name, folder.resolve())).as_posix()
    except ValueError:
        return file.as_posix()


def normalised(path: Path) -> Path:
    return Path(os.path.normpath(path))


def _spelled(folder: Path, name: bytes) -> Iterator[Path]:
    """The files whose paths from a folder are spelled so. A letter's second byte can be a \\."""
    pending = [(folder, name)]
    while pending:
        folder, name = pending.pop()
        if plain := re.match(rb"[\0-\x7f]*(?:[\\/]|\Z)", name):
            folder = normalised(folder / shown(plain[0]).replace("\\", "/"))
            name = name[plain.end() :]
        if not name and folder.is_file():
            yield folder
        for entry in os.listdir(folder) if name and folder.is_dir() else ():
            for spelling in () if entry.isascii() else _spellings(entry):
                if name.startswith(spelling) and name[len(spelling) :][:1] in b"\\/":
                    pending.append((folder / entry, name[len(spelling) :].lstrip(b"\\/")))


@cache
def _spellings(text: str) -> frozenset[bytes]:
    """In every encoding that Python has, composed and, as macOS stores names, decomposed."""
    found = set()
    forms = {normalize("NFC", text), normalize("NFD", text)}
    for form, codec in product(forms, set(aliases.values())):
        with suppress(UnicodeError, LookupError):
            found.add(form.encode(codec, "surrogateescape"))
    return frozenset(found)
