"""The numeric Cholesky factor, and the scheduling of its factorisation and solves on threads."""

import threading
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from ..arrays import Floats, arange
from ..runtime import threads
from ..runtime.progress import Progress
from . import factorisation, substitution
from .analysis import MAX_PANEL_WIDTH, Analysis

ENTRIES_PER_CHECK = 1_000_000  # factored between checks of `progress`: under a tenth of a second
MIN_PARALLEL_SOLVE = 300_000  # entries; a smaller factor is read before a second thread wakes
# Fractions of the diagonal that are added to it in turn, until no pivot is lost to rounding.
DAMPINGS = 1e-12, 1e-9, 1e-6


class NotDefinite(ArithmeticError):
    """A matrix is further from positive definite than rounding explains, or is not finite."""


class Cholesky:
    """A = L Lᵀ, for matrices on the graph of `analysis` with `block` (1 to 3) unknowns per node."""

    def __init__(self, analysis: Analysis, block: int) -> None:
        if block not in (1, 2, 3):
            raise ValueError(f"a node has 1, 2 or 3 unknowns, not {block}")
        self.analysis, self.block = analysis, block
        self._starts = analysis.panel_starts(block)
        self._factor = np.empty(self._starts[-1])
        self._max_height = block * int(np.diff(analysis.row_starts).max(initial=0)) + 3
        starts = analysis.subforest_starts.tolist()
        self._subforests = list(pairwise(starts))
        self._top = starts[-1], len(self._starts) - 1
        self.is_factored = False  # false again from the start of each factorisation to its end

    def factor_definite(self, values: Floats, progress: Progress | None = None) -> None:
        """`factor`, for a matrix that is positive definite up to rounding error.

        If a pivot is not positive, retry with Levenberg-Marquardt damping of the diagonal. If that
        is not enough, raise `NotDefinite`, and leave the factor with its pivots replaced.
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
        """Factor the symmetric matrix with these blocks (nnz, block, block), in CSR order.

        A pivot that is not positive is replaced, which affects only its own connected component.
        Returns the number of replaced pivots.
        """
        graph, block = self.analysis, self.block
        progress = progress or Progress()
        values = np.ascontiguousarray(values, np.float64).reshape(-1)
        if len(values) != len(graph.indices) * block**2:
            raise ValueError(f"expected {len(graph.indices)} blocks of {block} by {block} values")
        self.is_factored = False
        arrays: tuple[Any, ...] = (
            *(block, graph.indptr, graph.indices, values, graph.order, graph.column),
            *(graph.column_starts, graph.row_starts, graph.rows, graph.update_starts),
            *(graph.updates, self._starts, self._factor, np.empty(block * graph.nodes)),
        )
        local = threading.local()
        finished = _FinishedPanels()

        def run(first: int, stop: int, applied: int, ready: int) -> int:
            progress.check()
            if not hasattr(local, "workspace"):
                local.workspace = self._workspace()
            return factorisation.factor_panels(
                first, stop, applied, ready, *arrays, *local.workspace
            )

        def work(task: tuple[int, int]) -> int:
            first, stop = task
            replaced = applied = 0
            try:
                if first >= self._top[0]:
                    # Apply the updates that are ready, while other threads finish the rest.
                    while (ready := finished.wait_beyond(applied, first)) < first:
                        run(first, stop, applied, ready)
                        applied = ready
                while first < stop:
                    step = int(self._starts.searchsorted(self._starts[first] + ENTRIES_PER_CHECK))
                    replaced += run(first, min(step, stop), applied, stop)
                    first = step
            finally:
                finished.add(*task)  # after an error too, so that no thread waits for ever
            return replaced

        top = [self._top]
        if self._subforests and threads.thread_count() > 1:
            top = [(panel, panel + 1) for panel in range(*self._top)]
        replaced = sum(threads.parallel_map(work, self._subforests + top))
        self.is_factored = True
        return replaced

    def _workspace(self) -> tuple[np.ndarray, ...]:
        """What one thread needs for `factor_panels`."""
        max_width, lanes = MAX_PANEL_WIDTH * self.block, factorisation.LANES
        strips = max_width // lanes + 1
        packed = _aligned_zeros(strips * (max_width + 1) * lanes)
        relative_rows = np.empty(self.analysis.nodes, np.int32)
        targets = np.empty(self._max_height, np.int64)
        return relative_rows, packed, np.empty(2 * strips, np.int64), targets

    def solve(self, rhs: Floats) -> Floats:
        """The solution for `rhs` (n * block,) or (n * block, k), with k up to 4, in its shape."""
        graph, block, lanes = self.analysis, self.block, substitution.LANES
        size = graph.nodes * block
        if not self.is_factored:
            raise ValueError("there is nothing to solve with until a matrix has been factored")
        columns = np.ascontiguousarray(rhs if rhs.ndim != 1 else rhs[:, None], np.float64)
        if columns.ndim != 2 or len(columns) != size or columns.shape[1] > lanes:
            raise ValueError(f"expected {size} rows and up to {lanes} columns, not {rhs.shape}")
        solution = np.empty_like(columns)

        # After the unknowns, each subforest has its own copy of the top's, for its updates.
        subforests = self._subforests
        top = int(graph.column_starts[self._top[0]])
        top_nodes = graph.nodes - top
        x = _aligned_zeros((graph.nodes + len(subforests) * top_nodes) * block * lanes)
        layout = graph.column_starts, graph.row_starts, graph.rows, graph.order, self._starts
        arrays = (block, *layout, self._factor, x)

        def forward(panels: tuple[int, int], shift: int = 0) -> None:
            targets = np.empty(self._max_height, np.int64)
            arguments: Any = *panels, top, shift, *arrays, columns, targets
            substitution.forward(*arguments)

        def backward(panels: tuple[int, int]) -> None:
            sources = np.empty(self._max_height, np.int64)
            arguments: Any = *panels, *arrays, solution, sources
            substitution.backward(*arguments)

        map_tasks = threads.parallel_map if len(self._factor) >= MIN_PARALLEL_SOLVE else _serial_map
        map_tasks(lambda k: forward(subforests[k], (k + 1) * top_nodes), range(len(subforests)))
        if subforests and top_nodes:
            copies = x[top * block * lanes :].reshape(len(subforests) + 1, -1)
            copies[0] = copies[1:].sum(0)
        forward(self._top)
        backward(self._top)
        map_tasks(backward, subforests[::-1])
        return solution.reshape(rhs.shape)


def _aligned_zeros(count: int) -> Floats:
    """Zeros that start on a cache line, so that no vector straddles two."""
    padded = np.zeros(count + 8)
    return padded[-padded.ctypes.data % 64 // 8 :][:count]


def _serial_map(work: Callable[[Any], Any], items: Sequence[Any]) -> list[Any]:
    return [work(item) for item in items]


class _FinishedPanels:
    """A thread-safe count of how many consecutive panels, from the first, are factored."""

    def __init__(self) -> None:
        self._count = 0
        self._out_of_order: dict[int, int] = {}
        self._changed = threading.Condition()

    def add(self, first: int, stop: int) -> None:
        with self._changed:
            self._out_of_order[first] = stop
            while self._count in self._out_of_order:
                self._count = self._out_of_order.pop(self._count)
            self._changed.notify_all()

    def wait_beyond(self, known: int, enough: int) -> int:
        """Wait until the count exceeds `known` or reaches `enough`, and return it."""
        with self._changed:
            self._changed.wait_for(lambda: self._count > known or self._count >= enough)
            return self._count
