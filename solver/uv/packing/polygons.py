"""Islands as polygons with holes, and their simplification (Douglas and Peucker 1973)."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...arrays import Bools1, Floats, Floats1, Indices, Ints, Ints1, Points1, arange, cumsum
from ...geometry import groups
from ...geometry.groups import Runs
from ...geometry.halfedges import BoundaryLoops
from ...geometry.hashing import row_keys
from ...geometry.intersection import segment_offset
from ...geometry.plane import BoundingBoxes, Points, stretched
from ...runtime.kernels import kernel


class Polygons(NamedTuple):
    """n regions with k edges in all. A region is where the winding number of its loops is not 0.

    Each edge has the region on its left, and extends it by a capsule of its own radius. So a
    simplified polygon still contains its island, and is exact where the outline is straight.
    """

    points: Points  # (k,) each edge's tail, loop after loop
    following: Ints  # (k,) the next edge of the same loop
    radii: Floats  # (k,)
    starts: Ints  # (n + 1,) each region's first edge

    @classmethod
    def from_edges(cls, ends: Points, regions: Ints) -> "Polygons":
        """From the tails and heads (2, k) of edges that form closed loops in every region."""
        tails, heads = ends
        # Where loops meet, any pairing of a point's incoming and outgoing edges will do.
        by_tail, by_head = (np.lexsort((end.imag, end.real, regions)) for end in (tails, heads))
        ranks, following = np.empty((2, len(tails)), np.int64)
        ranks[by_tail] = following[by_head] = arange(len(tails))
        order, loops = BoundaryLoops.of(ranks, following)
        starts = np.append(0, cumsum(np.bincount(regions)))
        return cls(tails[order], groups.cyclic_next(loops.starts), np.zeros(len(tails)), starts)

    @classmethod
    def none(cls) -> "Polygons":
        """No region."""
        return cls(np.empty(0, complex), arange(0), np.empty(0), arange(1))

    @property
    def size(self) -> int:
        """How many regions there are."""
        return len(self.starts) - 1

    @property
    def owners(self) -> Ints:
        """(k,) the region of each edge."""
        return arange(self.size).repeat(self.starts[1:] - self.starts[:-1])

    @property
    def vectors(self) -> Points:
        """(k,) from each edge's tail to its head."""
        return self.points[self.following] - self.points

    @property
    def vertex_radii(self) -> Floats:
        """(k,) the larger radius of the two edges at each tail."""
        radii = np.empty_like(self.radii)
        radii[self.following] = np.maximum(self.radii, self.radii[self.following])
        return radii

    @property
    def extents(self) -> Floats:
        """(n,) the distance from the origin to each region's farthest point."""
        return -Runs(self.starts).min(-np.abs(self.points))

    @property
    def perimeters(self) -> Floats:
        """(n,) the length of each region's loops."""
        return Runs(self.starts).sum(np.abs(self.vectors))

    @property
    def areas(self) -> Floats:
        """(n,) the area of each region, counted once for each layer."""
        local = self.points - self.points[self.starts[self.owners]]
        return Runs(self.starts).sum((local.conj() * local[self.following]).imag / 2)

    @property
    def centroids(self) -> Points:
        """(n,) the centroid of each region, or the mean of its points if it is too thin for one."""
        runs = Runs(self.starts)
        means = groups.means(self.owners, self.points, self.size)
        tails = self.points - runs.broadcast(means)
        heads = tails[self.following]
        crosses = (tails.conj() * heads).imag
        totals = runs.sum(crosses)
        totals[totals <= 1e-9 * runs.sum(np.abs(tails) ** 2)] = np.inf
        return means + groups.sums(self.owners, (tails + heads) * crosses, self.size) / 3 / totals

    @property
    def boxes(self) -> BoundingBoxes:
        """The bounding box of each region's points."""
        return BoundingBoxes.of(self.owners, self.points, self.size)

    def transformed(self, factors: ArrayLike, offsets: ArrayLike = 0) -> "Polygons":
        """Each region times its complex factor (n,), plus its offset (n,)."""
        times, plus = np.empty(self.size, complex), np.empty(self.size, complex)
        times[:], plus[:] = factors, offsets
        points, radii = np.empty(len(self.points), complex), np.empty(len(self.points))
        _transform(self.points, self.radii, self.starts, times, plus, points, radii)
        return Polygons(points, self.following, radii, self.starts)

    def stretched(self, factors: complex) -> "Polygons":
        """Exact polygons with x times the real part, and y times the imaginary, both positive."""
        return self._replace(points=stretched(self.points, factors))

    def take(self, regions: Indices) -> "Polygons":
        """These regions, in this order."""
        sizes = np.diff(self.starts)[regions]
        runs, indices = groups.ragged_indices(sizes)
        edges = self.starts[regions][runs] + indices
        following = self.following[edges] - edges + arange(len(edges))
        starts = np.append(0, cumsum(sizes))
        return Polygons(self.points[edges], following, self.radii[edges], starts)

    def joined(self, other: "Polygons") -> "Polygons":
        """These regions, and then the others."""
        count = len(self.points)
        shifted = other._replace(following=other.following + count, starts=other.starts[1:] + count)
        return Polygons._make(map(np.concatenate, zip(self, shifted, strict=True)))

    def merged(self, labels: Ints) -> "Polygons":
        """The union of the regions of each label (n,). Equal ones are taken once."""
        keys = np.add.reduceat(row_keys(self.points.real, self.points.imag), self.starts[:-1])
        distinct = np.unique(keys + row_keys(labels), return_index=True)[1]
        parts = self.take(distinct[np.lexsort((distinct, labels[distinct]))])
        firsts = np.searchsorted(np.sort(labels[distinct]), arange(labels.max() + 2))
        return parts._replace(starts=parts.starts[firsts])

    def as_boxes(self) -> "Polygons":
        """The bounding boxes, as polygons."""
        low, size = self.boxes
        points = np.column_stack([low, low + size.real, low + size, low + 1j * size.imag]).ravel()
        starts = 4 * arange(self.size + 1)
        return Polygons(points, groups.cyclic_next(starts), np.zeros(len(points)), starts)

    def simplified(self, tolerances: ArrayLike) -> "Polygons":
        """Polygons with fewer edges that contain these exact ones, each within its tolerance."""
        if not self.size:
            return self
        count = len(self.points)
        kept, radii = np.zeros(count, dtype=bool), np.zeros(count)
        loop_starts = np.append(0, np.flatnonzero(self.following <= arange(count)) + 1)
        limits = np.broadcast_to(tolerances, self.size)[self.owners]
        _simplify(self.points, loop_starts, limits, kept, radii)
        before = np.append(0, cumsum(kept))
        following = groups.cyclic_next(before[loop_starts])
        return Polygons(self.points[kept], following, radii[kept], before[self.starts])


