"""One mesh as a file has it, whatever the format."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ...solver.arrays import Bools, Floats, Ints, StoredUVs, arange
from ...solver.errors import UserError
from ...solver.geometry import groups
from ...solver.geometry.measures import diagonal, normals, unit_vectors
from ...solver.geometry.triangulation import triangulate
from ...solver.uv.islands.surface import Surface
from ...solver.uv.islands.vertex_buffers import split_vertices
from ...solver.uv.textures.colour import from_srgb
from .errors import MAX_FACE_SIZE, damaged

Y_UP = np.array([[1.0, 0, 0, 0], [0, 0, -1, 0], [0, 1, 0, 0], [0, 0, 0, 1]])  # to Z up
_LARGEST = float(np.finfo(np.float32).max)


@dataclass(frozen=True, kw_only=True)
class FileMesh:
    """n vertices, f faces and c corners, in the file's order and precision."""

    name: str
    positions: Floats  # (n, 3)
    sizes: Ints  # (f,) under 3 for a face that is carried along, but is no part of the surface
    vertices: Ints  # (c,)
    uvs: Floats | None  # (c, 2) of the map to work on, with v upwards; None if it is missing
    main_uvs: Floats | None = None  # (c, 2) where that is missing, those of the default map
    normals: Floats | None = None  # (c, 3)
    materials: Ints | None = None  # (f,) numbered from 0 across the file
    transform: Floats = field(default_factory=lambda: np.eye(4))  # to metres, with Z up

    def __post_init__(self) -> None:
        if self.sizes.min(initial=0) < 0 or self.sizes.sum() != len(self.vertices):
            raise damaged(f'the face sizes of "{self.name}" do not add up to its corners')
        if self.sizes.max(initial=0) > MAX_FACE_SIZE:
            raise UserError(
                f'"{self.name}" has a face with over {MAX_FACE_SIZE:,} corners. Triangulate it'
            )
        if ((self.vertices < 0) | (self.vertices >= len(self.positions))).any():
            raise damaged(f'a face of "{self.name}" refers to a vertex that is not there')

    @cached_property
    def faces(self) -> Bools:
        """(f,) the faces of the surface."""
        return self.sizes >= 3

    @cached_property
    def corners(self) -> Bools:
        """(c,) the corners of the surface."""
        return np.repeat(self.faces, self.sizes)

    @cached_property
    def triangles(self) -> Ints:
        """(t, 3) among the corners of the surface."""
        return triangulate(
            self.positions.take(self.vertices[self.corners], axis=0), self.sizes[self.faces]
        )

    @cached_property
    def stored_uvs(self) -> StoredUVs:
        """(c, 2) the UVs that the solver starts from."""
        uvs = self.main_uvs if self.uvs is None else self.uvs
        return (np.zeros((len(self.vertices), 2)) if uvs is None else uvs).astype(np.float32)

    @cached_property
    def surface_uvs(self) -> StoredUVs:
        """Those at the corners of the surface."""
        return self.stored_uvs if self.faces.all() else self.stored_uvs[self.corners]

    def surface(self) -> Surface:
        """The mesh turned and scaled into the world, but not moved, which would cost precision."""
        linear = self.transform[:3, :3]
        if not np.isfinite(linear).all() or np.linalg.matrix_rank(linear) < 3:
            linear = np.eye(3)  # scaled to nothing, as animations hide things
        positions = self.positions @ linear.T
        positions[np.abs(positions) > _LARGEST] = np.inf  # the solver names such faces
        finite = positions[np.isfinite(positions).all(axis=1)]
        return Surface.from_corners(
            positions,
            self.sizes[self.faces],
            self.vertices[self.corners],
            triangles=self.triangles,
            uvs=self.surface_uvs,
            object_sizes=np.array([diagonal(finite) if len(finite) else 0.0]),
            object_origins=np.nan_to_num(self.transform[None, :3, 3], posinf=0, neginf=0),
            face_materials=None if self.materials is None else self.materials[self.faces],
        )

    def triangles_of(self, material: int | None) -> Ints:
        """(k, 3) those of one material, or all, among all the corners."""
        triangles = np.flatnonzero(self.corners)[self.triangles]
        if material is None or self.materials is None:
            return triangles
        return triangles[np.repeat(self.materials, self.sizes)[triangles[:, 0]] == material]

    def used_materials(self) -> list[int]:
        return [0] if self.materials is None else np.unique(self.materials[self.faces]).tolist()

    def unit_normals(self) -> Floats:
        """(c, 3) the file's own, or else those of flat faces."""
        if (directions := self.normals) is None:
            triangles = self.triangles_of(None)
            flat = np.repeat(normals(self.positions[self.vertices], triangles), 3, axis=0)
            directions = groups.sums(triangles.ravel(), flat, len(self.vertices))
        return unit_vectors(np.nan_to_num(directions))

    def changed(self, uvs: Floats) -> Bools:
        """(c,) the corners where these UVs differ from the file's; all, in a missing map."""
        if self.uvs is None:
            return np.ones(len(uvs), bool)
        differ = (uvs != self.uvs) & ~(np.isnan(uvs) & np.isnan(self.uvs))
        return differ[:, 0] | differ[:, 1]

    def with_changes(self, uvs: StoredUVs) -> Floats:
        """(c, 2) the UVs to write, from the surface's. Those that stay keep their precision."""
        differ = uvs != self.surface_uvs
        moved = differ[:, 0] | differ[:, 1] | (self.uvs is None)
        if moved.all() and self.faces.all():
            return uvs.astype(np.float64)
        result = np.zeros((len(self.vertices), 2)) if self.uvs is None else self.uvs.copy()
        result[np.flatnonzero(self.corners)[moved]] = uvs[moved]
        return result


def linear_colours(srgb: Floats) -> Floats:
    """(k, 4) opaque and in linear light, from the first three columns of sRGB colours (k, d)."""
    return np.column_stack([from_srgb(np.nan_to_num(srgb[:, :3]).clip(0, 1)), np.ones(len(srgb))])


def indexed(vertices: Ints, values: np.ndarray) -> tuple[np.ndarray, Ints]:
    """Corner values (c, d) as a table and indices (c,), shared only by corners of one vertex.

    Maya and subdivision surfaces take a shared index, not an equal value, for a joined UV.
    """
    sources, split = split_vertices(vertices, int(vertices.max(initial=-1)) + 1, values)
    used, indices = compacted(split, len(sources))
    table = np.empty((len(used), values.shape[1]), values.dtype)
    table[indices] = values
    return table, indices


def compacted(indices: Ints, count: int) -> tuple[Ints, Ints]:
    """Which of `count` rows these indices use, and the indices among those."""
    if count > 8 * len(indices):
        return np.unique(indices, return_inverse=True)
    used = np.flatnonzero(np.bincount(indices, minlength=count))
    ranks = np.empty(count, np.int64)
    ranks[used] = arange(len(used))
    return used, ranks[indices]
