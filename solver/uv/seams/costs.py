"""The cost of a seam on each edge: how well it would be seen (Sheffer and Hart 2002)."""

import numpy as np

from ...arrays import Bools, Floats
from ...geometry.measures import unit_vectors
from ...geometry.visibility import view_directions, visibility
from ...runtime.progress import Progress
from .diagonals import quad_diagonals
from .inner_edges import InnerEdges

# A view counts for so much more from straight in front, and from straight above.
FRONT_BIAS, ABOVE_BIAS = 0.7, 0.5
HIDDEN_COST = 0.1  # of a seam that no view reaches; the most visible costs about 1 more
# The factors on a crease: of a hard surface; and of an organic one, convex and concave.
HARD_CREASE, RIDGE, VALLEY = 0.15, 0.6, 0.4
FULL_CREASE = np.radians(45)
# The factor across a flat face of a hard surface, and the angle below which it is flat.
FLAT_FACTOR, FLAT = 4.0, np.radians(0.5)
DIAGONAL_FACTOR = 8.0  # across a triangulated quad
AVOIDED_FACTOR = 100.0  # where `avoid_seams` is 1


def seam_costs(inner: InnerEdges, hard: Bools, front: Floats, progress: Progress) -> Floats:
    """(e,) a factor for each edge of the surface. `hard` (count,) are the hard-surface islands."""
    surface, angles, is_hard = inner.charts.surface, inner.dihedrals, hard[inner.islands]
    on_crease = np.where(is_hard, HARD_CREASE, np.where(angles < 0, VALLEY, RIDGE))
    factors = on_crease ** np.minimum(np.abs(angles) / FULL_CREASE, 1)
    factors[is_hard & (np.abs(angles) < FLAT)] = FLAT_FACTOR
    factors[quad_diagonals(inner.charts)[inner.corners[0]]] *= DIAGONAL_FACTOR
    factors *= HIDDEN_COST + _visibility(inner, front, progress) ** 2
    if surface.avoid_seams is not None:
        ends = inner.charts.sources[np.array(inner.charts.endpoints(inner.corners[0]))]
        factors *= AVOIDED_FACTOR ** np.clip(np.nan_to_num(surface.avoid_seams[ends]), 0, 1).mean(
            axis=0
        )
    costs = np.ones(len(surface.seams))
    costs[inner.edges] = factors
    return costs


def _visibility(inner: InnerEdges, front: Floats, progress: Progress) -> Floats:
    """(k,) from 0 to about 1. Each object hides only itself, with its unselected faces too."""
    surface, views = inner.charts.surface, view_directions()
    weights = np.maximum(1 + FRONT_BIAS * views @ front + ABOVE_BIAS * views[:, 2], 0.05)
    weights /= (weights * np.maximum(views @ front, 0)).sum()
    normals = unit_vectors(np.add(*inner.face_normals.take(inner.faces, axis=0)))
    points = (
        np.add(*inner.charts.vertices.take(inner.charts.endpoints(inner.corners[0]), axis=0)) / 2
    )
    objects, found = surface.face_objects[inner.faces[0]], np.zeros(len(points))
    owners = surface.face_objects[surface.triangle_faces]
    finite = np.isfinite(surface.positions).all(axis=1)
    for obj in np.flatnonzero(np.bincount(objects)):
        progress.check()
        # Both are ascending, since faces are ordered by object.
        own, triangles = (
            slice(*np.searchsorted(each, [obj, obj + 1])) for each in (objects, owners)
        )
        faces = surface.corner_vertices[surface.triangles[triangles]]
        faces = faces if finite.all() else faces[finite[faces].all(axis=1)]
        found[own] = visibility(surface.positions, faces, points[own], normals[own], views, weights)
    return found
