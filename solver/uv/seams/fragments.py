"""Region merging: take back the cuts that would leave an island too small or narrow to paint."""

import numpy as np

from ...arrays import Bools, Floats, pair_keys
from ...geometry import groups
from ...geometry.components import components
from .inner_edges import InnerEdges
from .mirroring import EdgeMirror

# No island is to have less than this fraction of its loose part's area, or less than this fraction
# of that area's square root in width.
MIN_AREA, MIN_WIDTH = 0.0015, 0.005


def without_fragments(
    inner: InnerEdges, cuts: Bools, part_areas: Floats, mirror: EdgeMirror
) -> Bools:
    """(e,) the cuts that part two regions, once each small one has joined its longest neighbour.

    `part_areas` (f,) is the area of each face's loose part.
    """
    (left, right), faces = inner.faces, len(part_areas)
    while True:
        is_cut = cuts[inner.edges]
        count, regions = components(faces, left[~is_cut], right[~is_cut])
        borders = np.flatnonzero(regions[left] != regions[right])
        ours = regions[inner.faces[:, borders]].ravel()
        theirs = regions[inner.faces[::-1, borders]].ravel()
        lengths = np.tile(inner.lengths[borders], 2)
        areas = groups.sums(regions, inner.face_areas, count)
        whole = groups.means(regions, part_areas, count)
        widths = groups.divide(2 * areas, groups.sums(ours, lengths, count), np.inf)
        is_small = (areas <= MIN_AREA * whole) | (widths < MIN_WIDTH * np.sqrt(whole))
        if not (small := is_small[ours]).any():
            return inner.mask(regions[left] != regions[right])
        keys, pairs = np.unique(pair_keys(ours, theirs, count)[small], return_inverse=True)
        # Between borders of one length, the larger neighbour is taken.
        scores = np.bincount(pairs, lengths[small]) * (
            1 + 0.02 * groups.divide(areas, whole)[keys % count] ** 0.25
        )
        scores[is_small[keys % count]] /= 4  # or the strips of a bevel would join into a frame
        chosen = groups.argmax(keys // count, scores, count)
        joined = np.tile(borders, 2)[small][groups.present(chosen[chosen >= 0], len(keys))[pairs]]
        joins = inner.mask(groups.present(joined, len(left)))
        cuts, one_side = inner.mask(regions[left] != regions[right]), mirror.from_one_side(joins)
        # Where the two sides differ, the images of joins could merge two large regions.
        merged = components(count, *regions[inner.faces[:, one_side[inner.edges]]])[1]
        unsafe = (np.bincount(merged, ~is_small) > 1)[merged]
        one_side &= cuts & ~inner.mask(unsafe[regions[left]])
        cuts &= ~(one_side if one_side.any() else joins)
