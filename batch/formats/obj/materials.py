"""The .mtl files that an OBJ names, and their textures. They are read, and never rewritten."""

import re
from pathlib import Path
from typing import NamedTuple

from .. import links
from ..errors import read_file, warn
from ..words import as_utf8

_STATEMENT = re.compile(rb"(?i)(newmtl|map_\w+|bump|disp|decal|refl|norm)\s+(.+)")
_MAX_OPTIONS = 40  # words before a texture's name; all the options together have fewer


class MaterialMap(NamedTuple):
    material: bytes
    keyword: bytes  # in lower case
    options: list[bytes]
    file: Path
    is_relative: bool


class MaterialLibrary(NamedTuple):
    """One name in an `mtllib` statement."""

    offset: int
    name: bytes
    file: Path
    maps: list[MaterialMap]

    def companions(self) -> list[Path]:
        """The files that must keep their places beside the model."""
        if not links.is_relative(links.shown(self.name)):
            return []
        return [self.file, *(each.file for each in self.maps if each.is_relative)]


def libraries(offset: int, statement: bytes, folder: Path) -> list[MaterialLibrary]:
    """The files of an `mtllib`: one whose name has spaces, or else several."""
    for pattern in rb"[^\"].*[^\"]", rb'(?<=")[^" ][^"]*(?=")', rb"\S+":
        names = [(offset + m.start(), m[0]) for m in re.finditer(pattern, statement)]
        found = [(*each, file) for each in names if (file := links.find(folder, each[1]))]
        if found:
            return [MaterialLibrary(*each, _maps(each[2])) for each in found]
    warn(f"{links.file_name(statement)} is missing")
    return []


def _maps(library: Path) -> list[MaterialMap]:
    maps, material = [], b""
    for line in as_utf8(read_file(library)).splitlines():
        if not (match := _STATEMENT.fullmatch(line.strip())):
            continue
        keyword, words = match[1].lower(), re.split(rb"[ \t]", match[2])
        if keyword == b"newmtl":
            material = match[2]
            continue
        # Options come first, and a name may have spaces: take the longest suffix that is a file.
        for start in range(min(len(words), _MAX_OPTIONS)):
            name = b" ".join(words[start:]).strip(b'"')
            if file := links.find(library.parent, name):
                is_relative = links.is_relative(links.shown(name))
                maps.append(MaterialMap(material, keyword, words[:start], file, is_relative))
                break
    return maps
