"""The images that FBX materials show. Texture and Video records both name an image's file."""

import base64
import os
from collections.abc import Collection, Iterable, Iterator
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Any

from .. import links
from ..images import ImageSource
from ..output import ImageFile, Output
from ..readers import NO_MESH, FileTexture
from .materials import PLACEMENT, FbxMaterials
from .scene import FbxScene
from .tree import NOTHING, FbxNode

_RELATIVE, _ABSOLUTE, _CONTENT = b"RelativeFilename", (b"FileName", b"Filename"), b"Content"
_PROPERTIES = b"RelPath", b"Path"
_ROWS = b"P", b"Property"  # a property, in version 7 and in 6


class FbxImages:
    def __init__(self, scene: FbxScene, folder: Path, is_binary: bool) -> None:
        self._scene, self._folder, self._is_binary = scene, folder, is_binary
        self._owners: dict[bytes, list[FbxNode]] = {}
        for node in scene.objects:
            if node.name in (b"Texture", b"Video") and (key := _key(node)):
                self._owners.setdefault(key, []).append(node)
        self.materials = FbxMaterials(scene, self._image)

    def companions(self) -> list[Path]:
        return [file for key in self._owners if (file := self._companion(key))]

    def records(self) -> Iterator[FbxNode]:
        """Those that `changes` may replace."""
        yield from (k for nodes in self._owners.values() for node in nodes for k in _records(node))
        for material in (node for node in self._scene.objects if node.name == b"Material"):
            yield from _rows(material, PLACEMENT)

    def _image(self, texture: FbxNode) -> FileTexture | None:
        """The file that a texture names, or else its clip."""
        owners = texture, *(clip for clip, _ in self._scene.connected(texture, b"Video"))
        if not (key := next(filter(self._owners.__contains__, map(_key, owners)), b"")):
            return None
        name, source = links.file_name(key), self.sources[key]
        return FileTexture(
            mesh=NO_MESH, material=0, image=key, name=name, source=source, kind="data"
        )

    def changes(self, output: Output, placed: Iterable[Any]) -> dict[FbxNode, FbxNode]:
        """Copy or refer to each image's file, or store its new one. Reset `placed` materials."""
        changes = {
            row: FbxNode.new(row.name, *row.values[:-2], *PLACEMENT[row.text()])
            for material in placed
            for row in _rows(material, PLACEMENT)
        }
        merged: dict[ImageFile, tuple[bytes, list[FbxNode]]] = {}
        for key, nodes in self._owners.items():
            records = [record for node in nodes for record in _records(node)]
            if key in output.images:
                merged.setdefault(output.images[key], (key, []))[1].extend(records)
            elif (file := self._companion(key)) and (name := output.link(file, self._folder)):
                changes |= {
                    r: _with_value(r, os.fsencode(name)) for r in records if _is_relative(r)
                }
        for key, records in merged.values():
            changes |= self._replaced(key, records, output)
        return changes

    def _replaced(
        self, key: bytes, records: list[FbxNode], output: Output
    ) -> dict[FbxNode, FbxNode]:
        image, changes = output.images[key], {}
        embedded = [
            record for record in records if record.name == _CONTENT and self._content(record)
        ]
        name = output.image_name(key) if embedded else output.store_image(key)
        for record in records:
            if record in embedded[1:]:  # clips that name the same file share the first's content
                changes[record] = NOTHING
            elif record in embedded:
                content = image.content if self._is_binary else base64.b64encode(image.content)
                changes[record] = FbxNode.new(_CONTENT, content)
            elif record.name != _CONTENT:
                path = name if _is_relative(record) else output.destination / name
                changes[record] = _with_value(record, os.fsencode(path))
        return changes

    @cached_property
    def sources(self) -> dict[bytes, ImageSource | None]:
        return {key: self._source(key) for key in self._owners}

    def _source(self, key: bytes) -> ImageSource | None:
        nodes = self._owners[key]
        names = [key, *(node.find(name).text() for node in nodes for name in _ABSOLUTE)]
        embedded = (self._content(node.find(_CONTENT)) for node in nodes)
        files = [links.find(self._folder, name) for name in names]
        files.append(links.find_beside(self._folder, key))
        return next(filter(None, embedded), None) or next(filter(None, files), None)

    def _companion(self, key: bytes) -> Path | None:
        return links.find_relative(self._folder, key) or links.find_beside(self._folder, key)

    def fixed(self) -> list[Path]:
        """The files that only an absolute path leads to."""
        sources = (self._source(key) for key in self._owners if not self._companion(key))
        return [source for source in sources if isinstance(source, Path)]

    def _content(self, record: FbxNode) -> bytes:
        """An ASCII file has it in base64, in several strings."""
        parts = [value for value in record.values if isinstance(value, bytes)]
        with suppress(ValueError):
            return b"".join(parts if self._is_binary else map(base64.b64decode, parts))
        return b""


def _key(node: FbxNode) -> bytes:
    return next(filter(None, (node.find(name).text() for name in (_RELATIVE, *_ABSOLUTE))), b"")


def _rows(node: FbxNode, names: Collection[bytes]) -> list[FbxNode]:
    tables = node.find(b"Properties70"), node.find(b"Properties60")
    return [row for table in tables for row in table.children if row.text() in names]


def _records(node: FbxNode) -> list[FbxNode]:
    rows = _rows(node, _PROPERTIES)
    rows = [row for row in rows if all(isinstance(value, bytes) for value in row.values)]
    return rows + [k for k in node.children if k.name in (_RELATIVE, *_ABSOLUTE, _CONTENT)]


def _is_relative(record: FbxNode) -> bool:
    return record.name == _RELATIVE or (record.name in _ROWS and record.text() == _PROPERTIES[0])


def _with_value(record: FbxNode, value: bytes) -> FbxNode:
    return FbxNode.new(record.name, *record.values[: -1 if record.name in _ROWS else 0], value)
