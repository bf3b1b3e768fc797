"""Symbolic analysis: the ordering and structure of a Cholesky factor, from the graph alone.

The factor is a sequence of panels: supernodes, with the wide ones split. Each is stored as a dense
row-major block, diagonal block first. Sizes here count nodes; the block size scales them.

Panels are sorted into subforests: groups of whole subtrees of the elimination tree, which can be
factored independently. Last comes the top of the tree, which depends on them all.
"""

import numpy as np

from ..arrays import Compact1, Compact2, Floats1, Ints, Ints1, arange, cumsum
from ..runtime.kernels import kernel
from ..runtime.progress import Progress
from . import simd
from .ordering import fill_reducing_order
from .supernodes import ROOT, Supernodes, find_supernodes

MAX_PANEL_WIDTH = 40  # nodes: the packed rows stay in cache, and the unused triangle is small
PADDING = 8  # entries after each panel, for vectors that overrun its last row
SUBFORESTS = 8  # roughly; more would enlarge the top, which `solve` handles on one thread
MIN_SUBFOREST_WORK = 200_000  # multiplications at block size 1; less is not worth a thread


class Analysis:
    """The fill-reducing ordering and symbolic factorisation of a symmetric graph on n nodes.

    `indptr` (n + 1,) and `indices` (nnz,) are its CSR pattern: both triangles and the diagonal.
    """

    def __init__(self, indptr: Ints1, indices: Compact1, progress: Progress | None = None) -> None:
        progress = progress or Progress()
        self.indptr = indptr = np.ascontiguousarray(indptr, np.int64)
        self.indices = indices = np.ascontiguousarray(indices, np.int32)
        self.nodes = count = len(indptr) - 1
        _check_pattern(indptr, indices)
        order = fill_reducing_order(indptr, indices, progress)
        supernodes = find_supernodes(indptr, indices, order, progress)
        subforest, top = _subforests(supernodes)

        # Sort the supernodes by subforest, and split the wide ones into panels.
        sequence = np.argsort(subforest, kind="stable")
        width = supernodes.width[sequence]
        panel_counts = -(-width // MAX_PANEL_WIDTH)
        first_column, first_panel = np.empty((2, len(sequence)), np.int64)
        first_column[sequence] = _offsets(width)[:-1]
        first_panel[sequence] = _offsets(panel_counts)[:-1]
        supernode = np.repeat(sequence, panel_counts)
        panels = arange(len(supernode))
        skipped = MAX_PANEL_WIDTH * (panels - first_panel[supernode])
        remaining = supernodes.width[supernode] - skipped
        parent_supernode = supernodes.parent[supernode]
        parent = np.where(remaining > MAX_PANEL_WIDTH, panels + 1, first_panel[parent_supernode])

        self.column_starts = np.append(first_column[supernode] + skipped, count)  # (panels + 1,)
        heights = remaining + supernodes.below[supernode]
        self.row_starts = _offsets(heights)  # (panels + 1,) into `rows`
        # (subforests + 1,) the first panel of each subforest, and of the top
        self.subforest_starts = np.searchsorted(subforest[supernode], arange(top + 1))
        self.order = np.empty(count, np.int32)  # the node of each column
        self.column = np.full(count, -1, np.int32)  # the column of each node
        of_node = supernodes.of_node
        _number_columns(indptr, indices, order, of_node, first_column, self.order, self.column)
        progress.check()

        panel_of = np.repeat(panels.astype(np.int32), np.diff(self.column_starts))
        entry_panel = first_panel.astype(np.int32)[of_node]
        self.rows = np.empty(self.row_starts[-1], np.int32)  # of each panel in turn, ascending
        # An update is (source panel, its first row that is a column of the target panel).
        # They are sorted by target, then by source.
        self.update_starts = np.zeros(len(supernode) + 1, np.int64)
        updates = np.empty((len(self.rows) - count, 2), np.int32)
        _symbolic_factorisation(
            *(indptr, indices, self.order, entry_panel, panel_of, parent, self.column_starts),
            *(self.row_starts, self.row_starts[:-1].copy(), self.rows, self.update_starts, updates),
        )
        self.updates = updates[: self.update_starts[-1]].copy()

    def panel_starts(self, block: int) -> Ints:
        """Where each panel's entries begin in a factor, and where the last one's end."""
        entries = np.diff(self.column_starts) * np.diff(self.row_starts)
        return _offsets(block**2 * entries + PADDING)

    def memory(self, block: int) -> int:
        """The bytes that a factor with `block` unknowns per node will need, with its workspace."""
        return 8 * (int(self.panel_starts(block)[-1]) + 5 * block * self.nodes)


def _check_pattern(indptr: Ints1, indices: Compact1) -> None:
    """Reject a malformed pattern here, because the kernels check no bounds."""
    count = len(indptr) - 1
    if count < 0 or indptr[0] != 0 or indptr[-1] != len(indices) or (np.diff(indptr) < 1).any():
        raise ValueError("indptr must rise from 0 to len(indices), with an entry in every row")
    if count and not 0 <= indices.min() <= indices.max() < count:
        raise ValueError(f"indices must lie between 0 and {count - 1}")
    if not _is_symmetric(indptr, indices, indptr[:-1].copy()):
        raise ValueError("the pattern must be symmetric, with its diagonal and with sorted rows")


@kernel
def _is_symmetric(indptr: Ints1, indices: Compact1, cursor: Ints1) -> bool:
    for row in range(len(cursor)):
        diagonals = 0
        for entry in range(indptr[row], indptr[row + 1]):
            other = indices[entry]
            diagonals += other == row
            if cursor[other] == indptr[other + 1] or indices[cursor[other]] != row:
                return False
            cursor[other] += 1
        if diagonals != 1:
            return False
    return True


def _offsets(sizes: Ints | Compact1) -> Ints:
    offsets = np.zeros(len(sizes) + 1, np.int64)
    offsets[1:] = cumsum(sizes)
    return offsets


def _subforests(supernodes: Supernodes) -> tuple[Ints, int]:
    """Each supernode's subforest, and the number of the top, which is the highest.

    The top has all of a small factor, and none of a graph of many small components.
    """
    _, parent, width, below = supernodes
    work = width * (below + width / 2) ** 2
    max_work = max(work.sum() / SUBFORESTS, MIN_SUBFOREST_WORK)
    subforest = np.zeros(len(work), np.int64)
    if work.sum() <= 2 * max_work:
        return subforest, 0
    return subforest, _group_subtrees(parent, work, max_work, subforest)


@kernel
def _group_subtrees(parent: Compact1, work: Floats1, max_work: float, subforest: Ints1) -> int:
    """Pack whole subtrees into subforests of up to `max_work` each. Overwrites `work`."""
    for supernode in range(len(parent)):
        if parent[supernode] != ROOT:
            work[parent[supernode]] += work[supernode]
    group, group_work = 0, 0.0
    for supernode in range(len(parent) - 1, -1, -1):
        if work[supernode] > max_work:
            subforest[supernode] = -1
        elif parent[supernode] != ROOT and subforest[parent[supernode]] >= 0:
            subforest[supernode] = subforest[parent[supernode]]
        else:
            if group_work + work[supernode] > max_work:
                group, group_work = group + 1, 0.0
            subforest[supernode] = group
            group_work += work[supernode]
    for supernode in range(len(parent)):
        if subforest[supernode] < 0:
            subforest[supernode] = group + 1
    return group + 1


@kernel
def _number_columns(
    indptr: Ints1,
    indices: Compact1,
    eliminated: Compact1,
    supernode: Compact1,
    next_column: Ints1,
    order: Compact1,
    column: Compact1,
) -> None:
    """Order the columns within each supernode by when the elimination first touches them.

    Any order would do, but in this one an update falls on a few ranges of adjacent columns.
    """
    for k in range(len(eliminated)):
        node = eliminated[k]
        for entry in range(indptr[node], indptr[node + 1]):
            other = indices[entry]
            if column[other] < 0:
                column[other] = next_column[supernode[other]]
                order[column[other]] = other
                next_column[supernode[other]] += 1


@kernel
def _symbolic_factorisation(
    indptr: Ints1,
    indices: Compact1,
    order: Compact1,
    first_panel: Compact1,
    panel_of: Compact1,
    parent: Ints1,
    column_starts: Ints1,
    row_starts: Ints1,
    ends: Ints1,
    rows: Compact1,
    update_starts: Ints1,
    updates: Compact2,
) -> None:
    """List each panel's rows and updates, by traversing the row subtrees of the elimination tree.

    A row belongs to the panels on the paths from its nonzeros up to its diagonal. A path starts at
    the `first_panel` of the nonzero's supernode, since all the panels of a supernode have that row.
    """
    panels = len(parent)
    indptr, indices, order, first_panel = simd.pointers((indptr, indices, order, first_panel))
    panel_of, parent, column_starts = simd.pointers((panel_of, parent, column_starts))
    row_starts, ends, rows, updates = simd.pointers((row_starts, ends, rows, updates))
    for panel in range(panels):
        for row in range(column_starts[panel], column_starts[panel + 1]):
            rows[ends[panel]] = row
            ends[panel] += 1
        for row in range(column_starts[panel], column_starts[panel + 1]):
            node = order[row]
            for entry in range(indptr[node], indptr[node + 1]):
                source = first_panel[indices[entry]]
                while source < panel and rows[ends[source] - 1] != row:
                    if rows[ends[source] - 1] < column_starts[panel]:
                        update_starts[panel + 1] += 1
                    rows[ends[source]] = row
                    ends[source] += 1
                    source = parent[source]
    for panel in range(panels):
        update_starts[panel + 1] += update_starts[panel]
        ends[panel] = update_starts[panel]
    for source in range(panels):
        target = source
        for slot in range(row_starts[source], row_starts[source + 1]):
            if panel_of[rows[slot]] != target:
                target = panel_of[rows[slot]]
                updates[2 * ends[target]] = source
                updates[2 * ends[target] + 1] = slot - row_starts[source]
                ends[target] += 1
