"""Group By: which pieces are to lie side by side, and which are each other's mirror images.

Within each group, two islands that are mirror images lie as such, across one axis, unless the pair
would span most of the image. With Upright, nothing is turned. Automatic seams are planned for each
one's share of the image, so there are more islands. It packs many times over, which is slower, and
costs some coverage. It costs more with many parts, among pinned islands, and on UDIMs, where each
stays within one tile.
"""

from dataclasses import replace

import numpy as np

from ...arrays import Ints, arange
from ...geometry import groups
from ...geometry.hashing import first_equal, row_keys
from ...geometry.plane import Points, direction
from ...runtime.progress import Progress
from ..islands.charts import Charts
from ..islands.partners import FacePartners
from ..islands.surface import Surface
from ..islands.welding import welded
from ..packing.pieces import Pieces
from ..packing.together import MIN_CELL
from ..settings import UVSettings

# Two pieces are mirror images if their corners correlate so well once one is reflected.
_MIN_CORRELATION = 0.99


def cell_count(charts: Charts, settings: UVSettings) -> float:
    """How many times an image holds its largest family, whose islands must fit into that cell."""
    faces, areas = charts.triangle_faces, charts.areas
    if settings.together == "none" or not areas.any():
        return 1.0
    images = charts.surface.images(settings.group)[faces]
    cells = first_equal(row_keys(images, _families(charts.surface, settings)[faces]))
    fractions = groups.divide(np.bincount(cells, areas)[cells], np.bincount(images, areas)[images])
    return 1 / max(float(fractions.max()), MIN_CELL)


def _families(surface: Surface, settings: UVSettings) -> Ints:
    """(f,) a label for the faces that are to lie together."""
    if settings.together != "part":
        return surface.images(settings.together)
    whole = replace(surface, seams=np.zeros_like(surface.seams))
    return Charts.at_seams(welded(whole)).face_islands


def with_kinship(
    pieces: Pieces,
    charts: Charts,
    owners: Ints,
    points: Points,
    settings: UVSettings,
    progress: Progress,
) -> Pieces:
    """`owners` (count,) is each chart's piece, and `points` (c,) the UVs, in square pixels."""
    surface, count = charts.surface, len(pieces.roles)
    families = np.empty(count, np.int64)
    families[owners] = charts.per_island(_families(surface, settings))

    partners = FacePartners.of(charts, progress).corners
    corners, at = np.flatnonzero(partners >= 0), owners[charts.face_islands[surface.corner_faces()]]
    ours, theirs = at[corners], at[partners[corners]]
    links = np.unique(row_keys(ours, theirs), return_inverse=True)[1]
    best = groups.argmax(ours, 1.0 * np.bincount(links)[links], count)
    others = np.append(theirs, -1)[best]
    corners, ours = (each[theirs == others[ours]] for each in (corners, ours))
    here, there = (
        each - groups.means(ours, each, count)[ours]
        for each in (points[corners], -points[partners[corners]].conj())
    )
    products = groups.sums(ours, here.conj() * there, count)
    squares = groups.sums(ours, np.abs(here) ** 2 + np.abs(there) ** 2, count) / 2
    is_paired = (np.abs(products) > _MIN_CORRELATION * squares) & (others != arange(count))
    is_paired &= is_paired[others] & (others[others] == arange(count))
    is_paired &= families == families[others]
    pairs = np.where(is_paired, np.minimum(others, arange(count)), arange(count))
    return replace(pieces, families=families, pairs=pairs, turns=direction(products))