@kernel
def _transform(
    points: Points1,
    radii: Floats1,
    starts: Ints1,
    factors: Points1,
    offsets: Points1,
    new_points: Points1,
    new_radii: Floats1,
) -> None:
    for region in range(len(factors)):
        scale = abs(factors[region])
        for k in range(starts[region], starts[region + 1]):
            new_points[k] = points[k] * factors[region] + offsets[region]
            new_radii[k] = radii[k] * scale


@kernel
def _simplify(points: Points1, loops: Ints1, limits: Floats1, kept: Bools1, radii: Floats1) -> None:
    """Split each chord at its farthest point. Its radius covers the points outside it."""
    ends = np.empty(len(points) + 1, np.int64)  # a stack
    for loop in range(len(loops) - 1):
        start, size = loops[loop], loops[loop + 1] - loops[loop]
        # The loop is opened at an extreme point, in a direction that no side is likely to face.
        shift = 0
        for k in range(size):
            here, best = points[start + k], points[start + shift]
            if here.real + here.imag * 1.1 < best.real + best.imag * 1.1:
                shift = k
        first, depth, ends[0] = shift, 1, shift + size
        while depth:
            last = ends[depth - 1]
            tail, head = points[start + first % size], points[start + last % size]
            farthest, deviation, radius = first, 0.0, 0.0
            for k in range(first + 1, last):
                point = points[start + k % size]
                offset, along = segment_offset(point, tail, head)
                distance = np.sqrt(offset.real**2 + offset.imag**2)
                if distance > deviation:
                    farthest, deviation = k, distance
                is_inside = 0 < along < 1 and ((head - tail).conjugate() * offset).imag > 0
                radius = radius if is_inside else max(radius, distance)
            if deviation > limits[start]:
                ends[depth] = farthest
                depth += 1
            else:
                kept[start + first % size], radii[start + first % size] = True, radius
                first, depth = last, depth - 1
