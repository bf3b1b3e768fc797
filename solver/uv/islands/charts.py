"""Charts: the islands of a surface as oriented manifold triangle meshes.

This is a half-edge structure on polygons, in which a corner is a half-edge (see `gluing`). Each fan
of glued corners is one chart vertex, so a surface vertex on a seam has several.
"""

import itertools
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from ...arrays import Bools, Floats, Indices, Ints, cumsum, pair_keys
from ...defaults import DEGENERATE
from ...geometry import groups
from ...geometry.components import components
from ...geometry.groups import cyclic_next
from ...geometry.halfedges import HalfEdges, vertex_fans
from ...geometry.measures import TriangleShapes, signed_areas
from ...runtime import threads
from .gluing import continuous, find_twins, glue, unglued
from .surface import Surface, same_uvs


@dataclass(frozen=True)
class Charts:
    """Islands with n vertices and m triangles in all, from a surface of c corners.

    Vertices and islands are numbered in the order of the faces, so nothing that is computed from
    them depends on the order of the surface's vertices.
    """

    surface: Surface
    next_corners: Ints  # (c,) the next half-edge of the same face
    twins: Ints  # (c,) the opposite half-edge, or -1 on the boundary
    corner_vertices: Ints  # (c,) -1 for the corners of faces that are left out
    source_triangles: Ints  # (m,) each triangle's index in the surface
    triangles: Ints  # (m, 3) chart vertices
    sources: Ints  # (n,) each vertex's index in the surface
    vertex_islands: Ints  # (n,)
    count: int  # of islands

    @classmethod
    def at_seams(cls, surface: Surface) -> "Charts":
        """The selected faces, split at seams, and wherever one vertex is pinned in two places."""
        next_corners, used = _corners(surface, surface.selected)
        twins = find_twins(surface, next_corners, used & ~surface.seams[surface.corner_edges], None)
        charts = cls._glued(surface, next_corners, used, twins)
        pins = np.flatnonzero(surface.pinned & used)
        vertices = charts.corner_vertices[pins]
        agree = same_uvs(surface.uvs, pins, charts.per_vertex(pins, pins)[vertices])
        if agree.all():
            return charts
        incident = np.isin(charts.corner_vertices, vertices[~agree])
        edges = np.flatnonzero(incident & (charts.twins >= 0))
        return charts.cut(edges[~same_uvs(surface.uvs, edges, next_corners[charts.twins[edges]])])

    @classmethod
    def from_uvs(cls, surface: Surface, exactly: bool = False) -> "Charts":
        """All faces, split wherever their current UVs are: as Blender judges that, or `exactly`.

        A gap that Blender ignores is kept if closing it would change the sign of a triangle.
        """
        next_corners, used = _corners(surface, np.ones_like(surface.selected))
        uvs, twins = surface.uvs, find_twins(surface, next_corners, used, surface.uvs)
        joined = np.flatnonzero(twins >= 0)
        gaps = joined[~continuous(uvs, next_corners, joined, twins[joined], 0.0)]
        charts = cls._glued(surface, next_corners, used, unglued(twins, gaps) if exactly else twins)
        while not exactly and len(gaps):
            welded = charts.at_vertices(uvs)
            with np.errstate(invalid="ignore"):
                before = np.sign(signed_areas(uvs, surface.triangles))
                changed = np.abs(np.sign(signed_areas(welded, charts.triangles)) - before) > 0
            near = groups.present(charts.triangles[changed & ~charts.degenerate], len(welded))
            reopened = near[charts.corner_vertices[gaps]] | near[charts.endpoints(gaps)[1]]
            if not reopened.any():
                break
            charts, gaps = charts.cut(gaps[reopened]), gaps[~reopened]
        return charts

    def cut(self, corners: Ints) -> "Charts":
        """These charts, cut along the edges of these corners too."""
        twins = unglued(self.twins, corners)
        return self._glued(self.surface, self.next_corners, self.corner_vertices >= 0, twins)

    def reglued(self, corners: Ints, joined: Ints) -> "Charts":
        """Cut at these corners, and with further twins (c,) on the boundary; -1 for none."""
        twins = np.where(joined >= 0, joined, unglued(self.twins, corners))
        return self._glued(self.surface, self.next_corners, self.corner_vertices >= 0, twins)

    def within(self, faces: Bools) -> "Charts":
        """The sub-charts made of these faces (f,) alone. An island may fall into several."""
        used = np.repeat(faces, np.diff(self.surface.face_starts))
        twins = np.where(used & used[self.twins], self.twins, -1)
        return self._glued(self.surface, self.next_corners, used, twins)

    def only(self, islands: Bools) -> "Charts":
        """These islands (count,) alone, with their vertices and triangles in the same order."""
        if islands.all():
            return self
        kept = np.append(islands[self.vertex_islands], False)
        renumbered = np.where(kept, cumsum(kept) - 1, -1)
        triangles = islands[self.triangle_islands]
        return Charts(
            surface=self.surface,
            next_corners=self.next_corners,
            twins=np.where(kept[self.corner_vertices], self.twins, -1),
            corner_vertices=renumbered[self.corner_vertices],
            source_triangles=self.source_triangles[triangles],
            triangles=renumbered[self.triangles[triangles]],
            sources=self.sources[kept[:-1]],
            vertex_islands=(cumsum(islands) - 1)[self.vertex_islands[kept[:-1]]],
            count=int(islands.sum()),
        )

    @classmethod
    def _glued(cls, surface: Surface, next_corners: Ints, used: Bools, twins: Ints) -> "Charts":
        """Charts from these twins, which are first repaired where they give no manifold."""
        rows = np.flatnonzero(used[surface.triangles[:, 0]])
        corners = surface.triangles if used.all() else surface.triangles[rows]
        for attempt in itertools.count():
            count, vertices = _chart_vertices(next_corners, used, twins)
            glue(twins, *_single_edge_slits(count, vertices, next_corners, twins))
            triangles = vertices.take(corners)
            invalid, (islands, labels) = threads.parallel_tasks(
                partial(_non_manifold_corners, count, triangles, corners, next_corners),
                partial(_islands, count, triangles),
            )
            if not len(invalid):
                break
            if attempt:  # detaching a corner was not enough; a detached face is always manifold
                face_indices = surface.corner_faces()
                invalid = np.flatnonzero(np.isin(face_indices, face_indices[invalid]))
            incoming = np.flatnonzero(np.isin(next_corners, invalid))
            twins = unglued(twins, np.append(invalid, incoming))
        sources = np.empty(count + 1, dtype=np.int64)
        sources[vertices] = surface.corner_vertices
        return cls(
            surface, next_corners, twins, vertices, rows, triangles, sources[:-1], labels, islands
        )

    @cached_property
    def vertices(self) -> Floats:
        """(n, 3) positions."""
        return self.surface.positions.take(self.sources, axis=0).astype(np.float64, copy=False)

    @cached_property
    def corners(self) -> Ints:
        """The corners of the faces that are in an island."""
        return np.flatnonzero(self.corner_vertices >= 0)

    @cached_property
    def boundary(self) -> Ints:
        """The boundary half-edges: the corners, in an island, that have no twin."""
        return np.flatnonzero((self.twins < 0) & (self.corner_vertices >= 0))

    @cached_property
    def on_boundary(self) -> Bools:
        """(n,) which vertices are on an island's boundary."""
        return groups.present(self.corner_vertices[self.boundary], len(self.sources))

    @cached_property
    def triangle_islands(self) -> Ints:
        """(m,) the island of each triangle."""
        return self.vertex_islands[self.triangles[:, 0]]

    @cached_property
    def triangle_faces(self) -> Indices:
        """(m,) the face of each triangle."""
        return self.surface.triangle_faces[self.source_triangles]

    @cached_property
    def face_islands(self) -> Ints:
        """(f,) the island of each face; -1 for the faces that are left out."""
        first = self.corner_vertices[self.surface.face_starts[:-1]]
        return np.append(self.vertex_islands, -1)[first]

    @cached_property
    def objects(self) -> Ints:
        """(count,) the object of each island."""
        return self.per_island(self.surface.face_objects)

    @cached_property
    def aspects(self) -> Floats:
        """(count,) width over height of each island's image."""
        return self.per_island(self.surface.image_aspects())

    @cached_property
    def shapes(self) -> TriangleShapes:
        """The triangles' edge lengths and areas in 3D."""
        return TriangleShapes.of(self.vertices, self.triangles)

    @cached_property
    def degenerate(self) -> Bools:
        """(m,) which triangles are too thin in 3D to have a shape or an orientation."""
        sizes = self.surface.object_sizes[self.objects]
        return self.shapes.thinner_than(DEGENERATE * sizes[self.triangle_islands])

    @cached_property
    def areas(self) -> Floats:
        """(m,) areas in 3D; 0 for degenerate triangles."""
        return np.where(self.degenerate, 0.0, self.shapes.areas)

    def endpoints(self, corners: Ints) -> tuple[Ints, Ints]:
        """The tail and head vertices of these half-edges."""
        return self.corner_vertices[corners], self.corner_vertices[self.next_corners[corners]]

    def island_sums(self, values: np.ndarray) -> np.ndarray:
        """(count,) each island's sum of its triangles' values (m,)."""
        return groups.sums(self.triangle_islands, values, self.count)

    def per_vertex(self, values: np.ndarray, corners: Ints) -> np.ndarray:
        """(n, ...) scatter one row for each of these corners to its vertex; zero elsewhere."""
        result = np.zeros((len(self.sources), *values.shape[1:]), dtype=values.dtype)
        result[self.corner_vertices[corners]] = values
        return result

    def at_vertices(self, values: np.ndarray) -> np.ndarray:
        """(n, ...) corner values (c, ...) as vertex values: each vertex takes its last corner's."""
        return self.per_vertex(values[self.corners], self.corners)

    def loose_parts(self) -> Ints:
        """(count,) a label for the islands that seams alone part from each other."""
        edges = self.surface.corner_edges[self.boundary]
        islands = self.vertex_islands[self.corner_vertices[self.boundary]]
        at_edges = np.zeros(len(self.surface.seams), np.int64)
        at_edges[edges] = islands
        return components(self.count, islands, at_edges[edges])[1]

    def parents(self, before: "Charts") -> Ints:
        """(n,) each vertex's index in the charts from which these were cut."""
        return self.at_vertices(before.corner_vertices)

    def parent_islands(self, before: "Charts") -> Ints:
        """(count,) each island's index in the charts from which these were cut."""
        return self.per_island(before.face_islands)

    def faces_of(self, triangles: Bools) -> Bools:
        """(f,) the surface's faces that have one of these triangles (m,)."""
        return groups.present(self.triangle_faces[triangles], len(self.surface.selected))

    def faces_in(self, islands: Bools) -> Bools:
        """(f,) the surface's faces that are in these islands (count,)."""
        return np.append(islands, False)[self.face_islands]

    def islands_of(self, faces: Bools | Ints) -> Bools:
        """(count,) the islands that have one of these faces, each of which must be in one."""
        return groups.present(self.face_islands[faces], self.count)

    def islands_with(self, faces: Bools | bool) -> Bools:
        """(count,) the islands that have one of these faces (f,), which may be any."""
        return self.islands_of(faces & (self.face_islands >= 0))

    def per_island(self, of_faces: np.ndarray) -> np.ndarray:
        """(count,) face values (f,) as island values: each island takes its last face's."""
        dtype = np.promote_types(of_faces.dtype, np.int64)
        values = np.empty(self.count + 1, dtype)  # the last is for faces in no island
        values[self.face_islands] = of_faces
        return values[:-1]


