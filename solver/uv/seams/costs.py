"""How much a seam on each edge would show (after Seamster, Sheffer and Hart 2002)."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ...arrays import Bools, Floats, Indices
from ...geometry import groups
from ...geometry.components import components
from ...geometry.graphs import graph_laplacian
from ...geometry.hashing import row_keys
from ...geometry.measures import unit_vectors
from ...geometry.visibility import view_directions, visibility
from ...linalg import SparseSolver
from ...runtime.progress import Progress
from ..settings import UVSettings
from .diagonals import quad_diagonals
from .inner_edges import InnerEdges

HIDDEN = 0.12  # the cost of a seam that no view reaches; a plainly visible one costs about 1 more
# A view counts for so much more from the front, along the line of sight, and from above.
FRONT_BIAS, AXIAL_BIAS, ABOVE_BIAS = 0.3, 3.0, 0.3
CREASE_ANGLES = np.radians([15, 50])  # between which a fold comes to hide a seam
CREASE = {"auto": 0.3, "hard": 0.15, "organic": 0.5}  # the factor on a convex crease
VALLEY = 0.7  # and a further one on a concave crease
# A seam across a broad, flat region costs so much more than one round a limb of this radius.
BROAD, LIMB_RADIUS = 6.0, 0.07
ACROSS = 5.0  # and one that rings a limb, so much more than one along it
STRAY = 3.0  # the factor across a flat face, or across a triangulated quad
FACIAL_FOLDS = np.radians([80, 90])  # between which that fades
FACIAL = 140.0  # added in the middle of a facial region
OVAL = 1.1, 2.8  # its half-width, and its depth below the top's slabs, in half-widths of those
GLIMPSE = 0.15  # the visibility below which that fades, as inside a mouth
GARMENT = 0.04  # the factor on it for a garment, whose chest is where a face would be
PROTECTED = 6.0  # the further rate from which an edge counts as protected
UNSEEN = 1.0  # the importance of stretch that no view reaches; in plain view it is about 1 more
TOLERANCES = 0.9, 0.2  # the fraction of that which a facial region is spared: hidden, and seen
AVOIDED = 1e6  # the factor where `avoid_seams` is 1
_COPLANAR = np.radians(0.05)
_SLABS = 25


class SeamCosts(NamedTuple):
    """For each of the k inner edges. Costs are for a unit of length."""

    importance: Floats  # of stretch on its two sides
    ordinary: Floats  # what the distortion limit may discount
    protected: Floats  # of facial and avoided regions, which it may not

    @classmethod
    def of(
        cls, inner: InnerEdges, units: Floats, settings: UVSettings, progress: Progress
    ) -> "SeamCosts":
        """`units` (count,) is each island's unit of length."""
        front, views = np.array(settings.front_vector), view_directions()
        up = np.array([0.0, 1.0, 0.0] if front[2] else [0.0, 0.0, 1.0])
        weights = 1 + FRONT_BIAS * views @ front + AXIAL_BIAS * (views @ front) ** 2
        weights += ABOVE_BIAS * views @ up
        weights /= weights @ np.maximum(views @ front, 0)
        normals = unit_vectors(np.add(*inner.face_normals[inner.faces]))
        ends = inner.charts.vertices[np.array(inner.charts.endpoints(inner.corners[0]))]
        points = ends.mean(axis=0)
        axes = np.array([np.cross(front, up), front, up])
        seen, facing, zone = np.zeros((3, len(points)))
        is_ruled = _ruled_faces(inner, units)[inner.faces].any(axis=0)
        for own, triangles in _objects(inner, progress):
            mesh = inner.charts.surface.positions, triangles
            seen[own] = visibility(*mesh, points[own], normals[own], views, weights)
            if settings.surface_type != "hard":
                facing[own] = _facing(mesh, points[own], normals[own], axes)
                shown = facing[own] * inner.steps[own] * inner.lengths[own] + 1e-300
                zone[own] = _facial_zone(points[own] @ axes[0], points[own] @ up, shown)
                zone[own] *= np.average(~is_ruled[own], weights=shown * zone[own] + 1e-300) ** 4

        folds = _folds(inner)
        creases = (
            CREASE[settings.surface_type] * np.where(inner.dihedrals < 0, VALLEY, 1)
        ) ** folds
        tensors = np.einsum("fj,fk->fjk", *[inner.face_normals] * 2).reshape(-1, 9)
        blurred = _diffused(
            inner, units, np.column_stack([inner.face_normals, inner.on_faces(facing), tensors])
        )
        flatness = np.linalg.norm(blurred[:, :3], axis=1).clip(0, 1) ** 6
        # The normals of a limb turn along a seam that rings it, and not along one that slits it.
        tangents = unit_vectors(ends[1] - ends[0])
        turning = np.einsum("ej,ejk,ek->e", tangents, blurred[:, 4:].reshape(-1, 3, 3), tangents)
        breadths = (1 + BROAD * flatness + ACROSS * np.sqrt(2 * turning.clip(0))) ** (1 - folds)
        # A face is no plane, and has no right angles. The blur fills its eyes and its mouth.
        facial = zone * np.maximum(blurred[:, 3], facing) ** 1.5 * (1 - flatness**4)
        facial *= np.where(_garments(inner, up)[inner.islands], GARMENT, 1.0)
        shown = np.minimum(seen / GLIMPSE, 1)
        # Stretch is accepted in a face, and most of all in its mouth and its eye sockets.
        tolerances = np.minimum(FACIAL * facial / PROTECTED, 1) * np.interp(
            shown, [0, 1], TOLERANCES
        )
        facial *= shown * np.interp(np.abs(inner.dihedrals), FACIAL_FOLDS, [1, 0])
        strays = _strays(inner)
        ordinary = (HIDDEN + seen**2 * creases) * breadths * strays
        return cls(
            (UNSEEN + seen) * (1 - tolerances), ordinary, FACIAL * facial * strays + _avoided(inner)
        )


