"""The numerical factor, and how its work is shared among threads."""

import threading
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from ..arrays import Floats
from ..integers import arange
from ..runtime import threads
from ..runtime.progress import Progress
from . import factorisation, substitution
from .analysis import WIDEST, Analysis

STEP = 1_000_000  # entries factored between two looks at `progress`: under a tenth of a second
LEAST_SHARED_SOLVE = 300_000  # entries; a smaller factor is read before a second thread wakes
# Shares of the diagonal that are added to it in turn, until no pivot is lost to rounding.
DAMPINGS = 1e-12, 1e-9, 1e-6


class NotDefinite(ArithmeticError):
    """A matrix is further from positive definite than rounding explains, or is not finite."""


class Cholesky:
    """A = L Lᵀ, for matrices on the graph of `analysis` with `block` (1 to 3) unknowns a node."""

    def __init__(self, analysis: Analysis, block: int) -> None:
        if block not in (1, 2, 3):
            raise ValueError(f"a node has 1, 2 or 3 unknowns, not {block}")
        self.analysis, self.block = analysis, block
        self._starts = analysis.panel_starts(block)
        self._factor = np.empty(self._starts[-1])
        self._tallest = block * int(np.diff(analysis.row_starts).max(initial=0)) + 3
        starts = analysis.branch_starts.tolist()
        self._branches = list(pairwise(starts))
        self._trunk = starts[-1], len(self._starts) - 1
        self._factored = False

    def factor_definite(self, values: Floats, progress: Progress | None = None) -> None:
        """`factor`, for a matrix that only rounding can keep from being positive definite.

        If a pivot is lost, the diagonal is damped as by Levenberg and Marquardt. If that is not
        enough this raises `NotDefinite`, and leaves the factor with its pivots replaced.
        """
        if not (replaced := self.factor(values, progress)):
            return
        graph, block = self.analysis, self.block
        on_diagonal = np.repeat(arange(graph.nodes), np.diff(graph.indptr)) == graph.indices
        diagonal = on_diagonal[:, None, None] * np.eye(block)
        for damping in DAMPINGS:
            damped = values.reshape(diagonal.shape) * (1 + damping * diagonal)
            if not (replaced := self.factor(damped, progress)):
                return
        raise NotDefinite(f"{replaced} of {graph.nodes * block} pivots are not positive")

    def factor(self, values: Floats, progress: Progress | None = None) -> int:
        """Factor the symmetric matrix with these blocks (nnz, block, block), in the graph's order.

        A pivot that is not positive is replaced, which spoils only its own connected component.
        Returns how many were.
        """
        graph, block = self.analysis, self.block
        progress = progress or Progress()
        values = np.ascontiguousarray(values, np.float64).reshape(-1)
        if len(values) != len(graph.indices) * block**2:
            raise ValueError(f"expected {len(graph.indices)} blocks of {block} by {block} values")
        self._factored = False
        arrays: tuple[Any, ...] = (
            *(block, graph.indptr, graph.indices, values, graph.order, graph.column),
            *(graph.column_starts, graph.row_starts, graph.rows, graph.update_starts),
            *(graph.updates, self._starts, self._factor, np.empty(block * graph.nodes)),
        )
        scratch = threading.local()
        frontier = _Frontier()

        def run(first: int, stop: int, since: int, until: int) -> int:
            progress.check()
            if not hasattr(scratch, "arrays"):
                scratch.arrays = self._scratch()
            return factorisation.factor_panels(first, stop, since, until, *arrays, *scratch.arrays)

        def work(task: tuple[int, int]) -> int:
            first, stop = task
            replaced = since = 0
            try:
                if first >= self._trunk[0]:
                    # Take the updates that are ready, while other threads finish the rest.
                    while (until := frontier.beyond(since, first)) < first:
                        run(first, stop, since, until)
                        since = until
                while first < stop:
                    step = int(self._starts.searchsorted(self._starts[first] + STEP))
                    replaced += run(first, min(step, stop), since, stop)
                    first = step
            finally:
                frontier.finish(*task)  # after an error too, so that no thread waits for ever
            return replaced

        trunk = [self._trunk]
        if self._branches and threads.thread_count() > 1:
            trunk = [(panel, panel + 1) for panel in range(*self._trunk)]
        replaced = sum(threads.each(work, self._branches + trunk))
        self._factored = True
        return replaced

    def _scratch(self) -> tuple[np.ndarray, ...]:
        """What one thread needs for `factor_panels`."""
        widest, lanes = WIDEST * self.block, factorisation.LANES
        strips = widest // lanes + 1
        packed = _aligned_zeros(strips * (widest + 1) * lanes)
        local = np.empty(self.analysis.nodes, np.int32)
        return local, packed, np.empty(2 * strips, np.int64), np.empty(self._tallest, np.int64)

    def solve(self, rhs: Floats) -> Floats:
        """The solution for `rhs` (n * block,) or (n * block, k), with k up to 4, in its shape."""
        graph, block, lanes = self.analysis, self.block, substitution.LANES
        size = graph.nodes * block
        if not self._factored:
            raise ValueError("there is nothing to solve with until a matrix has been factored")
        columns = np.ascontiguousarray(rhs if rhs.ndim != 1 else rhs[:, None], np.float64)
        if columns.ndim != 2 or len(columns) != size or columns.shape[1] > lanes:
            raise ValueError(f"expected {size} rows and up to {lanes} columns, not {rhs.shape}")
        solution = np.empty_like(columns)

        # After the unknowns, each branch has its own copy of the trunk's to add its updates to.
        trunk = int(graph.column_starts[self._trunk[0]])
        shared = graph.nodes - trunk
        x = _aligned_zeros((graph.nodes + len(self._branches) * shared) * block * lanes)
        layout = graph.column_starts, graph.row_starts, graph.rows, graph.order, self._starts
        arrays = (block, *layout, self._factor, x)

        def forward(panels: tuple[int, int], shift: int = 0) -> None:
            targets = np.empty(self._tallest, np.int64)
            arguments: Any = *panels, trunk, shift, *arrays, columns, targets
            substitution.forward(*arguments)

        def backward(panels: tuple[int, int]) -> None:
            sources = np.empty(self._tallest, np.int64)
            arguments: Any = *panels, *arrays, solution, sources
            substitution.backward(*arguments)

        each = threads.each if len(self._factor) >= LEAST_SHARED_SOLVE else _in_turn
        each(lambda k: forward(self._branches[k], (k + 1) * shared), range(len(self._branches)))
        if self._branches and shared:
            copies = x[trunk * block * lanes :].reshape(len(self._branches) + 1, -1)
            copies[0] = copies[1:].sum(0)
        forward(self._trunk)
        backward(self._trunk)
        each(backward, self._branches[::-1])
        return solution.reshape(rhs.shape)


def _aligned_zeros(count: int) -> Floats:
    """Zeros that start on a cache line, so that no vector straddles two."""
    spare = np.zeros(count + 8)
    return spare[-spare.ctypes.data % 64 // 8 :][:count]


def _in_turn(work: Callable[[Any], Any], items: Sequence[Any]) -> list[Any]:
    return [work(item) for item in items]


class _Frontier:
    """How many panels, counting from the first, are finished."""

    def __init__(self) -> None:
        self._count = 0
        self._ahead: dict[int, int] = {}
        self._moved = threading.Condition()

    def finish(self, first: int, stop: int) -> None:
        with self._moved:
            self._ahead[first] = stop
            while self._count in self._ahead:
                self._count = self._ahead.pop(self._count)
            self._moved.notify_all()

    def beyond(self, known: int, enough: int) -> int:
        """Wait until more than `known` panels are finished, or `enough`; return how many are."""
        with self._moved:
            self._moved.wait_for(lambda: self._count > known or self._count >= enough)
            return self._count
