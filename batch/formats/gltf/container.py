"""The JSON and the bytes of a glTF, from and to the files that hold them."""

import base64
import json
import re
import struct
from collections.abc import Callable
from functools import cache
from pathlib import Path
from urllib.parse import quote, unquote_to_bytes

from ....solver.errors import UserError
from .. import links
from ..errors import damaged, read_file, require_memory, require_nesting, truncated
from ..output import Output
from ..words import as_utf8
from . import schema
from .schema import Json

_MAGIC, _JSON, _BINARY = b"glTF", b"JSON", b"BIN\0"
_ALIGNMENT = 8
_STRING = re.compile(rb'(?s)"[^"\\]*+(?:\\.[^"\\]*+)*+"?')
_BIN_URI = re.compile(rb'"uri"\s*:\s*"([^"]*+)(?<=\.bin)"')
_MAX_GLB = 2**32 - 1
_IMAGE_TYPES = {b"\x89PNG": "png", b"\xff\xd8": "jpeg", b"RIFF": "webp", b"\xabKTX": "ktx2"}

View = bytes | memoryview


class GltfFile:
    """A document that has been validated, and the bytes of its buffers."""

    def __init__(self, path: Path) -> None:
        self.path, content = path, read_file(path)
        self._chunks = _chunks(content) if content.startswith(_MAGIC) else []
        self.is_binary = bool(self._chunks)
        self.document = _parsed(bytes(self._chunks[0][1]) if self._chunks else content)
        self._data: dict[str, bytes] = {}
        self._buffers: dict[int, memoryview] = {}

    def find(self, part: Json, find: Callable[..., Path | None] = links.find) -> Path | None:
        """The file of a buffer or an image. Some exporters do not escape its name."""
        uri, folder = part.get("uri", "data:"), self.path.parent
        return find(folder, _unescaped(uri)) or find(folder, uri)

    def companion(self, part: Json) -> Path | None:
        """As `find`, if its name depends on where the model is."""
        return self.find(part, links.find_relative)

    def content(self, part: Json) -> bytes | None:
        """The bytes that the URI of a buffer or an image stands for, if they are at hand."""
        if not part["uri"].startswith("data:"):
            return read_file(file) if (file := self.find(part)) else None
        if (uri := part["uri"]) not in self._data:
            head, _, data = uri.partition(",")
            try:
                raw = _unescaped(data)
                self._data[uri] = base64.b64decode(raw + b"==") if head.endswith("base64") else raw
            except ValueError as error:
                raise damaged("a data URI is not valid base64") from error
        return self._data[uri]

    def range(self, part: Json) -> memoryview:
        """The bytes of a buffer view."""
        buffer, start = self._buffer(part["buffer"]), part.get("byteOffset", 0)
        if start + part["byteLength"] > len(buffer):
            raise damaged("a buffer view reaches past the end of its buffer")
        return buffer[start : start + part["byteLength"]]

    def write(self, document: Json, views: list[View], output: Output) -> None:
        """Lay the views out in their buffers, and write it all. The document is changed."""
        require_memory(sum(map(len, views)), "its buffer views")
        is_binary, old = output.path.suffix.lower() == ".glb", document.get("buffers", [])
        groups: dict[int, bytearray] = {}
        for view, content in zip(document["bufferViews"], views, strict=True):
            view["buffer"] *= is_binary == self.is_binary or not is_binary
            buffer = groups.setdefault(view["buffer"], bytearray())
            buffer += bytes(-len(buffer) % _ALIGNMENT)
            view.update(byteOffset=len(buffer), byteLength=len(content))
            buffer += content
        numbers = {index: number for number, index in enumerate(sorted(groups))}
        for view in document["bufferViews"]:
            view["buffer"] = numbers[view["buffer"]]
        document["buffers"] = [old[index] | {"byteLength": len(groups[index])} for index in numbers]
        for (index, number), entry in zip(numbers.items(), document["buffers"], strict=True):
            if is_binary and number == 0:
                entry.pop("uri", None)
            elif entry.get("uri", "").startswith("data:"):
                entry["uri"] = data_uri(groups[index], "application/octet-stream")
            else:
                name = output.own_name(self._buffer_name(number, output))
                output.staged(name).write_bytes(groups[index])
                entry["uri"] = escaped(name)
        if not is_binary:
            output.path.write_bytes(_text(document, indent=2) + b"\n")
            return
        others = [chunk for chunk in self._chunks[1:] if chunk[0] != _BINARY]
        text = _text(document, separators=(",", ":"))
        chunks: list[tuple[bytes, View | bytearray]] = [
            (_JSON, text + b" " * (-len(text) % 4)),
            (_BINARY, groups[min(groups)]),
            *others,
        ]
        size = 12 + sum(8 + len(data) + -len(data) % 4 for _, data in chunks)
        if size > _MAX_GLB:
            raise UserError("The output would pass the 4 GB that a .glb can hold. Name it *.gltf")
        with output.path.open("wb") as stream:
            stream.write(struct.pack("<4sII", _MAGIC, 2, size))
            for kind, data in chunks:
                padding = bytes(-len(data) % 4)
                stream.writelines(
                    [struct.pack("<I", len(data) + len(padding)), kind, data, padding]
                )

    def _buffer_name(self, number: int, output: Output) -> str:
        """Named after the output, and never as a buffer that another model uses."""
        ending, folder = f"{f'.{number}' * (number > 0)}.bin", self.path.parent
        name = output.target.stem + ending
        if (folder / name).exists():
            users = _buffer_users(folder, output.ledger.folder).get(_encoded(name), set())
            if users - {self.path, output.target}:
                return output.path.name + ending
        return name

    def _buffer(self, index: int) -> memoryview:
        if index not in self._buffers:
            entry = self.document["buffers"][index]
            content: View | None = next((d for kind, d in self._chunks if kind == _BINARY), None)
            if uri := entry.get("uri"):
                if links.is_remote(uri) and not uri.startswith("data:"):
                    raise UserError(
                        f"Its buffer {uri[:80]} is on a network. Put it beside the file"
                    )
                content = self.content(entry)
            if content is None or len(content) < entry["byteLength"]:
                is_file = uri and not uri.startswith("data:")
                name = links.file_name(_unescaped(uri)) if is_file else f"buffer {index}"
                raise UserError(f"Its {name} is missing or truncated")
            self._buffers[index] = memoryview(content)
        return self._buffers[index]