def shape_costs(inner: InnerEdges) -> Floats:
    """(k,) costs that need no views: creases are cheap, and diagonals and avoided edges dear."""
    return _strays(inner) * 0.5 ** _folds(inner) + _avoided(inner)


def _folds(inner: InnerEdges) -> Floats:
    return np.interp(np.abs(inner.dihedrals), CREASE_ANGLES, [0, 1])


def _strays(inner: InnerEdges) -> Floats:
    is_diagonal = quad_diagonals(inner.charts)[inner.corners[0]]
    return np.where(is_diagonal | (np.abs(inner.dihedrals) < _COPLANAR), STRAY, 1.0)


def _ruled_faces(inner: InnerEdges, units: Floats) -> Bools:
    """(f,) those that are flat across an edge, or have a long one. A creature's face has few."""
    is_straight = np.abs(inner.dihedrals) < _COPLANAR
    is_straight &= ~quad_diagonals(inner.charts)[inner.corners[0]]
    is_straight |= inner.lengths > 3 * LIMB_RADIUS * units[inner.islands]
    return groups.present(inner.faces[:, is_straight], len(inner.face_areas))


def _garments(inner: InnerEdges, up: Floats) -> Bools:
    """(count,) the islands that are much of their object, go round it, and are open at the top."""
    charts, heights = inner.charts, inner.charts.vertices @ up
    islands, count, areas = charts.vertex_islands, charts.count, charts.island_sums(charts.areas)
    top, depth = (groups.maxima(islands, each, count) for each in (heights, -heights))
    is_high = heights > (top - (top + depth) / 10)[islands]
    labels = charts.face_islands + 1
    means = groups.means(labels, inner.face_normals, count + 1, inner.face_areas)[1:]
    return (
        groups.present(islands[is_high & charts.on_boundary], count)
        & (np.linalg.norm(means, axis=1) < 0.3)
        & (areas > np.bincount(charts.objects, areas)[charts.objects] / 6)
    )


