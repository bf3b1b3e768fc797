"""The layout of a Cholesky factor: all that depends on the graph alone.

The factor is a sequence of panels: runs of columns, stored as one dense row-major block that has
the panel's own rows first. Everything here counts nodes; a block size scales it to unknowns.

Panels are sorted into branches of the elimination tree, which need nothing of each other, followed
by the trunk, which needs them all.
"""

import numpy as np

from ..arrays import Compact1, Compact2, Floats1, Ints, Ints1
from ..integers import arange, cumsum
from ..runtime.kernels import kernel
from ..runtime.progress import Progress
from . import simd
from .ordering import fill_reducing_order
from .supernodes import ROOT, Supernodes, find_supernodes

WIDEST = 40  # nodes in a panel: its packed rows stay in cache, and its unused triangle is small
PADDING = 8  # entries after each panel, for vectors that overrun its last row
BRANCHES = 8  # about how many; more leave more to the trunk, which `solve` takes on one thread
LEAST_BRANCH = 200_000  # multiplications, at one unknown a node; less is not worth a thread


class Analysis:
    """The order and the panels for a symmetric graph on n nodes.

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
        branch = _branches(supernodes)

        # Lay the supernodes out branch by branch, and slice the wide ones into panels.
        sequence = np.argsort(branch, kind="stable")
        width, slices = supernodes.width[sequence], -(-supernodes.width[sequence] // WIDEST)
        first_column, first_panel = np.empty((2, len(sequence)), np.int64)
        first_column[sequence], first_panel[sequence] = _offsets(width)[:-1], _offsets(slices)[:-1]
        owner = np.repeat(sequence, slices)
        panels = arange(len(owner))
        skipped = WIDEST * (panels - first_panel[owner])
        left = supernodes.width[owner] - skipped
        above = supernodes.parent[owner]
        parent = np.where(left > WIDEST, panels + 1, first_panel[above])

        self.column_starts = np.append(first_column[owner] + skipped, count)  # (panels + 1,)
        self.row_starts = _offsets(left + supernodes.below[owner])  # (panels + 1,) into `rows`
        # (branches + 1,) the first panel of each branch, and of the trunk
        self.branch_starts = np.searchsorted(branch[owner], arange(branch.max(initial=0) + 1))
        self.order = np.empty(count, np.int32)  # the node of each column
        self.column = np.full(count, -1, np.int32)  # the column of each node
        _number(indptr, indices, order, supernodes.of_node, first_column, self.order, self.column)
        progress.check()

        panel_of = np.repeat(panels.astype(np.int32), np.diff(self.column_starts))
        entry_panel = first_panel.astype(np.int32)[supernodes.of_node]
        self.rows = np.empty(self.row_starts[-1], np.int32)  # of each panel in turn, ascending
        # An update is (source panel, its first row among the target's columns). By target, source.
        self.update_starts = np.zeros(len(owner) + 1, np.int64)
        updates = np.empty((len(self.rows) - count, 2), np.int32)
        _list_rows(
            *(indptr, indices, self.order, entry_panel, panel_of, parent, self.column_starts),
            *(self.row_starts, self.row_starts[:-1].copy(), self.rows, self.update_starts, updates),
        )
        self.updates = updates[: self.update_starts[-1]].copy()

    def panel_starts(self, block: int) -> Ints:
        """Where each panel's entries begin in a factor, and where the last one's end."""
        entries = np.diff(self.column_starts) * np.diff(self.row_starts)
        return _offsets(block**2 * entries + PADDING)

    def memory(self, block: int) -> int:
        """The bytes that a factor with `block` unknowns a node will need, with its workspace."""
        return 8 * (int(self.panel_starts(block)[-1]) + 5 * block * self.nodes)


def _check_pattern(indptr: Ints1, indices: Compact1) -> None:
    """Kernels trust their indices, so a malformed pattern must stop here."""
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


def _branches(supernodes: Supernodes) -> Ints:
    """Each supernode's branch. The trunk has the highest number; a small factor is all trunk."""
    _, parent, width, below = supernodes
    work = width * (below + width / 2) ** 2
    share = max(work.sum() / BRANCHES, LEAST_BRANCH)
    branch = np.zeros(len(work), np.int64)
    if work.sum() > 2 * share:
        _share_out(parent, work, share, branch)
    return branch


@kernel
def _share_out(parent: Compact1, work: Floats1, share: float, branch: Ints1) -> None:
    """Fill branches with whole subtrees, up to `share` of work each."""
    for child in range(len(parent)):
        if parent[child] != ROOT:
            work[parent[child]] += work[child]
    current, load = 0, 0.0
    for child in range(len(parent) - 1, -1, -1):
        if work[child] > share:
            branch[child] = -1
        elif parent[child] != ROOT and branch[parent[child]] >= 0:
            branch[child] = branch[parent[child]]
        else:
            if load + work[child] > share:
                current, load = current + 1, 0.0
            branch[child] = current
            load += work[child]
    for child in range(len(parent)):
        if branch[child] < 0:
            branch[child] = current + 1


@kernel
def _number(
    indptr: Ints1,
    indices: Compact1,
    eliminated: Compact1,
    supernode: Compact1,
    next_column: Ints1,
    order: Compact1,
    column: Compact1,
) -> None:
    """Number each supernode's nodes as elimination first touches them.

    Any order would do, but in this one an update lands on a few runs of adjacent columns.
    """
    for place in range(len(eliminated)):
        node = eliminated[place]
        for entry in range(indptr[node], indptr[node + 1]):
            other = indices[entry]
            if column[other] < 0:
                column[other] = next_column[supernode[other]]
                order[column[other]] = other
                next_column[supernode[other]] += 1


@kernel
def _list_rows(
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
    """Give each row to the panels on the tree's paths from its entries to its diagonal.

    A path starts at `first_panel`: that of the node's supernode, whose panels all share its rows.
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
        for place in range(row_starts[source], row_starts[source + 1]):
            if panel_of[rows[place]] != target:
                target = panel_of[rows[place]]
                updates[2 * ends[target]] = source
                updates[2 * ends[target] + 1] = place - row_starts[source]
                ends[target] += 1