def _corners(surface: Surface, faces: Bools) -> tuple[Ints, Bools]:
    """(c,) each corner's next half-edge, and which corners belong to these faces (f,)."""
    return cyclic_next(surface.face_starts), np.repeat(faces, np.diff(surface.face_starts))


def _chart_vertices(next_corners: Ints, used: Bools, twins: Ints) -> tuple[int, Ints]:
    """The number of chart vertices, one for each fan of glued corners, and each corner's, or -1."""
    count, fans = vertex_fans(twins, next_corners)
    if used.all():
        return count, fans
    kept = groups.present(fans[used], count)
    return int(kept.sum()), np.where(used, (cumsum(kept) - 1)[fans], -1)


def _islands(count: int, triangles: Ints) -> tuple[int, Ints]:
    """How many islands these triangles make, and that of each vertex."""
    return components(count, triangles.T[:2].ravel(), triangles.T[1:].ravel())


def _single_edge_slits(
    count: int, vertices: Ints, next_corners: Ints, twins: Ints
) -> tuple[Ints, Ints]:
    """The two half-edges of each one-edge cut that splits neither endpoint, and so cannot open."""
    boundary = np.flatnonzero((twins < 0) & (vertices >= 0))
    outgoing = np.empty(count, dtype=np.int64)
    outgoing[vertices[boundary]] = boundary
    after = outgoing[vertices[next_corners[boundary]]]
    closes = (vertices[next_corners[after]] == vertices[boundary]) & (boundary < after)
    return boundary[closes], after[closes]


