"""Moves of a local search, and a layout that prices them by the islands that they change."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ...arrays import Bools, Bools1, Compact2, Floats, Floats1, Floats2, Ints, Ints1, arange, cumsum
from ...runtime.kernels import kernel, subroutine
from ...runtime.threads import parallel_map
from .estimate import FACE, NEXT, TERMS, TWIN, estimate, is_open
from .objective import ASYMMETRY, Objective

_BATCHES = 8  # of moves, which are priced side by side


class Moves(NamedTuple):
    """Each is some edges to cut and some to glue, listed together in the order of the moves."""

    labels: Ints  # (k,) the move
    edges: Ints  # (k,)
    cuts: Bools  # (k,) whether the edge is to be a seam

    @classmethod
    def of(cls, labels: Ints, edges: Ints, cuts: Bools | bool) -> "Moves":
        """From rows in any order, with any labels from 0."""
        order = np.argsort(labels, kind="stable")
        numbers = cumsum(np.diff(labels[order], prepend=-1) != 0) - 1
        return cls(numbers, edges[order].astype(np.int64), np.broadcast_to(cuts, len(edges))[order])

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

    def only(self, moves: Bools) -> "Moves":
        """These (total,) alone."""
        return self.rows(moves[self.labels])

    def rows(self, rows: Bools) -> "Moves":
        """With these rows (k,) alone."""
        return Moves.of(self.labels[rows], self.edges[rows], self.cuts[rows])

    def reflected(self, partners: Ints) -> "Moves":
        """Each with its reflection as a part of it."""
        rows = (partners[self.edges] >= 0) & (partners[self.edges] != self.edges)
        labels, cuts = (
            np.append(self.labels, self.labels[rows]),
            np.append(self.cuts, self.cuts[rows]),
        )
        return Moves.of(labels, np.append(self.edges, partners[self.edges[rows]]), cuts)


class SeamLayout:
    """Some `seams` (e,), and the estimated cost of each of their islands."""

    def __init__(self, objective: Objective, seams: Bools) -> None:
        self.objective, self.seams, inner = objective, seams.copy(), objective.inner
        self.changed = np.zeros(len(inner.face_areas), bool)  # (f,) in the islands of moves made
        self._costs = np.zeros(len(inner.face_areas))  # each island's, at one of its faces
        corners = inner.spread(inner.corners[0] + 1) - 1
        edge_costs, partners = objective.rates * objective.lengths, objective.symmetry.partners
        self._tables = objective.links, objective.measures, corners, partners, edge_costs
        self.terms(np.ones_like(self.changed))

    def terms(self, faces: Bools) -> tuple[Floats, Floats]:
        """Of the islands that have these faces (f,): their weighted terms, and `estimate`'s fields.

        The terms (f, TERMS) of an island are at one of its faces.
        """
        inner = self.objective.inner
        edges = inner.edges[faces[inner.faces].any(axis=0)]
        outputs = np.zeros((len(faces), TERMS)), np.zeros((len(self.objective.links), 3))
        if len(edges):
            moves = Moves(np.zeros_like(edges), edges, self.seams[edges])
            self._try(moves, arange(1), np.full(1, np.inf), np.zeros(1), self.seams, *outputs)
        return outputs

    def improve(self, moves: Moves, least: float) -> bool:
        """Make the moves that gain at least so much, the best first. Returns whether any did.

        One is skipped if those before it have taken half of its gain.
        """
        changes, never = np.zeros(moves.total), np.full(moves.total, -np.inf)
        none = np.empty((0, TERMS)), np.empty((0, 3))
        batches = [arange(k, moves.total, _BATCHES) for k in range(min(_BATCHES, moves.total))]
        parallel_map(
            lambda k: self._try(moves, k, never, changes, self.seams.copy(), *none), batches
        )
        order, limits = np.argsort(changes, kind="stable"), changes / 2
        if len(order := order[changes[order] < -least]):
            self._try(moves, order, limits, changes, self.seams, *none)
        return len(order) > 0

    def _try(self, moves: Moves, *arguments: np.ndarray) -> None:
        self.objective.progress.check()
        starts = np.searchsorted(moves.labels, arange(moves.total + 1))
        state = np.array(self.objective.weights), ASYMMETRY, self._costs, self.changed
        _try_moves(starts, moves.edges, moves.cuts, *self._tables, *state, *arguments)


@subroutine
def _flood(
    seed: int, links: Compact2, seams: Bools1, stamps: Ints1, stamp: int, corners: Ints1
) -> int:
    """List the corners of a corner's island, breadth first, and stamp its faces."""
    count = done = 0
    while True:
        if stamps[links[seed, FACE]] != stamp:
            stamps[links[seed, FACE]], corner = stamp, seed
            while True:
                corners[count], corner = corner, int(links[corner, NEXT])
                count += 1
                if corner == seed:
                    break
        while done < count and is_open(links, seams, corners[done]):
            done += 1
        if done == count:
            return count
        seed, done = int(links[corners[done], TWIN]), done + 1


