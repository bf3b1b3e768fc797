"""The header of a PLY file."""

import re
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ....solver.errors import UserError
from ..errors import truncated

_ORDERS = {b"ascii": "=", b"binary_little_endian": "<", b"binary_big_endian": ">"}
_KEYWORD = re.compile(rb"element|property")
_TYPES = {
    name.encode(): code
    for code, names in {
        "i1": "char int8",
        "u1": "uchar uint8",
        "i2": "short int16",
        "u2": "ushort uint16",
        "i4": "int int32",
        "u4": "uint uint32",
        "i8": "int64",
        "u8": "uint64",
        "f4": "float float32",
        "f8": "double float64",
    }.items()
    for name in names.split()
}


class PlyProperty(NamedTuple):
    dtype: np.dtype
    length_dtype: np.dtype | None  # only a list has one
    type_range: tuple[int, int]  # the offsets of the name of `dtype`


@dataclass
class PlyElement:
    name: bytes
    count: int
    count_range: tuple[int, int]
    stop: int  # the offset after its last property's line
    properties: dict[bytes, PlyProperty] = field(default_factory=dict)


class PlyHeader:
    def __init__(self, content: bytes) -> None:
        if content[:3].lower() != b"ply":
            raise UserError('The file is not PLY: it does not begin with "ply"')
        first = re.match(rb"...[ \t]*(\r\n|\r|\n)", content)
        # Only the header's own line ending is taken: binary data may begin with another.
        self.newline = first[1] if first else b"\n"
        end = re.search(rb"[\r\n][ \t]*end_header[ \t]*(\r\n|\r|\n)", content)
        if not end:
            raise truncated('its header has no "end_header"')
        self.size = end.end() - (self.newline == b"\r" and end[1] == b"\r\n")
        self.elements: list[PlyElement] = []
        self.textures: list[tuple[int, bytes]] = []  # the offset and name of each
        self.order = ""  # NumPy's sign for the byte order
        for line in re.finditer(rb"[^\r\n]+[\r\n]+", content[: end.start() + 1]):
            try:
                self._read(line[0], line.start())
            except (KeyError, IndexError, ValueError):
                text = line[0].strip()[:60].decode(errors="replace")
                raise UserError(f"A line of the header is not valid PLY: {text!r}") from None
        if not self.order:
            raise UserError('The header is not valid PLY: it has no "format" line')

    @property
    def is_text(self) -> bool:
        return self.order == "="

    def find(self, name: bytes) -> PlyElement | None:
        return next((element for element in self.elements if element.name == name), None)

    def _read(self, line: bytes, offset: int) -> None:
        words = line.lower().split() or [b""]
        ranges = [(offset + m.start(), offset + m.end()) for m in re.finditer(rb"\S+", line)]
        stop = offset + len(line.rstrip(b"\r\n")) + len(self.newline)
        if words[0] == b"format":
            self.order = _ORDERS[words[1]]
        elif words[0] == b"element":
            if int(words[2]) < 0 or self.find(words[1]):
                raise ValueError
            self.elements.append(PlyElement(words[1], int(words[2]), ranges[2], stop))
        elif words[0] == b"property":
            element, is_list = self.elements[-1], words[1] == b"list"
            length = np.dtype(self.order + _TYPES[words[2]]) if is_list else None
            kind = 3 if is_list else 1
            if words[kind + 1] in element.properties or (length is not None and length.kind == "f"):
                raise ValueError
            dtype = np.dtype(self.order + _TYPES[words[kind]])
            element.properties[words[kind + 1]] = PlyProperty(dtype, length, ranges[kind])
            element.stop = stop
        elif words[:2] == [b"comment", b"texturefile"] and len(words) > 2:
            name = line[ranges[2][0] - offset :].rstrip()
            self.textures.append((ranges[2][0], name))
        elif words[0] not in (b"comment", b"obj_info") and _KEYWORD.search(line):
            raise ValueError  # other stray lines are harmless
