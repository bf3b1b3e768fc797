"""An artist's meshes as plain arrays, in Blender's terms: vertices, edges, faces and corners."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...arrays import Bools, Floats, Indices, Ints, StoredUVs, arange, cumsum, pair_keys
from ...errors import InputError
from ...geometry.groups import cyclic_next
from ...optimiser import checks

# Blender's STD_UV_CONNECT_LIMIT: two corners of a vertex are joined if u and v differ by less.
UV_CONNECT_LIMIT = 1e-4


@dataclass(frozen=True, kw_only=True)
class Surface:
    """One or several meshes, with n vertices, e edges, f faces, c corners and t triangles.

    Nothing is assumed of their quality: they may be non-manifold, degenerate or wound both ways.
    """

    positions: Floats  # (n, 3) the shape that the artist sees; each object may have its own origin
    face_starts: Indices  # (f + 1,) face i has the corners face_starts[i]:face_starts[i + 1]
    corner_vertices: Indices  # (c,)
    corner_edges: Indices  # (c,) the edge from each corner to the next of its face
    triangles: Indices  # (t, 3) corners, in their face's own order
    triangle_faces: Indices  # (t,) ascending

    selected: Bools  # (f,) the faces to work on; never a hidden one
    seams: Bools  # (e,)
    uvs: StoredUVs  # (c, 2) the current UVs; zeros where there are none
    pinned: Bools  # (c,)

    face_objects: Indices  # (f,) ascending
    object_sizes: Floats  # (objects,) the diagonal of each object's bounding box in `positions`
    aspects: Floats  # (objects,) width over height of each object's image; 1 not to correct it

    more_texture: Floats | None = None  # (n,) painted, from 0 to 1
    less_distortion: Floats | None = None  # (n,) painted, from 0 to 1
    edge_marks: Indices | None = None  # (c,) how each corner's edge is to be straightened, or 0
    avoid_seams: Floats | None = None  # (n,) painted, from 0 to 1
    sharp: Bools | None = None  # (e,) the edges that are marked sharp
    face_materials: Indices | None = None  # (f,) numbered from 0, alike for all the objects
    face_aspects: Floats | None = None  # (f,) in place of `aspects`, wherever it is not 0
    shown: Bools | None = None  # (f,) unselected faces whose UVs are to be packed around
    # (n, 3) from each vertex of a half model to its reflection; 0 on the plane, and with no mirror
    mirror_offsets: Floats | None = None
    normals: Floats | None = None  # (c, 3) for shading, where they are given; otherwise 0
    never_cut: Bools | None = None  # (e,) the edges that no automatic seam may follow
    unmirrored: Floats | None = None  # (n,) painted: above a half, mirror stacking leaves it out
    texels: Floats | None = None  # (c, 2) where each corner reads its image, in pixels; else `uvs`
    merged_materials: Indices | None = None  # (f,) `face_materials`, once some have become one
    object_origins: Floats | None = None  # (objects, 3) in the world, so that one can hide another

    @classmethod
    def from_faces(
        cls, positions: ArrayLike, faces: Indices | Sequence[Sequence[int]], **given: Any
    ) -> "Surface":
        """One object, all selected, from (n, 3) positions and each face's vertices.

        Positions may also be one list of 3n numbers, or (n, 2) in the plane z = 0. `given` sets
        any field from `triangles` on. Without `triangles`, each face is fan-triangulated.
        """
        if isinstance(faces, np.ndarray) and faces.ndim == 2:
            sizes, vertices = np.full(len(faces), faces.shape[1]), faces.ravel()
        else:
            try:
                sizes = np.array([len(face) for face in faces], dtype=np.int64)
            except TypeError:
                raise InputError("faces must hold a list of vertices for each face") from None
            corners = [vertex for face in faces for vertex in face]
            vertices = checks.typed("faces", corners, np.integer)
        return cls.from_corners(positions, sizes, vertices, **given)

    @classmethod
    def from_corners(
        cls, positions: ArrayLike, sizes: Indices, vertices: Indices, **given: Any
    ) -> "Surface":
        """As `from_faces`, from each face's size (f,) and each corner's vertex (c,)."""
        points = checks.typed("positions", positions, np.float64)
        if points.shape[1:] == (2,):
            points = np.pad(points, ((0, 0), (0, 1)))
        elif points.shape[-1:] == (3,) or (points.ndim == 1 and len(points) % 3 == 0):
            points = points.reshape(-1, 3)
        checks.typed("positions", points, np.float64, (None, 3))
        sizes = checks.typed("sizes", sizes, np.integer, (None,)).astype(np.int64)
        if (sizes < 3).any():
            raise InputError(f"faces need at least 3 vertices, but one has {sizes.min()}")
        vertices = checks.indices("the faces' vertices", vertices, len(points), (int(sizes.sum()),))
        vertices = vertices.astype(np.int64)
        if unknown := given.keys() - (allowed := list(_LAYOUT)[3:]):
            raise InputError(f"{min(unknown)} is no field to give. Use {', '.join(allowed)}")
        starts = np.concatenate([[0], cumsum(sizes)])
        heads = vertices[cyclic_next(starts)]
        keys = pair_keys(np.minimum(vertices, heads), np.maximum(vertices, heads), len(points))
        edge_keys, edges = np.unique(keys, return_inverse=True)
        triangle_faces = np.repeat(arange(len(sizes)), sizes - 2)
        second = arange(len(triangle_faces)) + 2 * triangle_faces + 1
        size = np.linalg.norm(np.ptp(points, axis=0)) if len(points) else 0.0
        defaults: dict[str, Any] = {
            "triangles": np.column_stack([starts[triangle_faces], second, second + 1]),
            "triangle_faces": triangle_faces,
            "selected": np.ones(len(sizes), dtype=bool),
            "seams": np.zeros(len(edge_keys), dtype=bool),
            "uvs": np.zeros((len(vertices), 2), dtype=np.float32),
            "pinned": np.zeros(len(vertices), dtype=bool),
            "face_objects": np.zeros(len(sizes), dtype=np.int64),
            "object_sizes": np.array([size]),
            "aspects": np.ones(1),
        }
        topology: dict[str, Any] = {
            "face_starts": starts,
            "corner_vertices": vertices,
            "corner_edges": edges,
        }
        return cls(positions=points, **topology, **(defaults | given)).validated(len(edge_keys))

    def validated(self, edges: int | None = None) -> "Surface":
        """With each field an array of its type, or an `InputError` if they do not fit together.

        The first field with a row for each element sets their number, if `edges` does not.
        """
        starts = checks.typed("face_starts", self.face_starts, np.integer, (None,))
        if not len(starts) or starts[0] or (starts[1:] <= starts[:-1]).any():
            raise InputError("face_starts must rise from 0 to the number of corners")
        counts = {"face": len(starts) - 1, "corner": int(starts[-1]), "edge": edges}
        arrays = {"face_starts": starts}
        for name, (kind, element, *columns) in _LAYOUT.items():
            if getattr(self, name) is not None or name not in _SAME_LENGTH_AS:
                shape = counts.get(element), *columns
                arrays[name] = checks.typed(name, getattr(self, name), kind, shape)
                counts[element] = len(arrays[name])
        for name, indexed in _INDEXED_FIELD.items():
            if name != "face_starts":
                checks.indices(name, arrays[name], len(arrays[indexed]), of=_LAYOUT[indexed][1])
        for name in "triangle_faces", "face_objects":
            if (arrays[name][1:] < arrays[name][:-1]).any():
                raise InputError(f"{name} must be ascending. Sort the faces by it")
        first, last = (each.take(arrays["triangle_faces"]) for each in (starts, starts[1:]))
        if any(((corners < first) | (corners >= last)).any() for corners in arrays["triangles"].T):
            raise InputError("triangles must hold corners of their triangle_faces, not vertices")
        checks.positive("aspects", arrays["aspects"], len(arrays["aspects"]))
        if "face_materials" in arrays:
            checks.at_least(0, face_materials=arrays["face_materials"].min(initial=0))
        converted = {name: new for name, new in arrays.items() if new is not getattr(self, name)}
        return replace(self, **converted) if converted else self  # type: ignore[arg-type]

    @classmethod
    def joined(cls, parts: Sequence["Surface"]) -> "Surface":
        """Several surfaces concatenated into one, their elements renumbered in the order given."""
        checks.instances("parts", parts, cls)
        if len(parts) == 1:
            return parts[0]
        arrays = {}
        for name in (field.name for field in fields(cls)):
            columns = [getattr(part, name) for part in parts]
            if name in _INDEXED_FIELD:
                counts = [len(getattr(part, _INDEXED_FIELD[name])) for part in parts]
                offsets = cumsum([0, *counts[:-1]]).tolist()
                columns = [column + offset for column, offset in zip(columns, offsets, strict=True)]
            if name == "face_starts":
                columns[1:] = [column[1:] for column in columns[1:]]
            if name in _SAME_LENGTH_AS:
                if (given := next((each for each in columns if each is not None), None)) is None:
                    continue
                for k, part in enumerate(parts):
                    if columns[k] is None:
                        rows = len(getattr(part, _SAME_LENGTH_AS[name]))
                        columns[k] = np.zeros((rows, *given.shape[1:]), bool)
            arrays[name] = np.concatenate(columns)
        return cls(**arrays)

    def equals(self, other: "Surface") -> bool:
        """Whether all their arrays are equal."""
        names = (field.name for field in fields(self))
        return all(np.array_equal(getattr(self, name), getattr(other, name)) for name in names)

    def corner_faces(self) -> Ints:
        """(c,) the face of each corner."""
        return np.repeat(arange(len(self.selected)), np.diff(self.face_starts))

    def image_aspects(self) -> Floats:
        """(f,) width over height of each face's image."""
        aspects, own = self.aspects[self.face_objects], self.face_aspects
        return aspects if own is None else np.where(own > 0, own, aspects)

    def images(self, group: str) -> Ints:
        """(f,) the image that each face is packed into, when grouped as `UVSettings.group` says."""
        labels = {"material": self.face_materials, "object": self.face_objects}.get(group)
        return np.zeros(len(self.selected), np.int64) if labels is None else labels.astype(np.int64)

    def borders(self, labels: Indices) -> Bools:
        """(e,) the edges between faces of different labels (f,)."""
        at_corners = np.repeat(labels, np.diff(self.face_starts))
        at_edges, found = np.empty(len(self.seams), labels.dtype), np.zeros_like(self.seams)
        at_edges[self.corner_edges] = at_corners
        found[self.corner_edges[at_edges[self.corner_edges] != at_corners]] = True
        return found


