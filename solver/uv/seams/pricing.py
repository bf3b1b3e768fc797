"""A layout that prices moves by the islands that they change."""

from typing import Any

import numpy as np

from ...arrays import Bools, Bools1, Compact2, Floats, Floats1, Floats2, Ints, Ints1, arange
from ...geometry.hashing import hashed
from ...runtime.kernels import kernel, subroutine
from ...runtime.threads import parallel_map
from .estimate import CURVATURE, FACE, ISLANDS, NEXT, TERMS, TWIN, estimate, is_open
from .moves import Moves
from .objective import ASYMMETRY, Objective

_BATCHES, _BATCH_SIZE = 8, 8  # of moves, which are priced side by side: at most; and at least
_LEAST_GAIN = 0.05  # of an island's cost
# A move waits for the next step if an island has grown to so many times the largest that it joined
# when it was priced. Otherwise one island would take in thousands, and be priced again for each.
_MAX_GROWTH = 4
_NO_SURVEY = np.empty((0, TERMS)), np.empty((0, 3))


class SeamLayout:
    """Some `seams` (e,), and the estimated cost of each of their islands."""

    def __init__(self, objective: Objective, seams: Bools) -> None:
        self.objective, self.seams, inner = objective, seams.copy(), objective.inner
        count = len(inner.face_areas)
        self.changed = np.zeros(count, bool)  # (f,) in the islands of moves made
        # Each face's island, as one of its faces; and there, that island's cost, hash and size.
        self._islands, self._costs = arange(count), np.zeros(count)
        self._keys, self._sizes = np.zeros((2, count), np.int64)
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
            self._try(moves, arange(1), np.full(1, np.inf), np.zeros(1), True, *outputs)
        return outputs

    def improve(self, moves: Moves, rejected: set[int] | None = None) -> bool:
        """Make the moves that gain enough, the best first. Returns whether any did.

        One is skipped if those before it have taken half of its gain. So is one whose hash is
        in `rejected`, to which those that do not gain are added (lazy greedy search, Minoux 1978).
        """
        moves = moves.rows(self.seams[moves.edges] != moves.cuts)
        if rejected:
            moves = moves.only(np.array([k not in rejected for k in moves.hashes().tolist()], bool))
        if not moves.total:
            return False
        known, keys = self.objective.known_changes, self._hashes(moves).tolist()
        unknown = np.array([*{key: k for k, key in enumerate(keys) if key not in known}.values()])
        limit = -_LEAST_GAIN * self.objective.weights.island
        changes, limits = np.zeros(moves.total), np.full(moves.total, limit)
        count = min(_BATCHES, -(-len(unknown) // _BATCH_SIZE))
        batches = [unknown[k::count].astype(np.int64) for k in range(count)]
        parallel_map(lambda k: self._try(moves, k, limits, changes, False, *_NO_SURVEY), batches)
        known.update((keys[k], changes[k]) for k in unknown)
        changes = np.array([known[key] for key in keys])
        if rejected is not None:
            rejected.update(moves.hashes()[changes >= limit].tolist())
        order = np.argsort(changes, kind="stable")
        if len(order := order[changes[order] < limit]):
            self._try(moves, order, changes / 2, changes, True, *_NO_SURVEY)
        return len(order) > 0

    def _hashes(self, moves: Moves) -> np.ndarray:
        """(total,) of all that a move's price depends on: its edges and their islands (Zobrist)."""
        links, edges = self.objective.links, moves.edges
        corners, partners = self.objective.edge_corners[edges], self.objective.symmetry.partners
        keys = (2 * edges + self.seams[partners[edges]]).view(np.uint64)
        for side in corners, links[corners, TWIN]:
            keys = hashed(keys + self._keys[self._islands[links[side, FACE]]].view(np.uint64))
        return np.add.reduceat(keys, moves.starts[:-1])

    def _try(
        self,
        moves: Moves,
        order: Ints,
        limits: Floats,
        changes: Floats,
        is_made: bool,
        *survey: Floats,
    ) -> None:
        objective, seams = self.objective, self.seams if is_made else self.seams.copy()
        objective.progress.check()
        rows = moves.starts, moves.edges, moves.cuts, order, limits, changes, is_made
        tables = objective.links, objective.measures, objective.edge_corners, objective.corner_keys
        prices = objective.symmetry.partners, objective.edge_costs, np.array(objective.weights)
        state = seams, self._islands, self._costs, self._keys, self._sizes, self.changed
        arguments: list[Any] = [*rows, *tables, *prices, ASYMMETRY, *state, *survey]
        _try_moves(*arguments)


@subroutine
def _flood(
    seed: int,
    links: Compact2,
    measures: Floats2,
    seams: Bools1,
    stamps: Ints1,
    stamp: int,
    slots: Ints1,
    corners: Ints1,
    opens: Ints1,
) -> tuple[int, int, float]:
    """List the corners of a corner's island, breadth first, and its boundary half-edges.

    Returns the two counts, and its curvature. Its faces are stamped, and its slots cleared.
    """
    count, done, open_count, curvature = 0, 0, 0, 0.0
    while True:
        if stamps[links[seed, FACE]] != stamp:
            stamps[links[seed, FACE]], corner = stamp, seed
            while True:
                corners[count], slots[corner] = corner, -1
                curvature += measures[corner, CURVATURE]
                count, corner = count + 1, int(links[corner, NEXT])
                if corner == seed:
                    break
        while done < count and is_open(links, seams, corners[done]):
            opens[open_count] = corners[done]
            if corners[done] < opens[0]:  # the least is first, so the seed does not change a price
                opens[open_count], opens[0] = opens[0], corners[done]
            done, open_count = done + 1, open_count + 1
        if done == count:
            return count, open_count, curvature
        seed, done = int(links[corners[done], TWIN]), done + 1


@kernel
def _try_moves(
    starts: Ints1,
    edges: Ints1,
    cuts: Bools1,
    order: Ints1,
    limits: Floats1,
    changes: Floats1,
    is_made: bool,
    links: Compact2,
    measures: Floats2,
    edge_corners: Ints1,
    corner_keys: Ints1,
    partners: Ints1,
    edge_costs: Floats1,
    weights: Floats1,
    asymmetry: float,
    seams: Bools1,
    islands: Ints1,
    costs: Floats1,
    keys: Ints1,
    sizes: Ints1,
    changed: Bools1,
    island_terms: Floats2,
    fields: Floats2,
) -> None:
    """Find each move's change in cost, or a lower bound on it that is over the move's limit.

    If `is_made`, make those that are below their limits. With `island_terms` to fill, the islands
    at a move's edges are priced even if it changes none.
    """
    corners, slots = np.empty(len(links), np.int64), np.empty(len(links), np.int64)
    opens, nodes = np.empty(len(links), np.int64), np.full(len(links), -1, np.int64)
    toggled, stamps = np.empty(len(edges), np.int64), np.full(len(costs), -1, np.int64)
    ends, new_keys = np.empty(len(costs), np.int64), np.empty(len(costs), np.int64)
    new_costs, terms, is_survey = np.empty(len(costs)), np.empty(TERMS), len(island_terms) > 0
    old_islands, old_sizes = (islands.copy(), sizes.copy()) if is_made else (islands, sizes)
    for move in order:
        change, count, found, used, largest, was_largest = 0.0, 0, 0, 0, 0, 0
        for k in range(starts[move], starts[move + 1]):
            edge, partner = edges[k], partners[edges[k]]
            if edge_corners[edge] < 0 or (seams[edge] == cuts[k] and not is_survey):
                continue
            toggled[count], count = edge, count + 1
            if is_survey:
                continue
            seams[edge] = cuts[k]
            change += edge_costs[edge] if cuts[k] else -edge_costs[edge]
            if partner >= 0 and partner != edge:
                change += asymmetry * edge_costs[edge] * (-1 if seams[partner] == cuts[k] else 1)
            corner = edge_corners[edge]
            for face in links[corner, FACE], links[links[corner, TWIN], FACE]:
                island = islands[face]
                largest = max(largest, sizes[island])
                was_largest = max(was_largest, old_sizes[old_islands[face]])
                if stamps[island] != 2 * move:
                    stamps[island], change = 2 * move, change - costs[island]
        for k in range(2 * count):
            seed = edge_corners[toggled[k // 2]]
            seed = int(links[seed, TWIN]) if k % 2 else seed
            if stamps[links[seed, FACE]] == 2 * move + 1:
                continue
            bound = limits[move] - change
            if bound < weights[ISLANDS] or largest > _MAX_GROWTH * was_largest:
                change = np.inf
                break
            own = corners[used:]
            size, rim, curvature = _flood(
                seed, links, measures, seams, stamps, 2 * move + 1, slots, own, opens
            )
            new_costs[found] = estimate(
                own[:size],
                opens[:rim],
                curvature,
                links,
                measures,
                seams,
                weights,
                bound,
                slots,
                nodes,
                terms,
                fields,
            )
            ends[found], new_keys[found] = used + size, 0
            for corner in opens[:rim]:
                new_keys[found] += corner_keys[corner]
            for term in range(TERMS * is_survey):
                island_terms[links[seed, FACE], term] = weights[term] * terms[term]
            change, found, used = change + new_costs[found], found + 1, used + size
        changes[move] = change
        if not (is_survey or (is_made and change < limits[move])):
            for edge in toggled[:count]:
                seams[edge] = not seams[edge]
            continue
        for k in range(found):
            own = corners[ends[k - 1] if k else 0 : ends[k]]
            island = links[own[0], FACE]
            costs[island], keys[island], sizes[island] = new_costs[k], new_keys[k], len(own)
            for corner in own:
                islands[links[corner, FACE]] = island
                changed[links[corner, FACE]] |= not is_survey
