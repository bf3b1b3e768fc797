"""The elimination tree of an ordered graph, and its columns gathered into dense supernodes.

Columns are numbered by their place in the order. A parent always comes after its children.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Compact1, Ints1
from ..integers import arange
from ..runtime.kernels import kernel
from ..runtime.progress import Progress
from . import simd

ROOT = -1

# A supernode has a fixed cost, so a child joins its parent even if that stores some zeros: this
# many, and this share of the entries.
FREE_ZEROS = 40
ZERO_SHARE = 0.05


class Supernodes(NamedTuple):
    """Sets of columns that are stored with the same rows. Children come before their parents."""

    of_node: Compact1  # (n,) each node's supernode
    parent: Compact1  # (s,) or ROOT
    width: Compact1  # (s,) how many columns
    below: Compact1  # (s,) how many rows under the diagonal block


def find_supernodes(
    indptr: Ints1, indices: Compact1, order: Compact1, progress: Progress
) -> Supernodes:
    """Group the nodes, which are to be eliminated in `order` (n,)."""
    count = len(order)
    column, parent, postorder, below, link, last, width = np.empty((7, count), np.int32)
    column[order] = arange(count, dtype=np.int32)
    _elimination_tree(indptr, indices, order, column, parent, postorder, link, last)
    progress.check()
    _count_rows(indptr, indices, order, column, parent, postorder, below, link, last)
    progress.check()
    top = link
    _merge(parent, below, width, last, top, FREE_ZEROS, ZERO_SHARE)
    tops = postorder[top[postorder] == postorder]
    number = last
    number[tops] = arange(len(tops), dtype=np.int32)
    supernode = number[top]
    above = parent[tops]
    parents = np.where(above == ROOT, above, supernode[above])
    return Supernodes(supernode[column], parents, width[tops], below[tops])


@kernel
def _elimination_tree(
    indptr: Ints1,
    indices: Compact1,
    order: Compact1,
    column: Compact1,
    parent: Compact1,
    postorder: Compact1,
    shortcut: Compact1,
    size: Compact1,
) -> None:
    """Liu's algorithm. Fills `parent`, and `postorder`, in which every subtree is one run."""
    count = len(order)
    indptr, indices, order, column = simd.pointers((indptr, indices, order, column))
    parent, postorder, shortcut, size = simd.pointers((parent, postorder, shortcut, size))
    for j in range(count):
        parent[j] = shortcut[j] = ROOT
        size[j] = 1
        node = order[j]
        for entry in range(indptr[node], indptr[node + 1]):
            i = column[indices[entry]]
            while i < j:
                above = shortcut[i]
                shortcut[i] = j
                if above == ROOT:
                    parent[i] = j
                    size[j] += size[i]
                    break
                i = above
    free = shortcut  # from here on: the end of the room that is left for a column's children
    for j in range(count - 1, -1, -1):
        if parent[j] == ROOT:
            free[j] = count - 1
            count -= size[j]
        else:
            free[j] = free[parent[j]] - 1
            free[parent[j]] -= size[j]
        postorder[free[j]] = j


@kernel
def _count_rows(
    indptr: Ints1,
    indices: Compact1,
    order: Compact1,
    column: Compact1,
    parent: Compact1,
    postorder: Compact1,
    below: Compact1,
    link: Compact1,
    last: Compact1,
) -> None:
    """How many rows the factor has under each diagonal entry, without forming it.

    A row of the factor is the union of the tree's paths from the matrix's entries to the diagonal.
    Put +1 where a path starts and -1 where it meets the one before, or ends; then sum subtrees.
    """
    count = len(order)
    indptr, indices, order, column = simd.pointers((indptr, indices, order, column))
    parent, postorder, below, link, last = simd.pointers((parent, postorder, below, link, last))
    for j in range(count):
        below[j] = 0
        link[j] = j
        last[j] = ROOT
    for place in range(count):
        j = postorder[place]
        node = order[j]
        for entry in range(indptr[node], indptr[node + 1]):
            i = column[indices[entry]]
            if i <= j:
                continue
            below[j] += 1
            meeting = last[i]
            last[i] = j
            if meeting == ROOT:
                meeting = i
            while link[meeting] != meeting:
                link[meeting] = link[link[meeting]]
                meeting = link[meeting]
            below[meeting] -= 1
        if parent[j] != ROOT:
            link[j] = parent[j]
            below[parent[j]] += below[j]


@kernel
def _merge(
    parent: Compact1,
    below: Compact1,
    width: Compact1,
    zeros: Compact1,
    top: Compact1,
    free_zeros: int,
    zero_share: float,
) -> None:
    """Join children to their parents, from the leaves up. `top` is each supernode's last column."""
    for j in range(len(parent)):
        width[j], zeros[j], top[j] = 1, 0, j
    for j in range(len(parent)):
        p = parent[j]
        if p == ROOT:
            continue
        joint = width[j] + width[p]
        wasted = zeros[j] + zeros[p] + width[j] * (width[p] + below[p] - below[j])
        if wasted <= free_zeros + zero_share * joint * (joint / 2 + below[p]):
            width[p], zeros[p], top[j] = joint, wasted, p
    for j in range(len(parent) - 1, -1, -1):
        top[j] = top[top[j]]
