"""Packing at a fixed scale into few tiles, with each object in one if it can be."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...arrays import Floats, Ints, arange
from ...geometry import groups
from ...geometry.plane import Points, as_complex, as_real, stretched
from ...runtime.progress import Progress
from ..islands.errors import UVError
from ..settings import MAX_TILES
from .effort import EFFORTS
from .orientation import least_box_rotations
from .polygons import Polygons
from .problem import ANY_ANGLE, RIGHT_ANGLES, Nesting, Obstacles, Poses
from .search import nest
from .tiles import first_tiles

_FULLEST = 0.97  # the most of a tile that is tried, margins included


class Pages(NamedTuple):
    """Each point p of n polygons goes to factor × p + offset, in UV coordinates."""

    factors: Points  # (n,) of length 1, unless the polygon was too large for a tile
    offsets: Points
    tiles: Ints  # (n,) counted from 0


def paged(
    polygons: Polygons, objects: Ints, margin: float, cell: float, progress: Progress
) -> Pages:
    """With a `cell`, each polygon keeps a rectangle of whole cells of that size to itself."""
    factors = least_box_rotations(polygons)
    sides = as_real(polygons.transformed(factors).boxes.sizes).max(axis=1)
    room = (np.floor(1 / cell - 1e-9) * cell if cell else 0.99) - 2 * margin
    factors = factors * np.minimum(0.995 * room / sides.clip(1e-30), 1)
    shapes = polygons.transformed(factors)
    if cell:
        low, sizes = shapes.boxes
        whole = as_complex(np.ceil((as_real(sizes) + 2 * margin) / cell - 1e-4) * cell)
        centres = low - margin * (1 + 1j) + whole / 2
        boxes = shapes.as_boxes()
        corners = np.tile([-1 - 1j, 1 - 1j, 1 + 1j, -1 + 1j], shapes.size) / 2
        shapes = boxes._replace(points=stretched(corners, whole[boxes.owners]))
    else:
        centres = shapes.centroids
        shapes = shapes.transformed(1, -centres)
    nesting = Nesting(
        polygons=shapes,
        rotations=np.full(shapes.size, RIGHT_ANGLES if cell else ANY_ANGLE, np.int64),
        obstacles=Obstacles(Polygons.none(), np.empty(0, complex), arange(0), np.empty(0, bool)),
        size=1 + 1j,
        tiles=1,
        margin=(0 if cell else margin) + 1e-5,  # rounding to float32 must not narrow a gap
        max_scale=1.0,
    )
    _, rotations, positions, tiles = _first_fit(nesting, objects, progress)
    if cell:  # boxes of whole cells stay apart when their corners are rounded down
        rotations = np.round(rotations)
        halves = as_complex(np.abs(as_real(whole * rotations))) / 2
        positions = as_complex(np.floor(as_real(positions - halves) / cell)) * cell + halves
    offsets = positions - rotations * centres + first_tiles(int(tiles.max()) + 1)[tiles]
    return Pages(factors * rotations, offsets, tiles)


def _first_fit(nesting: Nesting, objects: Ints, progress: Progress) -> Poses:
    """First fit decreasing, by area. A tile's load is lowered until the packer finds room."""
    areas = groups.sums(objects, nesting.dilated_areas(1.0), int(objects.max()) + 1)
    left, first = [k for k in np.argsort(-areas, kind="stable") if areas[k]], 0
    result = Poses.blank(1.0, nesting.count)
    while left:
        progress.begin(f"Packing image {first + 1}")
        tiles, fill = int(np.ceil(areas[left[0]] / _FULLEST)), _FULLEST
        while True:
            if first + tiles > MAX_TILES:
                raise UVError(f"that density needs over {MAX_TILES:,} images. Lower it")
            # The objects that are added to one of several tiles might be split too.
            chosen = _filled(left, areas, fill if tiles == 1 else 0.0)
            members = np.flatnonzero(np.isin(objects, chosen))
            own = replace(nesting.only(members), tiles=tiles)
            found = nest(own, EFFORTS["quick"], progress, lambda _: None) if own.has_room else None
            if found and found.scale >= 1:
                break
            if len(chosen) == 1:
                tiles += 1
            fill = areas[chosen].sum() * min(found.scale**2 if found else 0.5, 0.99)
        for ours, theirs in zip(
            result[1:], found._replace(tiles=found.tiles + first)[1:], strict=True
        ):
            ours[members] = theirs
        left, first = [k for k in left if k not in chosen], first + int(found.tiles.max()) + 1
    return result


def _filled(objects: list[int], areas: Floats, room: float) -> list[int]:
    """The first, and each later one that there is still room for."""
    chosen, room = objects[:1], room - areas[objects[0]]
    for each in objects[1:]:
        if areas[each] <= room:
            chosen, room = [*chosen, each], room - areas[each]
    return chosen
