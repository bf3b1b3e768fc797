"""From a file's meshes to the solver's surface: welded, and with the seams that files lose."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..solver.arrays import Bools, Ints, arange
from ..solver.errors import quoted_names
from ..solver.geometry import groups
from ..solver.geometry.groups import cyclic_next
from ..solver.uv.islands.gluing import find_twins
from ..solver.uv.islands.surface import Surface
from ..solver.uv.islands.welding import welded
from .formats.model import Model


@dataclass(frozen=True)
class MeshGroup:
    """Those meshes of a model that share the UV space, as one surface."""

    model: Model
    indices: Sequence[int]
    surface: Surface

    @classmethod
    def current(cls, model: Model, indices: Sequence[int]) -> "MeshGroup":
        """For work on the UVs that it has. Where those differ, the solver parts welded faces."""
        return cls(model, indices, welded(_joined(model, indices)))

    @classmethod
    def to_unwrap(
        cls, model: Model, indices: Sequence[int], uv_seams: bool, welds_seams: bool
    ) -> "MeshGroup":
        """With `uv_seams`, the borders of the old UV islands are seams, on meshes with none marked.

        With `welds_seams`, those at which the vertices are split are not.
        """
        surface = _joined(model, indices)
        is_marked = groups.present(
            surface.face_objects[surface.corner_faces()[surface.seams[surface.corner_edges]]],
            len(indices),
        )
        if uv_seams and welds_seams:
            surface = _with_uv_seams(surface, is_marked)
        surface = welded(surface)
        if uv_seams and not welds_seams:
            surface = _with_uv_seams(surface, is_marked)
        return cls(model, indices, surface)

    def with_normals(self) -> "MeshGroup":
        """With the file's normals, which ask for seams where they are split."""
        normals = [
            np.zeros((len(mesh.corners), 3)) if mesh.normals is None else mesh.normals[mesh.corners]
            for mesh in (self.model.meshes[index] for index in self.indices)
        ]
        return replace(self, surface=replace(self.surface, normals=np.vstack(normals)))

    def with_field(self, name: str) -> "MeshGroup":
        """With the surface's `texels` or `merged_materials`, if the model has any."""
        parts = [own for k in self.indices if (own := getattr(self.model, name)(k)) is not None]
        fields: dict = {name: np.concatenate(parts)} if parts else {}
        return replace(self, surface=replace(self.surface, **fields))

    def split(self, values: np.ndarray) -> dict[int, np.ndarray]:
        """The values (c, ...) of each mesh's corners, by its index."""
        firsts = self.surface.face_objects.searchsorted(arange(1, len(self.indices)))
        parts = np.split(values, self.surface.face_starts[firsts])
        return dict(zip(self.indices, parts, strict=True))

    def names(self, faces: Sequence[int] | Ints) -> str:
        """The quoted names of the meshes that have these faces; with no faces, of all."""
        owners = np.unique(self.surface.face_objects[list(faces) if len(faces) else slice(None)])
        return quoted_names([self.model.meshes[self.indices[k]].name for k in owners])


def in_world(model: Model, indices: Sequence[int]) -> Surface:
    """These meshes, each in its place."""
    parts = [(model.surface(k), model.meshes[k].transform[:3, 3]) for k in indices]
    moved = [replace(part, positions=part.positions + offset) for part, offset in parts]
    return welded(Surface.joined(moved))


def _joined(model: Model, indices: Sequence[int]) -> Surface:
    return Surface.joined([model.surface(index) for index in indices])


def _with_uv_seams(surface: Surface, is_marked: Bools) -> Surface:
    edges, count = surface.corner_edges, len(surface.seams)
    usable = np.ones(len(edges), bool)
    twins = find_twins(surface, cyclic_next(surface.face_starts), usable, surface.uvs)
    borders = (np.bincount(edges, minlength=count) > 1) & ~groups.present(edges[twins >= 0], count)
    borders[edges[is_marked[surface.face_objects][surface.corner_faces()]]] = False
    return replace(surface, seams=surface.seams | borders)
