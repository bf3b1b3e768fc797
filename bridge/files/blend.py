"""Blender's own files. Their scripts and Python drivers never run."""

import shutil
from collections import Counter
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
from ...batch.formats.readers import FileTexture
from ...batch.formats.textures import NOT_MERGED, TextureRequest, new_texture
from ...batch.task import FileTask
from ...solver.arrays import Bools, Floats, Ints
from ...solver.errors import UserError
from ...solver.runtime.progress import Progress
from ...solver.uv.islands.surface import Surface
from ...solver.uv.textures.baking.inputs import BakeSource
from ...solver.uv.textures.files import write_tiles
from ...solver.uv.textures.problems import first_few
from ..baking.read import read_sources
from ..textures import rewiring
from ..textures.plan import TextureOptions, TexturePlan, textured_map
from ..uv.read import ReadOptions, SurfaceData, read_objects
from ..uv.write import write_uvs
from . import companions
from .operations import call, load
from .textures import readers_of

_VERSION = bpy.app.version_file[:2]


class Blend(Model):
    """It is changed and checked in memory, and then saved in the version of this Blender."""

    def load(self) -> list[FileMesh]:
        with self.path.open("rb") as stream:
            self._compressed = stream.read(7) != b"BLENDER"
        load(bpy.ops.wm.open_mainfile, self.path, use_scripts=False)
        self.companions, self.missing = companions.named_files(), companions.missing_images()
        self._version, self._keeps_version = bpy.data.version[:2], False
        if bpy.context.mode != "OBJECT":
            bpy.ops.object.mode_set(mode="OBJECT")
        self._objects, self._read_options = _own_objects(), ReadOptions(uv_map=self.uv_map)
        self._textures: tuple[SurfaceData, TexturePlan] | None = None
        self._patches = False
        return self._read()

    def prepare(self, output: Output, task: FileTask) -> None:
        if task.lightmap:
            self._read_options = replace(self._read_options, flat_normals=True)
            self.meshes = self._read()
        self._keeps_version = output.replaces_input and not task.allow_version_change
        if self._version > _VERSION:
            loss = f"The file is from Blender {_text(self._version)}, and this Blender "
            loss += f"{_text(_VERSION)} loses what it does not know"
            if task.command != "check" and not task.allow_version_change:
                raise UserError(f"{loss}. Use a newer Blender, or add --allow-version-change")
            warn(loss)

    def companions_of(self, earlier: Path) -> list[Path]:
        """Opening it would close this file. Those of its images can be linked from it instead."""
        with bpy.data.temp_data() as data:
            with data.libraries.load(str(earlier), link=True) as (offered, linked):
                linked.images = offered.images
            return companions.image_files(data, earlier.parent)

    def surface(self, index: int) -> Surface:
        return self._readings[index].surface

    def structure(self) -> Iterator[bytes]:
        yield from ()

    def copy(self, output: Output) -> bool:
        is_beside = output.destination == self.path.parent
        if copied := is_beside or companions.is_alone():
            shutil.copyfile(self.path, output.path)
        return copied

    def textures(self) -> Iterator[FileTexture]:
        return readers_of([] if self._textures else self._objects, self.uv_map)

    def instanced(self) -> list[str]:
        users = Counter(obj.data for obj in bpy.data.objects)
        instances = bpy.context.evaluated_depsgraph_get().object_instances
        shown = Counter(
            each.object.original.data
            for each in instances
            if not each.is_instance or each.object.original != each.parent.original
        )
        return [obj.name for obj in self._objects if max(users[obj.data], shown[obj.data]) > 1]

    def bake_sources(self, task: FileTask, is_own: bool) -> list[BakeSource]:
        """The meshes of its view layer that render, after their modifiers."""
        graph, objects = bpy.context.evaluated_depsgraph_get(), bpy.context.view_layer.objects
        shown = [k.evaluated_get(graph) for k in objects if k.type == "MESH" and not k.hide_render]
        if not (shown := [obj for obj in shown if len(obj.data.polygons)]):
            raise UserError(f"No mesh of {self.path.name} renders. Enable one in its view layer")
        sources, left = read_sources(shown, task.texture_size, directx_normals=task.directx_normals)
        if left:
            warn(f"Left out of the bake: {first_few(left)}")
        return sources

    def keep_textures(self, request: TextureRequest) -> None:
        self._patches = request.patches
        if not request.patches:  # the new images are square
            self._read_options = replace(self._read_options, correct_aspect=False)
        self.meshes, reading = (
            self._read(),
            read_objects(bpy.context, self._objects, self._read_options),
        )
        old = [textured_map(source.find(), source.uv_map) for source in reading.sources]
        choices = request.leave_unfollowed, request.layouts, request.directx_normals
        options = TextureOptions(request.size, request.merge, *choices, request.merge_materials)
        plan = TexturePlan(reading, old, options)
        for message in plan.warnings():
            warn(message)
        first = {new.name: new for new in reversed(plan.new_images)}  # named after their roles
        if request.merge and (apart := [k for k in plan.new_images if k is not first[k.name]]):
            warn(f"{NOT_MERGED}: {first_few([each.like.name for each in apart])}")
        self._textures = reading, plan

    def texels(self, index: int) -> Floats | None:
        if self._textures is None:
            return None
        reading, plan = self._textures
        return plan.texels[reading.sources[index].corners]

    def merged_materials(self, index: int) -> Ints | None:
        if self._textures is None or (merged := self._textures[1].merged_materials) is None:
            return None
        return merged[self._textures[0].sources[index].faces]

    def written(
        self, uvs: NewUVs, cuts: Mapping[int, Bools], output: Output, progress: Progress
    ) -> Model:
        if self._version < _VERSION:
            change = f"from Blender {_text(self._version)} to {_text(_VERSION)}"
            if self._keeps_version:
                raise UserError(
                    f"Saving would raise its version {change}. Use the Blender that made it, "
                    "choose another OUT, or add --allow-version-change"
                )
            warn(f"Its version is raised {change}: an older Blender may lose data, or not open it")
        for index, values in uvs.items():
            reading, active = self._readings[index], self._objects[index].data.uv_layers.active
            seams = reading.surface.corner_edges[cuts[index]].astype(np.int64)
            # Seams belong to the whole mesh, so those of a second map are not marked.
            is_main = active is None or self.uv_map in ("", active.name)
            write_uvs(reading, values.astype(np.float32), seams if is_main else None)
        self.meshes = self._read()
        return self

    def publish(self, output: Output) -> list[Path]:
        if output.path.exists():  # it was copied
            output.refer_to(self.companions * (output.destination != self.path.parent))
            return output.publish()
        if self._textures:
            self._replace_textures(*self._textures)
        companions.carry(output, self.path.parent)
        options = {"copy": True, "compress": self._compressed, "relative_remap": False}
        call(bpy.ops.wm.save_as_mainfile, output.path, **options)
        return output.publish()

    def _replace_textures(self, reading: SurfaceData, plan: TexturePlan) -> None:
        uvs, files = np.vstack([each.surface.uvs for each in self._readings]), []
        for index, new in enumerate(plan.new_images):
            texture = new_texture(new.sources, uvs, plan.size, patches=self._patches)
            files.append((write_tiles(texture, self.scratch / f"image{index}"), texture.is_tiled))
        rewiring.apply(reading, plan, files)

    def _read(self) -> list[FileMesh]:
        bpy.context.view_layer.update()
        self._readings: list[SurfaceData] = []
        meshes = []
        materials: dict[object, int] = {}
        for obj in self._objects:
            reading = read_objects(bpy.context, [obj], self._read_options)
            surface, layers = reading.surface, obj.data.uv_layers
            has_map = self.uv_map in layers if self.uv_map else len(layers) > 0
            slots = dict.fromkeys([slot.material for slot in obj.material_slots] or [None])
            numbers = np.array([materials.setdefault(each, len(materials)) for each in slots])
            surface = replace(surface, face_materials=numbers[surface.images("material")])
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
                    transform=transform,
                    normals=surface.normals,
                )
            )
        return meshes


def _text(version: tuple[int, ...]) -> str:
    return ".".join(map(str, version))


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