def _avoided(inner: InnerEdges) -> Floats | float:
    if (painted := inner.charts.surface.avoid_seams) is None:
        return 0.0
    ends = inner.charts.sources[np.array(inner.charts.endpoints(inner.corners[0]))]
    return AVOIDED ** (np.clip(np.nan_to_num(painted[ends]), 0, 1).mean(axis=0) ** 2) - 1


def _objects(inner: InnerEdges, progress: Progress) -> Iterator[tuple[slice, Indices]]:
    """Each object's inner edges, and its triangles that may hide them, selected or not."""
    surface = inner.charts.surface
    objects, owners = (surface.face_objects[k] for k in (inner.faces[0], surface.triangle_faces))
    finite = np.isfinite(surface.positions).all(axis=1)
    for obj in np.unique(objects):  # both are ascending, since faces are ordered by object
        progress.check()
        own, rows = (slice(*np.searchsorted(each, [obj, obj + 1])) for each in (objects, owners))
        triangles = surface.corner_vertices[surface.triangles[rows]]
        yield own, triangles[finite[triangles].all(axis=1)]


def _diffused(inner: InnerEdges, units: Floats, values: Floats) -> Floats:
    """(k, d) the faces' values (f, d) at the edges, after one step of heat over a limb's radius."""
    steps = LIMB_RADIUS / 2 * np.append(units, 1.0)[inner.charts.face_islands]
    keys = row_keys(*np.floor(inner.face_centres / steps[:, None]).T)
    is_inside = np.equal(*keys[inner.faces])
    count, patches = components(len(keys), *inner.faces[:, is_inside])
    areas = inner.face_areas / steps**2
    conductances = inner.lengths / np.maximum(inner.steps, steps[inner.faces[0]])
    ends = tuple(patches[inner.faces[:, ~is_inside]])
    graph = sparse.csr_array((conductances[~is_inside], ends), (count, count))
    masses = sparse.diags_array(groups.sums(patches, areas, count) + 1e-6)
    solve = SparseSolver(2 * graph_laplacian(graph + graph.T) + masses).factor()
    means = np.column_stack([solve(groups.sums(patches, each * areas, count)) for each in values.T])
    return means[patches[inner.faces]].mean(axis=0)


def _facing(mesh: tuple[Floats, Indices], points: Floats, normals: Floats, axes: Floats) -> Floats:
    """(p,) how squarely each point is seen from about the front. `axes` are side, front and up."""
    views = unit_vectors(
        np.array([[0.3, 1, 0.01], [-0.3, 1, 0.01], [0, 1, 0.3], [0, 1, -0.2]]) @ axes
    )
    return visibility(*mesh, points, normals, views, np.full(4, 0.25))


def _facial_zone(x: Floats, z: Floats, shown: Floats) -> Floats:
    """(p,) 1 within an oval under the top of the front view, in which points have these areas.

    The oval is as wide as the top, and ends where the view widens. On a figure it is the face,
    whatever its features; on a shirt it is the chest.
    """
    order, slabs = np.argsort(-z), np.empty(len(z), np.int64)
    slabs[order] = shown[order].cumsum() / shown.sum() * (_SLABS - 1e-3)
    is_top = slabs <= max(1, slabs.min())
    x = x - np.average(x, weights=shown * is_top)
    half_widths = np.sqrt(3 * groups.means(slabs, x**2, _SLABS, shown))
    radius = max(half_widths[slabs[is_top]].max(), np.sqrt(shown.sum()) / 30)
    depths = (z[is_top].min() - z).clip(0) / radius
    # Shoulders stay wide to the oval's end, but ears and brims do not.
    last = slabs[depths <= OVAL[1]].max()
    half_widths[half_widths == 0] = np.inf
    half_widths[last::-1] = np.minimum.accumulate(half_widths[last::-1])
    narrowness = np.minimum(radius / half_widths, 1) ** 4
    distances = np.maximum(np.abs(x) / radius / OVAL[0], depths / OVAL[1])
    return narrowness[slabs] * np.exp(-(np.minimum(distances, 3) ** 6))
