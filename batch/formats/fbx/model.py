"""Read an FBX's meshes, and write their UVs. A geometry that several models show is solved once."""

import os
from collections.abc import Iterator
from pathlib import Path

from ....solver.errors import UserError
from .. import links
from ..errors import read_file
from ..mesh import FileMesh
from ..model import Model, NewUVs
from ..output import Output
from ..words import as_utf8
from .ascii import AsciiFbx
from .binary import MAGIC, BinaryFbx
from .geometry import FbxGeometry
from .scene import FbxScene, name_of
from .tree import FbxNode

_OLDEST_VERSION = 6000
_PATH = b"RelativeFilename"


class Fbx(Model):
    def load(self) -> list[FileMesh]:
        content = read_file(self.path)
        is_binary = content[:18] == MAGIC[:18]
        file = self._file = BinaryFbx(content) if is_binary else AsciiFbx(as_utf8(content))
        if 0 < file.version < _OLDEST_VERSION:
            raise UserError(f"The file is FBX {file.version}, which is too old. Export it again")
        scene = self._scene = FbxScene(file.root)
        self._paths = [record for node in scene.objects for record in node.all(_PATH)]
        self.companions = [path for record in self._paths if (path := self._find(record))]
        self._materials = {
            node: k for k, node in enumerate(file.root.find(b"Objects").all(b"Material"))
        }
        self._geometries: list[FbxGeometry] = []
        meshes = []
        for node in scene.objects:
            if node.all(b"PolygonVertexIndex"):
                model = scene.model_of(node)
                geometry = FbxGeometry(node, name_of(model), self.uv_map)
                own = [self._materials[each] for each, _ in scene.connected(model, b"Material")]
                mesh = geometry.mesh([*own, len(self._materials)], scene.transform(model))
                if mesh.faces.any():
                    self._geometries.append(geometry)
                    meshes.append(mesh)
        return meshes

    def save(self, uvs: NewUVs, output: Output) -> None:
        changes = {
            self._geometries[index].node: self._geometries[index].patched(
                self.meshes[index], values
            )
            for index, values in uvs.items()
        }
        for record in self._paths:
            if (file := self._find(record)) and (name := output.link(file, self.path.parent)):
                changes[record] = FbxNode.new(_PATH, os.fsencode(name))
        output.path.write_bytes(self._file.encode(self._file.root.substituted(changes)))

    def structure(self) -> Iterator[bytes]:
        changing = {node for geometry in self._geometries for node in geometry.changing()}
        for node in self._file.root.walk(changing | set(self._paths)):
            yield node.name + bytes(node.head or b"")

    def _find(self, record: FbxNode) -> Path | None:
        return links.find_relative(self.path.parent, record.text())
