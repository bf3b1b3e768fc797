"""The faces that nobody sees from outside a model's bounding box and above its lowest point."""

import numpy as np

from ...arrays import Bools, Floats, Ints
from ...geometry import groups
from ...geometry.measures import diagonal, normals, unit_vectors
from ...geometry.rays import segment_hits
from ...geometry.visibility import view_directions
from ...runtime.progress import Progress
from .surface import Surface

_VIEWS = 64
_SAMPLES = 4000  # spread by area, beside each triangle's centroid
_MIN_COSINE = 0.2  # at a flatter angle, too little of a texture shows to count
_CLEARANCE = 1e-6  # of the model's size: a face does not hide one that lies on it


def hidden_faces(surface: Surface, progress: Progress) -> Bools:
    """(f,) by ray casting. Every face is opaque, selected or not, and both its sides count."""
    points = surface.positions[surface.corner_vertices].astype(np.float64)
    if surface.object_origins is not None:
        points += surface.object_origins[surface.face_objects[surface.corner_faces()]]
    is_finite = np.isfinite(points).all(axis=1)
    rows = np.flatnonzero(is_finite[surface.triangles].all(axis=1))
    triangles, faces = surface.triangles[rows].astype(np.int64), surface.triangle_faces[rows]
    points = np.where(is_finite[:, None], points - points[is_finite].min(axis=0), 0.0)
    points /= diagonal(points) or 1.0
    directions, high = normals(points, triangles), points.max(axis=0)
    owners, samples = _samples(points[triangles], np.linalg.norm(directions, axis=1))
    directions, hidden = unit_vectors(directions)[owners], surface.selected.copy()
    views = view_directions(_VIEWS)
    for view in views[np.argsort(-views[:, 2])]:
        progress.check()
        open_ = hidden[faces[owners]] & (np.abs(directions @ view) > _MIN_COSINE)
        if view[2] < 0:  # the eye must be beside the box, and not under it
            ground = samples[:, :2] - samples[:, 2:] * view[:2] / view[2]
            open_ &= ((ground < 0) | (ground > high[:2])).any(axis=1)
        if open_.any():
            own = np.flatnonzero(open_)
            hidden[faces[owners[own[_escapes(samples[own], view, points, triangles)]]]] = False
    return hidden


def _samples(corners: Floats, areas: Floats) -> tuple[Ints, Floats]:
    """Points on triangles (m, 3, 3), and the triangle of each."""
    counts = 1 + (_SAMPLES * areas / (areas.sum() or 1.0)).astype(np.int64)
    owners, ranks = groups.ragged_indices(counts)
    weights = np.random.default_rng(0).dirichlet(np.ones(3), len(owners))
    weights[ranks == 0] = 1 / 3
    return owners, np.einsum("pk,pkd->pd", weights, corners[owners])


def _escapes(starts: Floats, view: Floats, points: Floats, triangles: Ints) -> Bools:
    """(k,) whether a ray from each start meets no triangle. In the view's frame they are fast."""
    across = unit_vectors(np.cross(view, [0.0, 0.0, 1.0])[None])[0]
    frame = np.array([across, np.cross(view, across), view])
    starts, points = (np.einsum("nk,jk->nj", each, frame) for each in (starts, points))
    near, far = (np.add(starts, [0, 0, length]) for length in (_CLEARANCE, 1.0))
    return ~groups.present(segment_hits(near, far, points, triangles).segments, len(starts))
