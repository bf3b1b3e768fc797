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
    if not (is_cut := cuts[inner.edges]).any():
        return np.zeros_like(cuts)
    pieces, labels = components(len(part_areas), *inner.faces.compress(~is_cut, axis=1))
    face_counts, piece_areas, wholes = (
        np.bincount(labels, each, pieces) for each in (None, inner.face_areas, part_areas)
    )
    inner = inner.keeping(is_cut)
    ends = labels[inner.faces]
    while True:
        count, merged = components(pieces, *ends[:, ~cuts[inner.edges]])
        regions = merged[ends]
        parting = regions[0] != regions[1]
        borders = np.flatnonzero(parting)
        ours, theirs = regions[:, borders].ravel(), regions[::-1, borders].ravel()
        lengths = np.tile(inner.lengths[borders], 2)
        areas = groups.sums(merged, piece_areas, count)
        whole = groups.sums(merged, wholes, count) / groups.sums(merged, face_counts, count)
        widths = groups.divide(2 * areas, groups.sums(ours, lengths, count), np.inf)
        is_small = (areas <= MIN_AREA * whole) | (widths < MIN_WIDTH * np.sqrt(whole))
        cuts = inner.mask(parting)
        if not (small := is_small[ours]).any():
            return cuts
        keys, pairs = np.unique(pair_keys(ours, theirs, count)[small], return_inverse=True)
        # Between borders of one length, the larger neighbour is taken.
        scores = np.bincount(pairs, lengths[small]) * (
            1 + 0.02 * groups.divide(areas, whole)[keys % count] ** 0.25
        )
        scores[is_small[keys % count]] /= 4  # or the strips of a bevel would join into a frame
        chosen = groups.argmax(keys // count, scores, count)
        joined = np.tile(borders, 2)[small][groups.present(chosen[chosen >= 0], len(keys))[pairs]]
        joins = inner.mask(groups.present(joined, len(parting)))
        one_side = mirror.from_one_side(joins)
        # Where the two sides differ, the images of joins could merge two large regions.
        united = components(count, *regions[:, one_side[inner.edges]])[1]
        unsafe = (np.bincount(united, ~is_small) > 1)[united]
        one_side &= cuts & ~inner.mask(unsafe[regions[0]])
        cuts &= ~(one_side if one_side.any() else joins)