def _non_manifold_corners(
    count: int, triangles: Ints, corners: np.ndarray, next_corners: Ints
) -> Ints:
    """The corners to detach so that no two triangles have the same directed edge.

    That happens where a face's diagonal is also an edge or another face's diagonal, as between two
    quads that share two edges. No map could give all of those triangles a positive area.
    """
    halfedges = HalfEdges.of(triangles, count)
    self_loops = halfedges.tails == halfedges.heads  # a face that uses one vertex twice
    if halfedges.repeated < 0 and not self_loops.any():
        return np.empty(0, dtype=np.int64)
    keys = pair_keys(halfedges.tails, halfedges.heads, count)
    ordered = np.sort(keys)
    repeated = ordered[1:][ordered[1:] == ordered[:-1]]
    duplicates = np.flatnonzero(np.isin(keys, repeated))
    tails, heads = corners.ravel()[duplicates], np.roll(corners, -1, axis=1).ravel()[duplicates]
    # Of each group of duplicates one is kept: a polygon edge in preference to a diagonal.
    order = np.lexsort((next_corners[tails] != heads, keys[duplicates]))
    kept = np.diff(keys[duplicates][order], prepend=-1) != 0
    detached = np.minimum(tails, heads)[order[~kept]]
    return np.append(detached, corners.ravel()[self_loops]).astype(np.int64)