@cache
def _buffer_users(folder: Path, _batch: Path) -> dict[bytes, set[Path]]:
    """The .gltf files of a folder that name each .bin. A worker reads them once in a batch."""
    users: dict[bytes, set[Path]] = {}
    for path in filter(Path.is_file, folder.glob("*.[gG][lL][tT][fF]")):
        for uri in _BIN_URI.findall(read_file(path)):
            for form in uri, unquote_to_bytes(uri):
                users.setdefault(re.split(rb"[/\\]", form)[-1], set()).add(path)
    return users


def escaped(name: str) -> str:
    """A path as a URI."""
    return quote(name, errors="surrogateescape")


def data_uri(content: bytes | bytearray, media_type: str) -> str:
    return f"data:{media_type};base64,{base64.b64encode(content).decode()}"


def image_type(content: bytes) -> str | None:
    """The media type of an image that glTF can embed."""
    return next((f"image/{n}" for key, n in _IMAGE_TYPES.items() if content.startswith(key)), None)


def _unescaped(uri: str) -> bytes:
    return unquote_to_bytes(_encoded(uri))


def _encoded(text: str) -> bytes:
    """Bytes that were not UTF-8 come back as they were, and half a surrogate pair as its escape."""
    try:
        return text.encode(errors="surrogateescape")
    except UnicodeEncodeError:
        return text.encode(errors="backslashreplace")


def _text(document: Json, indent: int | None = None, separators: tuple | None = None) -> bytes:
    return _encoded(json.dumps(document, ensure_ascii=False, indent=indent, separators=separators))


def _chunks(content: bytes) -> list[tuple[bytes, View]]:
    version, size = (int.from_bytes(content[k : k + 4], "little") for k in (4, 8))
    if len(content) < max(size, 20):
        raise truncated(f"it has {len(content):,} of its {max(size, 20):,} bytes")
    if version != 2:
        raise UserError(f"The file is glTF {version}. Convert it to glTF 2.0")
    chunks: list[tuple[bytes, View]] = []
    offset = 12
    while offset + 8 <= size and any(content[offset : offset + 8]):
        length, kind = struct.unpack_from("<I4s", content, offset)
        if offset + 8 + length > len(content):
            raise damaged("a chunk reaches past its end")
        chunks.append((kind, memoryview(content)[offset + 8 : offset + 8 + length]))
        offset += 8 + length
    if not chunks or chunks[0][0] != _JSON:
        raise damaged("its first chunk is not JSON")
    return chunks


def _parsed(content: bytes) -> Json:
    content = as_utf8(content).rstrip(b"\0\x1a")
    still_open = require_nesting(_STRING.sub(b"", content))
    try:
        document = json.loads(content.decode(errors="surrogateescape"), strict=False)
    except ValueError as error:
        if content.lstrip().startswith(b"{") and still_open > 0:
            raise truncated("its JSON breaks off") from error
        raise UserError(f"The file is not valid JSON, so it is not glTF: {error}") from error
    if not isinstance(document, dict) or not isinstance(document.get("asset"), dict):
        raise UserError('The file is JSON, but not glTF: it has no "asset"')
    if not (version := str(document["asset"].get("version"))).startswith("2"):
        raise UserError(f"The file is glTF {version[:10]}. Convert it to glTF 2.0")
    schema.validate(document)
    return document
