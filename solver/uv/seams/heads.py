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
