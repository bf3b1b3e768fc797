"""Find a creature's head, and its face."""

import numpy as np

from ...arrays import Bools, Floats
from ...geometry import groups
from ...geometry.measures import unit_vectors
from .inner_edges import InnerEdges
from .mirroring import EdgeMirror

# A head has between these fractions of its loose part's area.
MIN_HEAD, MAX_HEAD = 0.03, 0.45
# From the head's centre, the face is within these bounds on the cosine ahead and the sine upwards.
FACE_COSINE, FACE_HEIGHT = 0.4, 0.8
# An eye has at most this fraction of its head's area. Two are between these fractions of that
# area's square root apart, and within this cosine of straight ahead.
MAX_EYE, MIN_SPACING, MAX_SPACING, MIN_AHEAD = 0.1, 0.1, 0.35, 0.75
MIN_LEAN = 0.4  # the sine of the angle from the vertical at which a head sticks out from its body


def creature_faces(
    inner: InnerEdges, mirror: EdgeMirror, part_areas: Floats, front: Floats
) -> Bools:
    """(f,) in each object, the front of the highest part of a head's size on the mirror plane.

    A head looks the way that it sticks out from the body, or else to the `front`. `part_areas` (f,)
    is the area of each face's loose part, and 0 where there is no creature.
    """
    charts, count = inner.charts, inner.charts.count
    faces = np.flatnonzero(charts.face_islands >= 0)
    islands = charts.face_islands[faces]
    areas = inner.face_areas[faces]
    centres = inner.face_centres[faces]
    middles = groups.means(islands, centres, count, areas)
    sizes = groups.sums(islands, areas, count)
    fractions = groups.divide(sizes, charts.per_island(part_areas))
    sides = mirror.sides[inner.edges]
    on_plane = groups.present(inner.islands[sides > 0], count) & groups.present(
        inner.islands[sides < 0], count
    )
    candidates = np.flatnonzero(on_plane & (fractions > MIN_HEAD) & (fractions < MAX_HEAD))
    objects = len(charts.surface.object_sizes)
    highest = groups.argmax(charts.objects[candidates], middles[candidates, 2], objects)
    offsets = unit_vectors(
        middles - groups.means(charts.objects, middles, objects, sizes)[charts.objects]
    )
    is_head = groups.present(candidates[highest[highest >= 0]], count) & (offsets[:, 2] > -MIN_LEAN)

    sticks_out = np.hypot(offsets[:, 0], offsets[:, 1]) > MIN_LEAN
    ahead = np.where(sticks_out[:, None], unit_vectors(offsets * [1, 1, 0]), front)[islands]
    directions, normals = unit_vectors(centres - middles[islands]), inner.face_normals[faces]
    outward = np.sign(groups.sums(islands, areas * (normals * directions).sum(axis=1), count))
    is_face = ((directions * ahead).sum(axis=1) > FACE_COSINE) & (
        np.abs(directions[:, 2]) < FACE_HEIGHT
    )
    is_under_jaw = sticks_out[islands] & (outward[islands] * normals[:, 2] < -FACE_HEIGHT)
    return groups.present(faces[is_head[islands] & is_face & ~is_under_jaw], len(part_areas))


def faces_of_busts(inner: InnerEdges, mirror: EdgeMirror, organic: Bools, front: Floats) -> Bools:
    """(f,) the face of each object that is only a head, told by its eyes.

    Those are small loose parts, each the other's image, at the front of the object's largest
    island, which must be `organic` (count,). On a whole body they are too close together to count.
    """
    charts, count = inner.charts, inner.charts.count
    faces = np.flatnonzero(charts.face_islands >= 0)
    islands, areas = charts.face_islands[faces], inner.face_areas[faces]
    middles = groups.means(islands, inner.face_centres[faces], count, areas)
    sizes = groups.sums(islands, areas, count)
    heads = groups.argmax(charts.objects, sizes, len(charts.surface.object_sizes))[charts.objects]
    at_edges = np.full(len(mirror.images) + 1, -1)
    at_edges[inner.edges] = inner.islands
    twins = np.full(count, -1)
    twins[inner.islands] = at_edges[mirror.images[inner.edges]]
    scales = np.sqrt(sizes[heads])
    between = (middles + middles[twins]) / 2
    spacings = np.linalg.norm(middles - middles[twins], axis=1)
    offsets = unit_vectors(between - middles[heads])
    is_eye = organic[heads] & (twins >= 0) & (sizes < MAX_EYE * sizes[heads])
    is_eye &= (spacings > MIN_SPACING * scales) & (spacings < MAX_SPACING * scales)
    is_eye &= (offsets @ front > MIN_AHEAD) & (offsets[:, 2] > -MIN_LEAN)
    is_eye &= np.linalg.norm(between - middles[heads], axis=1) > spacings / 2
    eyes = groups.argmax(heads[is_eye], sizes[is_eye], count)
    eyes = np.append(np.flatnonzero(is_eye), -1)[eyes][islands]
    directions = unit_vectors(inner.face_centres[faces] - middles[islands])
    outward = np.sign(
        groups.sums(islands, areas * (inner.face_normals[faces] * directions).sum(axis=1), count)
    )
    is_face = (eyes >= 0) & (directions @ front > FACE_COSINE)
    is_face &= outward[islands] * (inner.face_normals[faces] @ front) > -FACE_COSINE
    return groups.present(faces[is_face], len(charts.face_islands))
