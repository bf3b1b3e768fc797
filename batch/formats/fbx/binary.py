"""Binary FBX. Blender's own parser needs Blender, and trusts the sizes that a file gives."""

import struct
import zlib
from functools import partial
from typing import Any

import numpy as np

from ....solver.errors import UserError
from ..errors import damaged, require_depth, require_memory, truncated
from .tree import FbxNode

MAGIC = b"Kaydara FBX Binary  \0\x1a"
_HEADER = len(MAGIC) + 5  # with the byte order and the version
_SCALARS = {"Z": "b", "B": "b", "C": "B", "Y": "h", "I": "i", "L": "q", "F": "f", "D": "d"}
_ARRAYS = {"b": "u1", "c": "u1", "i": "i4", "l": "i8", "f": "f4", "d": "f8"}
_MAX_DEFLATION = 1032  # zlib's greatest ratio
_FOOTER_ID, _FOOTER_END = 16, 140  # bytes, before and after the padding


class BinaryFbx:
    """A record's `head` is its count of values, in 8 bytes, and then those values."""

    def __init__(self, content: bytes) -> None:
        if len(content) < _HEADER:
            raise truncated("its header breaks off")
        self._content, self._order = memoryview(content), ">" if content[len(MAGIC)] else "<"
        (self.version,) = struct.unpack_from(f"{self._order}I", content, _HEADER - 4)
        self._record = struct.Struct(self._order + ("QQQB" if self.version >= 7500 else "IIIB"))
        children, end = self._read_children(_HEADER, len(content), 0)
        if len(content) < end + self._record.size:
            raise truncated("its records break off")
        self._footer = content[end + self._record.size :]
        self.root = FbxNode(b"", list, children)

    def encode(self, root: FbxNode) -> bytes:
        result = bytearray(self._content[:_HEADER])
        for child in root.children:
            self._write(child, result)
        result += bytes(self._record.size)
        footer = self._footer
        if len(footer) >= _FOOTER_ID + _FOOTER_END:  # zeros keep its end aligned to 16 bytes
            result += footer[:_FOOTER_ID] + bytes(4)
            result += bytes((len(self._content) - len(result) - _FOOTER_END) % 16 or 16)
            footer = footer[-_FOOTER_END:]
        return bytes(result + footer)

    def _read_children(self, offset: int, stop: int, depth: int) -> tuple[list[FbxNode], int]:
        """The records up to an empty one or to `stop`, and the offset after them."""
        require_depth(depth)
        content, record, children = self._content, self._record, []
        while offset + record.size <= stop:
            end, count, length, letters = record.unpack_from(content, offset)
            if end == 0:
                break
            start = offset + record.size + letters
            if end > len(content):
                raise truncated("its records break off")
            if not start + length <= end <= stop or count > length:
                raise damaged(f"the record at byte {offset:,} does not fit where it is")
            values = content[start : start + length]
            inner, after = self._read_children(start + length, end, depth + 1)
            name, head = (
                bytes(content[start - letters : start]),
                count.to_bytes(8, "little") + values,
            )
            decode = partial(self._decode, values, count)
            children.append(FbxNode(name, decode, inner, head, bytes(content[after:end])))
            offset = end
        return children, offset

    def _decode(self, content: memoryview, count: int) -> list[Any]:
        values: list[Any] = []
        offset, order = 0, self._order
        try:
            for _ in range(count):
                kind, offset = chr(content[offset]), offset + 1
                if kind in _SCALARS:
                    values += struct.unpack_from(order + _SCALARS[kind], content, offset)
                    offset += struct.calcsize(order + _SCALARS[kind])
                elif kind in "SR":
                    (size,) = struct.unpack_from(f"{order}I", content, offset)
                    values.append(bytes(content[offset + 4 : offset + 4 + size]))
                    offset += 4 + size
                else:
                    length, is_deflated, size = struct.unpack_from(f"{order}III", content, offset)
                    data, dtype = content[offset + 12 : offset + 12 + size], order + _ARRAYS[kind]
                    values.append(_array(data, length, np.dtype(dtype), is_deflated))
                    offset += 12 + size
        except (IndexError, KeyError, struct.error, zlib.error) as error:
            raise damaged("the values of a record cannot be read") from error
        return values

    def _write(self, node: FbxNode, result: bytearray) -> None:
        head, tail, start = node.head, node.tail, len(result)
        if head is None:
            head, tail = self._head(node), bytes(self._record.size * bool(node.children))
        elif node.children and not tail:
            tail = bytes(self._record.size)
        result += bytes(self._record.size) + node.name
        result += head[8:]
        for child in node.children:
            self._write(child, result)
        result += tail
        if len(result) >= 2**32 and self.version < 7500:
            raise UserError("The output would pass the 4 GB that this version of FBX can hold")
        count = int.from_bytes(head[:8], "little")
        self._record.pack_into(result, start, len(result), count, len(head) - 8, len(node.name))

    def _head(self, node: FbxNode) -> bytes:
        order, parts, count = self._order, [], 0
        for value in node.values:
            count += 1
            if isinstance(value, bytes):
                kind = b"R" if node.name == b"Content" else b"S"
                parts += [kind, struct.pack(f"{order}I", len(value)), value]
            elif isinstance(value, int):
                parts += [b"I", struct.pack(f"{order}i", value)]
            elif isinstance(value, float):
                parts += [b"D", struct.pack(f"{order}d", value)]
            else:
                code = "d" if value.dtype.kind == "f" else "i"
                array = value.ravel().astype(order + _ARRAYS[code])
                if self.version < 7000:
                    rows = np.empty(len(array), [("kind", "S1"), ("value", array.dtype)])
                    rows["kind"], rows["value"] = code.upper(), array
                    parts.append(rows.tobytes())
                    count += len(array) - 1
                else:
                    data = zlib.compress(array.tobytes(), 1)
                    parts += [
                        code.encode(),
                        struct.pack(f"{order}III", len(array), 1, len(data)),
                        data,
                    ]
        return b"".join([count.to_bytes(8, "little"), *parts])


def _array(data: memoryview | bytes, length: int, dtype: np.dtype, is_deflated: int) -> np.ndarray:
    size = length * dtype.itemsize
    if is_deflated and 0 < size <= _MAX_DEFLATION * len(data):
        require_memory(size, "an array")
        data = zlib.decompressobj().decompress(data, size)
    if len(data) < size:
        raise damaged(f"an array cannot hold the {length:,} values said to be in it")
    return np.frombuffer(data, dtype, length)
