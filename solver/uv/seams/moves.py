"""The moves of a local search over seams."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ...arrays import Bools, Ints, arange, cumsum
from ...geometry.hashing import Keys, hashed


def _consecutive(labels: Ints) -> Ints:
    """Sorted labels, numbered from 0 with no gap."""
    return cumsum(labels != np.concatenate([labels[:1], labels[:-1]]))


class Moves(NamedTuple):
    """Each is some edges to cut and some to glue, listed together in the order of the moves."""

    labels: Ints  # (k,) the move
    edges: Ints  # (k,)
    cuts: Bools  # (k,) whether the edge is to be a seam

    @classmethod
    def of(cls, labels: Ints, edges: Ints, cuts: Bools | bool) -> "Moves":
        """From rows in any order, with any labels from 0."""
        order = np.argsort(labels, kind="stable")
        cuts = np.full(len(edges), cuts)[order]
        return cls(_consecutive(labels[order]), edges[order].astype(np.int64), cuts)

    @classmethod
    def joined(cls, parts: Iterable["Moves"]) -> "Moves":
        """All of these."""
        rows, total = [(arange(0), arange(0), np.zeros(0, bool))], 0
        for part in parts:
            rows.append((part.labels + total, part.edges, part.cuts))
            total += part.total
        return cls(*map(np.concatenate, zip(*rows, strict=True)))

    @property
    def total(self) -> int:
        """How many there are."""
        return int(self.labels[-1]) + 1 if len(self.labels) else 0

    @property
    def starts(self) -> Ints:
        """(total + 1,) each one's first row."""
        return np.searchsorted(self.labels, arange(self.total + 1))

    def hashes(self) -> Keys:
        """(total,) of each one's edges."""
        return np.add.reduceat(hashed(self.edges.view(np.uint64) + np.uint64(1)), self.starts[:-1])

    def only(self, moves: Bools) -> "Moves":
        """These (total,) alone."""
        return self.rows(moves[self.labels])

    def rows(self, rows: Bools) -> "Moves":
        """With these rows (k,) alone."""
        return Moves(_consecutive(self.labels[rows]), self.edges[rows], self.cuts[rows])

    def reflected(self, partners: Ints) -> "Moves":
        """Each with its reflection as a part of it."""
        rows = (partners[self.edges] >= 0) & (partners[self.edges] != self.edges)
        labels, cuts = (
            np.append(self.labels, self.labels[rows]),
            np.append(self.cuts, self.cuts[rows]),
        )
        return Moves.of(labels, np.append(self.edges, partners[self.edges[rows]]), cuts)
