"""Read an FBX's meshes, and write their UVs. A geometry that several models show is solved once."""

from collections.abc import Iterator

from ....solver.arrays import Floats
from ....solver.errors import UserError
from ....solver.uv.textures.baking.inputs import BASE_COLOUR
from ..errors import read_file
from ..mesh import FileMesh
from ..model import Model, NewUVs
from ..output import Output
from ..readers import FileTexture
from ..words import as_utf8
from .ascii import AsciiFbx
from .binary import MAGIC, BinaryFbx
from .geometry import FbxGeometry
from .scene import FbxScene, name_of, properties, vector
from .textures import FbxImages

_OLDEST_VERSION = 6000


class Fbx(Model):
    def load(self) -> list[FileMesh]:
        content = read_file(self.path)
        is_binary = content[:18] == MAGIC[:18]
        file = self._file = BinaryFbx(content) if is_binary else AsciiFbx(as_utf8(content))
        if 0 < file.version < _OLDEST_VERSION:
            raise UserError(f"The file is FBX {file.version}, which is too old. Export it again")
        scene = self._scene = FbxScene(file.root)
        self._images = FbxImages(scene, self.path.parent, is_binary)
        self.companions, self.fixed = self._images.companions(), self._images.fixed()
        self.missing = [key for key, source in self._images.sources.items() if source is None]
        self._materials = {
            node: k for k, node in enumerate(file.root.find(b"Objects").all(b"Material"))
        }
        self._geometries: list[FbxGeometry] = []
        meshes = []
        for node in scene.objects:
            if node.all(b"PolygonVertexIndex"):
                model = scene.models_of(node)[0]
                geometry = FbxGeometry(node, name_of(model), self.uv_map)
                own = self._material_numbers(geometry)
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
        changes |= self._images.changes(output, self.placed(output))
        output.path.write_bytes(self._file.encode(self._file.root.substituted(changes)))

    def textures(self) -> Iterator[FileTexture]:
        for index, geometry in enumerate(self._geometries):
            mesh, numbers = self.meshes[index], self._material_numbers(geometry)
            yield from self._images.materials.shown_by(geometry, mesh, index, numbers)
        yield from self._images.materials.shown_elsewhere()

    def instanced(self) -> list[str]:
        pairs = zip(self.meshes, self._geometries, strict=True)
        return [mesh.name for mesh, each in pairs if len(self._scene.models_of(each.node)) > 1]

    def tangents(self, index: int) -> Floats:
        return self._geometries[index].tangents(self.meshes[index])

    def colours(self, index: int) -> Floats | None:
        return self._geometries[index].colours()

    def material_values(self) -> dict[int, dict[str, Floats]]:
        return {
            number: {BASE_COLOUR: vector(properties(node), b"DiffuseColor", 0.8, 0.8, 0.8)}
            for node, number in self._materials.items()
        }

    def structure(self) -> Iterator[bytes]:
        changing = {node for geometry in self._geometries for node in geometry.changing()}
        for node in self._file.root.walk(changing | set(self._images.records())):
            yield node.name + bytes(node.head or b"")

    def _material_numbers(self, geometry: FbxGeometry) -> list[int]:
        materials = self._scene.connected(self._scene.models_of(geometry.node)[0], b"Material")
        return [self._materials[each] for each, _ in materials]
