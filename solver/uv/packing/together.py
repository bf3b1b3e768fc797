"""Nesting in which the polygons of each family lie side by side.

Mirror images are joined into pairs, and each small family into a block. The large families get the
cells of a treemap (Shneiderman 1992), whose areas are adjusted until all reach about one scale.
Compaction then closes the gaps along the cells' borders.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...arrays import Bools, Floats, Ints, arange
from ...geometry.hashing import first_equal
from ...geometry.plane import Points, phasors
from ...runtime.progress import Progress
from .compaction import compact
from .effort import FILL_ONLY, ROUGH_FILL, Effort
from .problem import ANY_ANGLE, NO_ROTATION, RIGHT_ANGLES, Nesting, Poses
from .search import nest

MIN_CELL = 1 / 16  # a family with less of the area is a block
_MAX_PAIR = 0.7  # of the tile's side. A longer pair would set the scale of everything
_TURN_TOLERANCE = 0.1
_GAIN = 1.6  # a cell's area goes with the square of its scale; a lower power does not overshoot
_SLACK = 1.15  # cells are packed with so much more margin, so that their scales may differ as much
# So many treemaps are tried by fills, and so many of those at full effort, each for some rounds.
_TREEMAPS, _FINALISTS, _ROUNDS = 6, 2, 3

Cell = tuple[complex, complex]  # its lower left corner, and its size


class Clusters(NamedTuple):
    """Rigid clusters, of n polygons."""

    nesting: Nesting  # of the clusters
    labels: Ints  # (n,) each polygon's cluster
    rotations: Points  # (n,) and its pose there, in the polygons' own units
    offsets: Points

    @classmethod
    def of(cls, nesting: Nesting, labels: Ints, rotations: Points, offsets: Points) -> "Clusters":
        """A cluster turns only as far as all its polygons may."""
        labels = np.unique(labels, return_inverse=True)[1].astype(np.int64)
        merged = nesting.polygons.transformed(rotations, offsets).merged(labels)
        counts, centres = np.full(merged.size, ANY_ANGLE, np.int64), merged.centroids
        for count in RIGHT_ANGLES, NO_ROTATION:
            counts[labels[nesting.rotations == count]] = count
        clusters = replace(nesting, polygons=merged.transformed(1, -centres), rotations=counts)
        return cls(clusters, labels, rotations, offsets - centres[labels])

    def posed(self, poses: Poses) -> Poses:
        """The polygons' poses, from the clusters'."""
        scale, rotations, positions, tiles = poses.take(self.labels)
        positions = positions + scale * rotations * self.offsets
        return Poses(scale, rotations * self.rotations, positions, tiles)

    def inherited(self, values: Ints) -> Ints:
        """For each cluster, the value (n,) of one of its polygons."""
        return values[np.unique(self.labels, return_index=True)[1]]


def nest_together(
    nesting: Nesting, families: Ints, pairs: Ints, turns: Points, effort: Effort, progress: Progress
) -> Poses | None:
    """As `nest`. Two polygons of one label in `pairs` are mirror images once the second is turned.

    The gaps within a cluster are made for a least scale, which is lowered if it is not reached.
    """
    least = min(0.75 * nesting.filling_scale, nesting.max_scale)
    while True:
        paired = _paired(nesting, pairs, turns, least)
        own = np.unique(paired.inherited(families), return_inverse=True)[1].astype(np.int64)
        found = _by_families(paired.nesting, own, least, effort, progress)
        if found is None or found.scale >= least:
            break
        least = 0.9 * found.scale
    if found and found.scale < nesting.max_scale and not progress.accepted:
        steps = effort.steps_for_all(paired.nesting.count)
        compacted = compact(paired.nesting, found, 2 * steps, progress) if steps else None
        found = compacted if compacted and compacted.scale > found.scale else found
    return found and paired.posed(found)


def _paired(nesting: Nesting, pairs: Ints, turns: Points, scale: float) -> Clusters:
    """Each pair on the two sides of a vertical axis; along its longer side, if it may turn."""
    count, kinds = nesting.count, nesting.rotations
    firsts = first_equal(pairs)
    quarters = np.round(phasors(np.pi / 2 * np.round(np.angle(turns) / (np.pi / 2))))
    allowed = np.select([kinds == ANY_ANGLE, kinds == RIGHT_ANGLES], [turns, quarters], 1)
    sizes = nesting.polygons.boxes.sizes[firsts]
    is_turned = (sizes.real > sizes.imag) & (kinds != NO_ROTATION) & (kinds[firsts] != NO_ROTATION)
    widths = 2 * np.where(is_turned, sizes.imag, sizes.real)
    is_second = (firsts != arange(count)) & (np.abs(allowed - turns) < _TURN_TOLERANCE)
    is_second &= scale * widths < _MAX_PAIR * nesting.size.real
    seconds, firsts = np.flatnonzero(is_second), firsts[is_second]
    labels, rotations, offsets = arange(count), np.ones(count, complex), np.zeros(count, complex)
    labels[seconds], rotations[firsts] = firsts, np.where(is_turned[seconds], 1j, 1)
    rotations[seconds] = allowed[seconds] * rotations[firsts].conj()
    low, sizes = nesting.polygons.transformed(rotations).boxes
    offsets[firsts] = -low[firsts].real + nesting.margin / scale
    offsets[seconds] = -(low + sizes)[seconds].real - nesting.margin / scale
    return Clusters.of(nesting, labels, rotations, offsets)


def _by_families(
    nesting: Nesting, families: Ints, least: float, effort: Effort, progress: Progress
) -> Poses | None:
    """Among obstacles, and in several tiles, every family is a block."""
    if not families.any():
        return nest(nesting, effort, progress, lambda _: None)
    areas = np.bincount(families, nesting.dilated_areas(least))
    has_cells = nesting.tiles == 1 and not len(nesting.obstacles.tiles)
    is_large = (areas > MIN_CELL * areas.sum()) & has_cells
    blocks = _blocks(nesting, families, ~is_large, least, progress)
    # Blocks fill the largest family's gaps, unless they are enough for a cell of their own.
    rest = len(areas) if areas[~is_large].sum() > MIN_CELL * areas.sum() else np.argmax(areas)
    cells = blocks.inherited(np.where(is_large[families], families, rest))
    if (cells == cells[0]).all():
        found = nest(blocks.nesting, effort, progress, lambda _: None)
    else:
        members = [np.flatnonzero(cells == each) for each in np.unique(cells)]
        found = _Treemap(blocks.nesting, members, progress).best(effort)
    return found and blocks.posed(found)


def _blocks(
    nesting: Nesting, families: Ints, chosen: Bools, scale: float, progress: Progress
) -> Clusters:
    """Each chosen family as a cluster: a bottom-left fill of a square that grows until it fits."""
    count = nesting.count
    labels, rotations, offsets = arange(count), np.ones(count, complex), np.zeros(count, complex)
    clear = replace(nesting, obstacles=nesting.obstacles.take(arange(0)), tiles=1, max_scale=scale)
    for family in np.flatnonzero(chosen & (np.bincount(families) > 1)):
        own = clear.only(members := np.flatnonzero(families == family))
        side, found = np.sqrt(1.2 * own.dilated_areas(scale).sum()), None
        while found is None or found.scale < scale:
            side *= max(scale / found.scale, 1.05) if found else 1.1
            found = nest(replace(own, size=side * (1 + 1j)), FILL_ONLY, progress, lambda _: None)
        labels[members], rotations[members] = members[0], found.rotations
        offsets[members] = found.positions / scale
    return Clusters.of(nesting, labels, rotations, offsets)


class _Treemap:
    """The search for cells in which these sets of polygons reach the largest common scale."""

    def __init__(self, nesting: Nesting, members: list[Ints], progress: Progress) -> None:
        self._nesting, self._members, self._progress = nesting, members, progress

    def best(self, effort: Effort) -> Poses | None:
        areas = self._nesting.dilated_areas(self._nesting.filling_scale)
        weights = np.array([areas[each].sum() for each in self._members])
        trials = [self._balanced(weights, seed, ROUGH_FILL) for seed in range(_TREEMAPS)]
        seeds = sorted(range(_TREEMAPS), key=lambda k: -trials[k][0])[:_FINALISTS]
        finals = (self._balanced(trials[k][1], k, effort, weights) for k in seeds)
        scale, _, cells, layouts = max(finals, key=lambda each: each[0])
        while (
            scale and (scales := [each.scale for each in layouts]) and max(scales) > _SLACK * scale
        ):
            k = int(np.argmax(scales))
            layouts[k] = self._nested(k, cells[k], effort, scale)
            scale = min(scale, layouts[k].scale)
        if not scale:
            return None
        result = Poses.blank(scale, len(areas))
        for own, (corner, size), layout in zip(self._members, cells, layouts, strict=True):
            result.rotations[own], centre = layout.rotations, size / 2
            result.positions[own] = (
                corner + centre + (layout.positions - centre) * scale / layout.scale
            )
        return result

    def _balanced(
        self, weights: Floats, seed: int, effort: Effort, areas: Floats | None = None
    ) -> tuple[float, Floats, list[Cell], list[Poses]]:
        """The best of some rounds. The `areas` decide the tree, so that it stays the same."""
        areas, rounds = weights if areas is None else areas, []
        for _ in range(_ROUNDS):
            random = np.random.default_rng(seed)
            order = random.permutation(len(areas)) if seed else np.argsort(-areas)
            found = _cells(order, areas, weights, (0j, self._nesting.size), random)
            cells = [found[k] for k in range(len(areas))]
            layouts = [self._nested(k, cell, effort, np.inf) for k, cell in enumerate(cells)]
            scales = np.array([each.scale for each in layouts])
            rounds.append((float(scales.min()), weights, cells, layouts))
            if self._progress.accepted or scales.min() >= self._nesting.max_scale:
                break
            weights = (
                weights * (scales.clip(scales.max() / 4 or 1.0) / (scales.max() or 1.0)) ** -_GAIN
            )
        return max(rounds, key=lambda each: each[0])

    def _nested(self, index: int, cell: Cell, effort: Effort, most: float) -> Poses:
        """Of scale 0 if the margins leave no room."""
        whole, found = self._nesting, None
        margin, most = _SLACK * whole.margin, min(most, whole.max_scale)
        own = replace(whole.only(self._members[index]), size=cell[1], margin=margin, max_scale=most)
        if own.has_room:
            found = nest(own, effort, self._progress, lambda _: None)
        return found or Poses.blank(0.0, 0)


def _cells(
    order: Ints, areas: Floats, weights: Floats, cell: Cell, random: np.random.Generator
) -> dict[int, Cell]:
    """Split the list into halves of about equal `areas`, and the cell by their `weights`."""
    if len(order) == 1:
        return {int(order[0]): cell}
    (corner, size), totals = cell, areas[order].cumsum()
    middle = 1 + int(np.argmin(np.abs(totals[:-1] - totals[-1] / 2)))
    fraction = weights[order[:middle]].sum() / weights[order].sum()
    along = (
        complex(size.real) if size.real > size.imag * random.uniform(0.6, 1.6) else 1j * size.imag
    )
    first = corner, size - (1 - fraction) * along
    second = corner + fraction * along, size - fraction * along
    found = _cells(order[:middle], areas, weights, first, random)
    return found | _cells(order[middle:], areas, weights, second, random)
