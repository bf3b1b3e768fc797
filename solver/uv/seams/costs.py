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
from .facial import GARMENT, facial_zone, facing, garments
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
FACIAL = 140.0  # added in the middle of a facial region
FACIAL_FOLDS = np.radians([80, 90])  # between which most of that fades
GLIMPSE = 0.15  # and the visibility below which it does, as inside a mouth
AVOIDED = 1e6  # added where `avoid_seams` is 1
PROTECTED = 6.0  # the sum of those two from which an edge counts as protected
UNSEEN = 1.0  # the importance of stretch that no view reaches; in plain view it is about 1 more
TOLERANCES = 0.7, 0.1  # the fraction of that which a facial region is spared: hidden, and seen
_COPLANAR = np.radians(0.05)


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
        seen, fronts, zone = np.zeros((3, len(points)))
        is_ruled = _ruled_faces(inner, units)[inner.faces].any(axis=0)
        for own, triangles in _objects(inner, progress):
            mesh = inner.charts.surface.positions, triangles
            seen[own] = visibility(*mesh, points[own], normals[own], views, weights)
            if settings.surface_type != "hard":
                fronts[own] = facing(mesh, points[own], normals[own], axes)
                areas = fronts[own] * inner.steps[own] * inner.lengths[own] + 1e-300
                zone[own] = facial_zone(axes @ points[own].T, areas, is_ruled[own])

        tensors = np.einsum("fj,fk->fjk", *[inner.face_normals] * 2).reshape(-1, 9)
        columns = inner.face_normals, inner.on_faces(fronts), tensors
        blurred = _diffused(inner, units, np.column_stack(columns))
        flatness = np.linalg.norm(blurred[:, :3], axis=1).clip(0, 1) ** 6
        # The normals of a limb turn along a seam that rings it, and not along one that slits it.
        tangents = unit_vectors(ends[1] - ends[0])
        turning = np.einsum("ej,ejk,ek->e", tangents, blurred[:, 4:].reshape(-1, 3, 3), tangents)
        breadths = 1 + BROAD * flatness + ACROSS * np.sqrt(2 * turning.clip(0))
        creases = CREASE[settings.surface_type] * np.where(inner.dihedrals < 0, VALLEY, 1)
        folds, strays = _folds(inner), _strays(inner)
        ordinary = (HIDDEN + seen**2 * creases**folds) * breadths ** (1 - folds) * strays

        # A face is no plane, and has no right angles. The blur fills its eyes and its mouth.
        facial = zone * np.maximum(blurred[:, 3], fronts) ** 2 * (1 - flatness**4)
        facial *= np.where(garments(inner, up)[inner.islands], GARMENT, 1.0)
        shown = np.minimum(seen / GLIMPSE, 1)
        # Stretch is accepted in a face, and most of all in its mouth and its eye sockets.
        tolerances = np.minimum(4 * facial, 1) * np.interp(shown, [0, 1], TOLERANCES)
        facial *= (
            FACIAL * strays * shown * np.interp(np.abs(inner.dihedrals), FACIAL_FOLDS, [1, 0.04])
        )
        return cls((UNSEEN + seen) * (1 - tolerances), ordinary, facial + _avoided(inner))


def _ruled_faces(inner: InnerEdges, units: Floats) -> Bools:
    """(f,) those that are flat across an edge, or have a long one. A creature's face has few."""
    is_straight = np.abs(inner.dihedrals) < _COPLANAR
    is_straight &= ~quad_diagonals(inner.charts)[inner.corners[0]]
    is_straight |= inner.lengths > 3 * LIMB_RADIUS * units[inner.islands]
    return groups.present(inner.faces[:, is_straight], len(inner.face_areas))


def shape_costs(inner: InnerEdges) -> Floats:
    """(k,) costs that need no views: creases are cheap, and diagonals and avoided edges dear."""
    return _strays(inner) * 0.5 ** _folds(inner) + _avoided(inner)


def _folds(inner: InnerEdges) -> Floats:
    return np.interp(np.abs(inner.dihedrals), CREASE_ANGLES, [0, 1])


def _strays(inner: InnerEdges) -> Floats:
    is_diagonal = quad_diagonals(inner.charts)[inner.corners[0]]
    return np.where(is_diagonal | (np.abs(inner.dihedrals) < _COPLANAR), STRAY, 1.0)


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
