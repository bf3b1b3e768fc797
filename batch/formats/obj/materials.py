"""The .mtl files that an OBJ names, and their textures. None is ever changed."""

import os
import re
from collections.abc import Callable, Hashable
from pathlib import Path
from typing import NamedTuple

from .. import images, links
from ..errors import read_file
from ..output import Output
from ..words import as_utf8

_STATEMENT = re.compile(rb"(?i)(newmtl|map_(?!aat\b)\w+|bump|disp|decal|refl|norm)\s+(.+)")
_NUMBER = re.compile(rb"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]{1,2})?")
# An option has one word after it, and then perhaps up to two more numbers.
_OPTION = re.compile(rb"(-[A-Za-z]+)\s+(\S+(?:\s+%b(?=\s)){0,2})\s+" % _NUMBER.pattern)
_ANISOTROPY = re.compile(rb"(?i)\s*aniso\s+(%b)" % _NUMBER.pattern)
_UNKNOWN = re.compile(rb"([A-Za-z]\w*)\s+(.+)")  # a statement, if it names an image


class MaterialMap(NamedTuple):
    """One texture statement."""

    material: bytes
    keyword: bytes
    options: dict[bytes, list[bytes]]
    name: bytes
    file: Path | None
    line: int

    def numbers(self, option: bytes, default: float) -> list[float]:
        values = [float(k) for k in self.options.get(option, ()) if _NUMBER.fullmatch(k)]
        return [*values, default, default][:2]


class MaterialLibrary(NamedTuple):
    """One name in an `mtllib` statement."""

    offset: int
    name: bytes
    file: Path
    maps: list[MaterialMap]
    anisotropic: set[bytes]  # the names of such materials

    def companions(self, home: Path) -> list[Path]:
        """The files that must keep their places beside the model: itself, and then its images."""
        if not (own := links.find_relative(home, self.name)):
            return []
        found = (_companion(own.parent, each.name) for each in self.maps if each.file)
        return [own, *filter(None, found)]

    def fixed(self) -> list[Path]:
        """The files that are named by absolute paths."""
        named = [(self.name, self.file), *((each.name, each.file) for each in self.maps)]
        return [file for name, file in named if file and links.find_absolute(file.parent, name)]

    def looks(self, image: Callable[[MaterialMap], Hashable]) -> dict[bytes, Hashable]:
        """By each material's name, its statements, with what `image` makes of those of textures."""
        found: dict[bytes, set[Hashable]] = {}
        own, maps = set[Hashable](), {each.line: each for each in self.maps}
        for number, line in enumerate(_lines(self.file)):
            text = _without_comment(line)
            if (match := _STATEMENT.fullmatch(text)) and match[1].lower() == b"newmtl":
                own = found.setdefault(match[2], set())
            elif each := maps.get(number):
                kept = [(k, *v) for k, v in each.options.items() if k not in (b"-o", b"-s")]
                own.add((each.keyword, *sorted(kept), image(each)))
            elif text and not text.startswith(b"#"):
                own.add(tuple(text.split()))
        return {name: frozenset(statements) for name, statements in found.items()}

    def with_new_images(self, output: Output, home: Path) -> bytes:
        """The text of a library for the output's folder, which names the resampled images."""
        lines = _lines(self.file)
        for each in self.maps:
            options = each.options
            if each.file in output.images:
                name = output.store_image(each.file)
                options = {
                    key: words for key, words in options.items() if key not in (b"-o", b"-s")
                }
            elif each.file:
                old = links.relative(each.file, home)
                name = output.link(home / old, home) or old
            else:
                continue
            words = [word for key, values in options.items() for word in (key, *values)]
            lines[each.line] = b" ".join([each.keyword, *words, os.fsencode(name)])
        return b"\n".join([*lines, b""])


def libraries(offset: int, statement: bytes, folder: Path) -> list[MaterialLibrary]:
    """The files of an `mtllib`: one whose name has spaces, or else several."""
    for pattern in rb"[^\"].*[^\"]", rb'(?<=")[^" ][^"]*(?=")', rb"\S+":
        names = [(offset + m.start(), m[0]) for m in re.finditer(pattern, statement)]
        found = [(*each, file) for each in names if (file := links.find(folder, each[1]))]
        if found:
            return [MaterialLibrary(*each, *_read(each[2])) for each in found]
    return []


def _companion(folder: Path, name: bytes) -> Path | None:
    """An image by its relative path; or beside the library, if its path leads nowhere."""
    if links.find(folder, name):
        return links.find_relative(folder, name)
    return links.find_beside(folder, name)


def _lines(library: Path) -> list[bytes]:
    return as_utf8(read_file(library)).splitlines()


def _without_comment(line: bytes) -> bytes:
    """A name may have a #, so a comment starts only after that of an image."""
    starts = (line[: mark.start()].strip() for mark in re.finditer(rb"\s#", line))
    return next((k for k in starts if images.is_named(k.decode("latin-1"))), line.strip())


def _read(library: Path) -> tuple[list[MaterialMap], set[bytes]]:
    maps, anisotropic, material = [], set(), b""
    for number, line in enumerate(_lines(library)):
        if (amount := _ANISOTROPY.match(line)) and float(amount[1]):
            anisotropic.add(material)
        text = _without_comment(line)
        pattern = _UNKNOWN if images.is_named(text.decode("latin-1")) else _STATEMENT
        if not (match := pattern.fullmatch(text)):
            continue
        if match[1].lower() == b"newmtl":
            material = match[2]
            continue
        options, start = {}, 0
        while option := _OPTION.match(match[2], start):
            options[option[1]], start = option[2].split(), option.end()
        name = match[2][start:].strip(b'"')
        file = links.find(library.parent, name) or links.find_beside(library.parent, name)
        maps.append(MaterialMap(material, match[1], options, name, file, number))
    return maps, anisotropic
