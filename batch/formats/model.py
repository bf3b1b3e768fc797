"""The base class of the formats."""

import hashlib
import shutil
import warnings
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path

import numpy as np

from ...solver.arrays import Bools, Floats, Ints, StoredUVs
from ...solver.errors import UserError
from ...solver.runtime.progress import Progress
from ...solver.uv.islands.surface import Surface
from ...solver.uv.textures.baking.inputs import BakeSource
from ..task import FileTask
from . import images
from .baking import BakedMaterial, Bakery, file_sources
from .errors import warn
from .mesh import FileMesh
from .output import Output
from .readers import FileTexture, moved_readers
from .textures import TextureRequest, TextureTransfer

NewUVs = Mapping[int, Floats]  # (c, 2) for each mesh that changes, by its index


class Model:
    """One file. It is read once, and never changed: `save` writes a copy with other UVs."""

    has_named_maps = True
    has_axes = True  # whether the format has a rule, or a custom, for which way is up
    multiplies = False  # whether a material's values, its images and the vertex colours do

    def __init__(self, path: Path, scratch: Path, uv_map: str = "") -> None:
        self.path, self.scratch, self.uv_map = path, scratch, uv_map
        self.companions: list[Path] = []  # the files that it names by relative paths
        self.fixed: list[Path] = []  # and by absolute ones
        self.missing: Sequence[str | bytes] = ()  # the names that lead to no file
        self.finished: list[int] = []  # the meshes that another model of the batch has written
        self._surfaces: dict[int, Surface] = {}
        self._transfer: TextureTransfer | None = None
        self._bakery: Bakery | None = None
        self.baked: BakedMaterial | None = None  # which `save` puts in place of all the materials
        self.is_baked = False  # then `structure` leaves the materials out
        self.merges_materials = False  # so `structure` leaves out which faces have which
        self._first_alike = np.empty(0, np.int64)  # the material that each is then merged with
        if uv_map and not self.has_named_maps:
            raise UserError(
                f"{path.suffix.lower()} files hold one UV map, with no name. "
                'Use glTF, FBX or USD, or give --uv-map "" to work on that one'
            )
        if path.stat().st_size == 0:
            raise UserError("The file is empty. Export it again")
        self.meshes = self.load()

    def load(self) -> list[FileMesh]:
        """Read the meshes that have faces."""
        raise NotImplementedError

    def prepare(self, output: Output, task: FileTask) -> None:
        """Before any solve: refuse an output that cannot be written, or learn what it will hold."""

    def save(self, uvs: NewUVs, output: Output) -> None:
        """Write the file with these UVs, and its companions."""
        raise NotImplementedError

    def structure(self) -> Iterable[bytes | np.ndarray]:
        """All that `save` must keep, beyond the meshes' faces, in a form that it does keep."""
        raise NotImplementedError

    def surface(self, index: int) -> Surface:
        """One mesh, for the solver."""
        mesh, aspects = self.meshes[index], self.aspects.get(index)
        if index not in self._surfaces:
            self._surfaces[index] = mesh.surface()
        surface = replace(self._surfaces[index], uvs=mesh.surface_uvs)
        if not aspects or set(aspects.values()) == {1}:
            return surface
        # A mesh has the aspect of its first material's image, as a file has no active one.
        first, by_material = next(iter(aspects.values())), np.zeros(max(aspects) + 2)
        by_material[list(aspects)] = list(aspects.values())
        own = by_material.take(surface.images("material"), mode="clip")
        return replace(surface, aspects=np.array([first]), face_aspects=own)

    def textures(self) -> Iterable[FileTexture]:
        """The images that the meshes show, and all else that may read their UVs."""
        raise NotImplementedError

    def instanced(self) -> list[str]:
        """The names of the meshes that the file is known to show more than once."""
        return []

    def tangents(self, index: int) -> Floats | None:
        """(c, 4) those that the file stores for a mesh's UVs, with their signs."""
        return None

    def colours(self, index: int) -> Floats | None:
        """(c, 4) a mesh's vertex colours, in linear light."""
        return None

    def material_values(self) -> dict[int, dict[str, Floats]]:
        """(3,) the plain value of each role of a bake, by material."""
        return {}

    def bake_sources(self, task: FileTask, is_own: bool) -> list[BakeSource]:
        """Its meshes, to bake from."""
        return file_sources(self, task, is_own)

    def bake_from(self, high: "Model", task: FileTask) -> None:
        """Have `written` replace the materials by one with the look of that model, or its own."""
        self._bakery, self.is_baked = Bakery(self, high, task), True
        self.readers, self.aspects, self.fixed, self.missing = [], {}, [], ()

    @cached_property
    def readers(self) -> list[FileTexture]:
        """An image is called as its file is, since the model's name for it may not be UTF-8."""
        return [
            replace(each, name=each.source.name) if isinstance(each.source, Path) else each
            for each in self.textures()
        ]

    def placed(self, output: Output) -> set[Hashable]:
        """The transforms that the output's new images must not have."""
        resampled = (k for k in self.readers if k.image in output.images) if output.images else ()
        return {part for each in resampled for part in each.placement}

    def stale_readers(self, uvs: Mapping[int, StoredUVs]) -> list[FileTexture]:
        """What these UVs, of some meshes' surfaces, would spoil."""
        left = self._transfer.left if self._transfer else self.readers
        return moved_readers(self.meshes, left, uvs)

    @cached_property
    def aspects(self) -> dict[int, dict[int, float]]:
        """Width over height of the first image of each material, by mesh and by material."""
        found: dict[int, dict[int, float]] = {}
        known: dict[Hashable, float] = {}
        for each in self.readers:
            own = found.setdefault(each.mesh, {})
            if each.follows and each.source is not None and each.material not in own:
                if each.image not in known:
                    known[each.image] = images.aspect(each.source, self.scratch)
                own[each.material] = known[each.image]
        return found

    def keep_textures(self, request: TextureRequest) -> None:
        """Have `written` resample the images into square ones or patch them, or say why not."""
        self._transfer = TextureTransfer(self.meshes, self.readers, self.tangents, request)
        if not request.patches:
            self.aspects = {}
        if not request.merge_materials:
            return
        if (looks := self.material_looks()) is None:
            warn("Its materials stay apart: they can be merged in OBJ, glTF and .blend files")
        else:
            self.merges_materials = True
            self._first_alike = np.array([looks.index(each) for each in looks])

    def material_looks(self) -> Sequence[Hashable] | None:
        """By number, equal for materials that differ only in images. None if none can be merged."""
        return None

    def merged_materials(self, index: int) -> Ints | None:
        """A mesh's `Surface.merged_materials`, if any are to be merged."""
        if not self.merges_materials:
            return None
        return self._first_alike[self.surface(index).images("material")]

    def texels(self, index: int) -> Floats | None:
        """A mesh's `Surface.texels`, if its textures are kept."""
        return None if self._transfer is None else self._transfer.texels(index, self.scratch)

    def copy(self, output: Output) -> bool:
        """Copy the file and its companions, byte for byte, if that gives a whole output."""
        same_form = output.path.suffix.lower() == self.path.suffix.lower()
        if (
            copied := same_form
            and not self.is_baked
            and output.carry(self.companions, self.path.parent)
        ):
            shutil.copyfile(self.path, output.path)
        return copied

    def written(
        self, uvs: NewUVs, cuts: Mapping[int, Bools], output: Output, progress: Progress
    ) -> "Model":
        """Save the file, and read it back. `cuts` are the corners (c,) whose edges were cut."""
        if self._transfer:
            output.images = self._transfer.run(uvs, self.scratch, progress)
        if self._bakery:
            self.baked = self._bakery.run(uvs, progress)
        self.save(uvs, output)
        with warnings.catch_warnings(action="ignore"):  # already issued for the input
            model = self.read_back(output.path)
        model.is_baked = self.is_baked
        model.merges_materials = self.merges_materials
        model.aspects = self.aspects  # the stage may not be where its images are found from
        for index, (old, new) in enumerate(zip(self.meshes, model.meshes, strict=False)):
            if index in self._surfaces and np.array_equal(old.vertices, new.vertices):
                model._surfaces[index] = self._surfaces[index]  # noqa: SLF001 (edges take long)
        return model

    def read_back(self, path: Path) -> "Model":
        return type(self)(path, self.scratch, self.uv_map)

    def companions_of(self, earlier: Path) -> list[Path]:
        """Those of an earlier output."""
        return self.read_back(earlier).companions

    def publish(self, output: Output) -> list[Path]:
        """Move the output into place, and list its files."""
        shown = self.readers if output.images and self.fixed else ()
        resampled = [each.source for each in shown if each.image in output.images]
        output.refer_to([file for file in self.fixed if file not in resampled])
        return output.publish()

    def digest(self) -> bytes:
        """A checksum of everything but the UVs and what follows from them."""
        digest = hashlib.sha1(usedforsecurity=False)
        for mesh in self.meshes:
            for array in mesh.sizes, mesh.positions.take(mesh.vertices, axis=0), mesh.transform:
                digest.update(np.ascontiguousarray(array + 0).data)  # -0.0 becomes 0.0
        for part in self.structure():
            digest.update(part if isinstance(part, bytes) else part.tobytes())
        return digest.digest()