@kernel
def _try_moves(
    starts: Ints1,
    edges: Ints1,
    cuts: Bools1,
    links: Compact2,
    measures: Floats2,
    edge_corners: Ints1,
    partners: Ints1,
    edge_costs: Floats1,
    weights: Floats1,
    asymmetry: float,
    costs: Floats1,
    changed: Bools1,
    order: Ints1,
    limits: Floats1,
    changes: Floats1,
    seams: Bools1,
    island_terms: Floats2,
    fields: Floats2,
) -> None:
    """Find each move's change in cost, and make the move if that is below its limit.

    With `island_terms` to fill, the islands at a move's edges are priced even if it changes none.
    """
    corners, slots = np.empty(len(links), np.int64), np.empty(len(links), np.int64)
    nodes, stamps = np.full(len(links), -1, np.int64), np.full(len(costs), -1, np.int64)
    toggled, firsts = np.empty(len(edges), np.int64), np.empty(len(costs), np.int64)
    found, terms, is_survey = np.empty(len(costs)), np.empty(TERMS), len(island_terms) > 0
    for move in order:
        change, count, islands, used = 0.0, 0, 0, 0
        for k in range(starts[move], starts[move + 1]):
            edge, partner = edges[k], partners[edges[k]]
            if edge_corners[edge] < 0 or (seams[edge] == cuts[k] and not is_survey):
                continue
            toggled[count], count = edge, count + 1
            if not is_survey:
                seams[edge] = cuts[k]
                change += edge_costs[edge] if cuts[k] else -edge_costs[edge]
                if partner >= 0 and partner != edge:
                    change += (
                        asymmetry * edge_costs[edge] * (-1 if seams[partner] == cuts[k] else 1)
                    )
        for k in range(2 * count):
            seed = edge_corners[toggled[k // 2]]
            seed = int(links[seed, TWIN]) if k % 2 else seed
            if stamps[links[seed, FACE]] != move:
                own = corners[used:]
                own = own[: _flood(seed, links, seams, stamps, move, own)]
                estimate(own, links, measures, seams, slots, nodes, terms, fields)
                firsts[islands], found[islands] = links[seed, FACE], 0.0
                for term in range(TERMS):
                    found[islands] += weights[term] * terms[term]
                    if is_survey:
                        island_terms[firsts[islands], term] = weights[term] * terms[term]
                change, islands, used = change + found[islands], islands + 1, used + len(own)
        for corner in corners[:used]:
            if links[corner, NEXT] < corner:  # once for each face
                change -= costs[links[corner, FACE]]
        changes[move] = change
        if change < limits[move] or is_survey:
            for corner in corners[:used]:
                costs[links[corner, FACE]] = 0.0
                changed[links[corner, FACE]] |= not is_survey
            for k in range(islands):
                costs[firsts[k]] = found[k]
        else:
            for edge in toggled[:count]:
                seams[edge] = not seams[edge]
