"""The rest mesh in the optimiser's layout: the paper's gradient operator G and weights w."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from ...arrays import Bools, Compact1, Compact2, Floats, Floats1, Floats4, Ints, arange, cumsum
from ...geometry.groups import Runs
from ...geometry.measures import signed_areas
from ...runtime import threads
from .graph import VertexGraph
from .tiles import LANES

# Elements per range: below this, a second thread costs more than it saves.
_GRAIN_SIZE = 2048
_MAX_RANGES = 32
# A range of vertices has at least this many, and is at least this many bandwidths long.
_MIN_VERTICES, _MIN_BANDWIDTHS = 1000, 4
# No element weighs less than this fraction of its piece's mean. A lighter one degenerates at no
# cost, and then blocks every step of the line search.
MIN_WEIGHT = 1e-4

# Ranges (start, stop), grouped by colour. Those of one colour can be worked on at the same time.
ColouredRanges = list[list[tuple[int, int]]]


def padded(values: np.ndarray) -> np.ndarray:
    """Per-element values, with the last repeated to fill the last tile."""
    return np.concatenate([values, np.repeat(values[-1:], -len(values) % LANES, axis=0)])


def tiled(matrices: Floats) -> Floats4:
    """Matrices (m, d, d) as tiles (tiles, d, d, LANES)."""
    (m, d, _), whole = matrices.shape, len(matrices) // LANES
    tiles = np.empty((-(-m // LANES), d, d, LANES))
    by_element = tiles.transpose(0, 3, 1, 2)
    by_element[:whole] = matrices[: whole * LANES].reshape(-1, LANES, d, d)
    by_element[whole:] = padded(matrices[whole * LANES :]).reshape(-1, LANES, d, d)
    return tiles


def untiled(tiles: Floats4, count: int) -> Floats:
    """The first `count` matrices of some tiles, as (m, d, d)."""
    return tiles.transpose(0, 3, 1, 2).reshape(-1, *tiles.shape[1:3])[:count]


@dataclass(frozen=True)
class RestMesh:
    """Elements in the order of a `Numbering`. Per-element arrays are padded to whole tiles."""

    padded_elements: Compact2  # (padded m, d + 1) vertices
    inverses: Floats4  # of the rest edge matrices: an element's Jacobian is its edges times this
    weights: Floats1  # (padded m,) area or volume, times stiffness; zero in the padding
    vertex_runs: Runs  # one run for each piece, or connected component
    element_runs: Runs

    @classmethod
    def of(cls, elements: Compact2, inverses: Floats, weights: Floats, pieces: Ints) -> "RestMesh":
        """From elements (m, d + 1) grouped by piece, and the first vertex of each piece."""
        vertex_runs = Runs(pieces)
        starts = np.array([0, len(elements)])
        if len(vertex_runs) > 1:
            starts = np.searchsorted(vertex_runs.containing(elements[:, 0]), arange(len(pieces)))
        runs = Runs(starts)
        floors = runs.broadcast(MIN_WEIGHT * runs.sum(weights) / runs.sizes)
        weights = np.append(np.maximum(weights, floors), np.zeros(-len(weights) % LANES))
        return cls(padded(elements), tiled(inverses), weights, vertex_runs, runs)

    @property
    def d(self) -> int:
        """2 for triangles, 3 for tetrahedra."""
        return self.inverses.shape[1]

    @property
    def n(self) -> int:
        """The number of vertices."""
        return int(self.vertex_runs.starts[-1])

    @property
    def m(self) -> int:
        """The number of elements."""
        return int(self.element_runs.starts[-1])

    @property
    def elements(self) -> Compact2:
        """(m, d + 1), without the padding."""
        return self.padded_elements[: self.m]

    @cached_property
    def piece_weights(self) -> Floats:
        """The total weight of each piece."""
        return self.element_runs.sum(self.weights)

    @cached_property
    def measures(self) -> Floats:
        """(m,) each element's area or volume at rest."""
        a = self.inverses
        if self.d == 2:
            determinants = 2 * (a[:, 0, 0] * a[:, 1, 1] - a[:, 0, 1] * a[:, 1, 0])
        else:
            determinants = 6 * (a[:, 0] * np.cross(a[:, 1], a[:, 2], axis=1)).sum(1)
        return 1 / np.abs(determinants.ravel()[: self.m])

    @cached_property
    def piece_lengths(self) -> Floats:
        """The side of a square or cube of about each piece's area or volume."""
        return self.element_runs.sum(self.measures) ** (1 / self.d)

    @property
    def graph(self) -> VertexGraph:
        """The vertex adjacency, built on first use."""
        # In Python 3.11, a `cached_property` would make other meshes' threads wait meanwhile.
        if "graph" not in vars(self):
            vars(self)["graph"] = VertexGraph(self.elements, self.n)
        return vars(self)["graph"]

    def area_ratios(self, uv: Floats) -> Floats:
        """Each piece's unsigned area in a map (n, 2), over its area at rest; 1 if it has none."""
        areas = self.element_runs.sum(np.abs(signed_areas(uv, self.elements)))
        ratios = areas / self.piece_lengths**2
        return np.where(ratios > 0, ratios, 1.0)

    def subset(self, pieces: Bools) -> "RestMesh":
        """The mesh of these pieces alone."""
        return self.submesh(self.element_runs.broadcast(pieces))[0]

    def submesh(self, elements: Bools) -> tuple["RestMesh", Bools]:
        """The mesh of these elements alone, and (n,) which vertices it has."""
        chosen, vertices = np.flatnonzero(elements), np.zeros(self.n, bool)
        vertices[self.padded_elements[chosen]] = True
        table = (cumsum(vertices, dtype=np.int32) - 1)[self.padded_elements[chosen]]
        inverses = self.inverses[chosen // LANES, :, :, chosen % LANES]
        pieces = self.vertex_runs.keeping(vertices).starts
        mesh = RestMesh.of(table, inverses, self.weights[chosen], pieces)
        return mesh, vertices

    def as_one_piece(self) -> "RestMesh":
        """The same mesh, for constraints that couple its pieces."""
        vertices, elements = Runs(np.array([0, self.n])), Runs(np.array([0, self.m]))
        return replace(self, vertex_runs=vertices, element_runs=elements)

    def resized(self, scales: Floats) -> "RestMesh":
        """The rest shape with each piece's lengths times its scale."""
        per_lane = padded(self.element_runs.broadcast(scales)).reshape(-1, 1, 1, LANES)
        mesh = replace(self, inverses=self.inverses / per_lane)
        vars(mesh)["graph"] = self.graph
        return mesh

    def run(self, kernel: Callable[..., Any], *args: Any) -> None:
        """`kernel(first tile, last tile + 1, padded_elements, inverses, *args)` on all tiles.

        It is threaded, yet may add to its elements' vertices: concurrent ranges share none.
        """
        arguments = self.padded_elements, self.inverses, *args
        for ranges in self._tile_ranges:
            threads.parallel_calls(kernel, ranges, *arguments)

    @cached_property
    def vertex_ranges(self) -> ColouredRanges:
        """Ranges of vertices. No edge is longer, in the numbering, than a quarter of one."""
        lowest, highest = self._tile_spans
        size = max(_MIN_VERTICES, _MIN_BANDWIDTHS * int((highest - lowest).max()))
        return _even_and_odd(self.n, min(self.n // size // 4 * 4, _MAX_RANGES) or 1)

    @cached_property
    def _tile_ranges(self) -> ColouredRanges:
        """Ranges of tiles, such that only adjacent ones share a vertex."""
        (lowest, highest), count = self._tile_spans, _MAX_RANGES
        while count >= 4:
            starts = len(lowest) * arange(count) // count
            if count * count * _GRAIN_SIZE <= 4 * self.m:
                reached = np.maximum.accumulate(np.maximum.reduceat(highest, starts))
                if (reached[:-2] < np.minimum.reduceat(lowest, starts)[2:]).all():
                    return _even_and_odd(len(lowest), count)
            count //= 2
        return _even_and_odd(len(lowest), 1)

    @cached_property
    def _tile_spans(self) -> tuple[Compact1, Compact1]:
        """Each tile's lowest and highest vertex, which breadth-first order keeps close."""
        tiles = self.padded_elements.reshape(len(self.inverses), -1)
        return tiles.min(1), tiles.max(1)


def _even_and_odd(length: int, count: int) -> ColouredRanges:
    """`range(length)` in `count` equal ranges: the even ones, then any odd ones."""
    ranges = list(pairwise(length * k // count for k in range(count + 1)))
    return [ranges[::2], ranges[1::2]] if count > 1 else [ranges]
