"""Blender's own files. Their scripts and Python drivers never run."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path

import bpy
import numpy as np
from bpy.types import Mesh, Object

from ...batch.formats.errors import warn
from ...batch.formats.mesh import FileMesh
from ...batch.formats.model import Model, NewUVs
from ...batch.formats.output import Output
from ...solver.arrays import Bools
from ...solver.errors import UserError
from ...solver.uv.islands.surface import Surface
from ..uv.read import SurfaceData, read_objects
from ..uv.write import write_uvs
from .operations import call, load


class Blend(Model):
    """It is changed and checked in memory. Blender then saves it atomically, and without loss."""

    def load(self) -> list[FileMesh]:
        with self.path.open("rb") as stream:
            self._compressed = stream.read(7) != b"BLENDER"
        load(bpy.ops.wm.open_mainfile, self.path, use_scripts=False)
        if bpy.context.mode != "OBJECT":
            bpy.ops.object.mode_set(mode="OBJECT")
        self._objects = _own_objects()
        return self._read()

    def surface(self, index: int) -> Surface:
        return self._readings[index].surface

    def structure(self) -> Iterator[bytes]:
        yield from ()

    def copy(self, output: Output) -> bool:
        is_alone = not any(name.startswith("//") for name in bpy.utils.blend_paths())
        return is_alone and super().copy(output)

    def written(self, uvs: NewUVs, cuts: Mapping[int, Bools], output: Output) -> Model:
        for index, values in uvs.items():
            obj, reading = self._objects[index], self._readings[index]
            if self.uv_map and self.uv_map not in obj.data.uv_layers:
                self._add_map(obj)
                reading = read_objects(bpy.context, [obj], uv_maps=[self.uv_map])
            seams = reading.surface.corner_edges[cuts[index]].astype(np.int64)
            is_active = obj.data.uv_layers.active_index < 0 or self._is_active(obj)
            write_uvs(reading, values.astype(np.float32), seams if is_active else None)
        self.meshes = self._read()
        return self

    def publish(self, output: Output) -> list[Path]:
        if output.path.exists():  # it was copied
            return output.publish()
        others = output.publish()
        bpy.context.preferences.filepaths.save_version = 0  # no .blend1
        call(bpy.ops.wm.save_as_mainfile, output.target, copy=True, compress=self._compressed)
        return [Path(output.target.name), *others]

    def _is_active(self, obj: Object) -> bool:
        """Seams belong to the whole mesh, so those of another map are not marked."""
        return self.uv_map in ("", obj.data.uv_layers.active.name)

    def _add_map(self, obj: Object) -> None:
        layers = obj.data.uv_layers
        active = max(layers.active_index, 0)
        if (layer := layers.new(name=self.uv_map, do_init=False)) is None:
            raise UserError(f'"{obj.name}" has no room for another UV map. Remove one')
        if layer.name != self.uv_map:
            raise UserError(
                f'"{obj.name}" cannot have a UV map named {self.uv_map!r}. Choose another'
            )
        layers.active_index = active

    def _read(self) -> list[FileMesh]:
        bpy.context.view_layer.update()
        self._readings: list[SurfaceData] = []
        meshes = []
        materials: dict[object, int] = {}
        for obj in self._objects:
            reading = read_objects(bpy.context, [obj], uv_maps=[self.uv_map])
            surface, layers = reading.surface, obj.data.uv_layers
            has_map = self.uv_map in layers if self.uv_map else len(layers) > 0
            slots = dict.fromkeys([slot.material for slot in obj.material_slots] or [None])
            numbers = np.array([materials.setdefault(each, len(materials)) for each in slots])
            pinned = surface.pinned & has_map
            surface = replace(
                surface, face_materials=numbers[surface.images("material")], pinned=pinned
            )
            self._readings.append(replace(reading, surface=surface))
            transform, uvs = np.eye(4), surface.uvs.astype(np.float64)
            transform[:3, 3] = obj.matrix_world.translation[:]
            meshes.append(
                FileMesh(
                    name=obj.name,
                    positions=surface.positions,
                    sizes=np.diff(surface.face_starts).astype(np.int64),
                    vertices=surface.corner_vertices.astype(np.int64),
                    uvs=uvs if has_map else None,
                    main_uvs=None if has_map else uvs,
                    transform=transform,
                )
            )
        return meshes


def _own_objects() -> list[Object]:
    """One object for each of the file's own meshes that has faces."""
    users: dict[Mesh, Object] = {}
    for obj in bpy.data.objects:
        if obj.type == "MESH" and len(obj.data.polygons):
            users.setdefault(obj.data, obj)
    linked = [mesh for mesh in users if mesh.library or mesh.override_library]
    for mesh in linked:
        warn(f'"{mesh.name}" is linked from another file, so is left out')
    return [obj for mesh, obj in users.items() if mesh not in linked]