# For each field of indices, a field with one row for each element that it indexes.
_INDEXED_FIELD = {
    "face_starts": "corner_vertices",
    "corner_vertices": "positions",
    "corner_edges": "seams",
    "triangles": "corner_vertices",
    "triangle_faces": "selected",
    "face_objects": "object_sizes",
}
# For each field but `face_starts`: its type, what it has a row for, and how many columns if any.
_LAYOUT: dict[str, tuple] = {
    "positions": (np.floating, "vertex", 3),
    "corner_vertices": (np.integer, "corner"),
    "corner_edges": (np.integer, "corner"),
    "triangles": (np.integer, "triangle", 3),
    "triangle_faces": (np.integer, "triangle"),
    "selected": (np.bool_, "face"),
    "seams": (np.bool_, "edge"),
    "uvs": (np.float32, "corner", 2),
    "pinned": (np.bool_, "corner"),
    "face_objects": (np.integer, "face"),
    "object_sizes": (np.floating, "object"),
    "aspects": (np.floating, "object"),
    "more_texture": (np.floating, "vertex"),
    "less_distortion": (np.floating, "vertex"),
    "edge_marks": (np.integer, "corner"),
    "avoid_seams": (np.floating, "vertex"),
    "sharp": (np.bool_, "edge"),
    "face_materials": (np.integer, "face"),
    "face_aspects": (np.floating, "face"),
    "shown": (np.bool_, "face"),
    "mirror_offsets": (np.floating, "vertex", 3),
    "normals": (np.floating, "corner", 3),
    "never_cut": (np.bool_, "edge"),
    "unmirrored": (np.floating, "vertex"),
    "object_origins": (np.floating, "object", 3),
    "texels": (np.floating, "corner", 2),
    "merged_materials": (np.integer, "face"),
}
# For each optional field, a required field of the same length.
_SAME_LENGTH_AS = {
    field.name: next(name for name, row in _LAYOUT.items() if row[1] == _LAYOUT[field.name][1])
    for field in fields(Surface)
    if field.default is None
}


def same_uvs(
    uvs: np.ndarray, one: Ints, other: Ints | int, limit: float = UV_CONNECT_LIMIT
) -> Bools:
    """Which pairs of corners have the same UV, as Blender judges it; exactly, if `limit` is 0."""
    points = np.ascontiguousarray(uvs, np.float32).view(np.complex64)[:, 0]
    with np.errstate(invalid="ignore", over="ignore"):
        gaps = points[one] - points[other]
    return (np.abs(gaps.real) <= limit) & (np.abs(gaps.imag) <= limit)
