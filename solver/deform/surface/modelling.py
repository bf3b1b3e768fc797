"""Pulling the artist's edits of a bound surface, posed or not, back into its rest shape.

- Modelling on a shape key stays that key's own.
- Live and Bake take the basis's modelling along, except inside a handle.
- The proxy is kept, and goes along with a part that is moved, turned or scaled as a whole.
"""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ...arrays import Bools, Floats, Ints
from ...geometry import groups
from ...geometry.components import components_of_edges
from ...geometry.graphs import adjacency, incidence, row_normalised
from ...geometry.measures import diagonal
from ...geometry.procrustes import covariances, nearest_rotations
from ...runtime.progress import Progress
from ..proxy.bind import bind
from ..proxy.binding import Binding, EditOrigin
from ..proxy.embedding import Embedding

# A vertex has been edited if it has moved by more than this many float32 ulps of its coordinates.
EDIT_ULPS = 4
# A piece's affine fit is not applied to its proxy if its condition number is above this.
MAX_CONDITION = 1e3
# Each correction of the pull-back multiplies the error by about the local strain.
MAX_CORRECTIONS = 12
_EPSILON = float(np.finfo(np.float32).eps)


class Modelled(NamedTuple):
    """A binding whose rest shape includes the edits."""

    binding: Binding
    start: Floats | None  # (p, 3) its proxy in the origin's pose
    edited: Bools  # (n,) the vertices other than pins that had been edited


def absorb_modelling(
    binding: Binding,
    triangles: Ints,
    edges: Ints,
    origin: EditOrigin,
    pinned: Bools,
    progress: Progress,
) -> Modelled:
    """The binding under which the origin's pose gives its `positions`, moved pins aside.

    A proxy of tetrahedra is kept: an edited vertex goes on following the element that it was in.
    """

    def rebind(rest: Floats, nodes: Floats | None) -> Binding:
        nodes = binding.nodes if nodes is None else nodes
        if np.array_equal(rest, binding.rest) and np.array_equal(nodes, binding.nodes):
            return binding
        if binding.is_planar:  # it is its own proxy, and may not be planar any more
            return bind(rest, triangles, edges, progress=progress)
        return replace(binding, rest=rest, nodes=nodes)

    positions, before, nodes = origin.positions, origin.posed, origin.nodes
    base = rebind(binding.rest if origin.rest is None else origin.rest, origin.rest_nodes)
    if nodes is not None and nodes.shape != base.nodes.shape:
        nodes = None
    if before is None:
        before = base.rest if nodes is None else _embedded(base, nodes, progress)
    positions = np.where(np.isfinite(positions).all(axis=1, keepdims=True), positions, before)
    tolerance = EDIT_ULPS * _EPSILON * max(float(np.abs(before).max()), diagonal(before))
    moved = np.linalg.norm(positions - before, axis=1) > tolerance
    if not (edited := moved & ~pinned).any():
        return Modelled(base, nodes, edited)

    pieces = components_of_edges(len(base.nodes), base.wireframe())
    owners = pieces[base.elements[base.hosts, 0]]
    maps = _affine_fits(owners, pieces.max() + 1, before, positions, ~pinned, edited)
    graph = adjacency(len(positions), edges)
    modelled = _undo_pin_moves(graph, _mapped(maps[owners], before), positions, moved, pinned)
    rest, rest_nodes = _mapped(maps[owners], base.rest), _mapped(maps[pieces], base.nodes)
    if before is base.rest:
        return Modelled(rebind(modelled, rest_nodes), None, edited)

    before = _mapped(maps[owners], before)
    one_rings = row_normalised(graph + sparse.eye_array(len(before)))
    rotations = nearest_rotations(covariances(one_rings.dot, before, rest))
    pulled = rest + np.einsum("nji,nj->ni", rotations, modelled - before)
    if base.is_planar:
        found = rebind(pulled, None)
        return Modelled(found, _at_nodes(found, modelled) if found.is_planar else None, edited)
    if nodes is not None:
        nodes, base = _mapped(maps[pieces], nodes), replace(base, rest=rest, nodes=rest_nodes)
        pulled = _corrected(base, nodes, pulled, modelled - before, rotations, tolerance, progress)
    return Modelled(replace(base, rest=pulled, nodes=rest_nodes), nodes, edited)


def _affine_fits(
    owners: Ints, count: int, before: Floats, after: Floats, free: Bools, edited: Bools
) -> Floats:
    """(count, 3, 4) the affine map that fits each piece that was mostly edited; else the identity.

    So the proxy follows a part that was moved, rotated or scaled as a whole.
    """
    mean = partial(groups.means, owners[free], count=count)
    before, change = before[free], (after - before)[free]
    inverses = np.linalg.pinv(covariances(mean, before, before), rcond=1e-10, hermitian=True)
    gradients = covariances(mean, change, before) @ inverses
    gradients[~(np.linalg.cond(gradients + np.eye(3)) < MAX_CONDITION)] = 0
    shifts = mean(change) - np.einsum("kij,kj->ki", gradients, mean(before))
    changes = np.concatenate([gradients, shifts[:, :, None]], axis=2)
    return np.eye(3, 4) + changes * (mean(edited[free].astype(float)) > 0.5)[:, None, None]


def _mapped(maps: Floats, points: Floats) -> Floats:
    return np.einsum("kij,kj->ki", maps[:, :, :3], points) + maps[:, :, 3]


def _undo_pin_moves(
    graph: sparse.csr_array, before: Floats, positions: Floats, moved: Bools, pinned: Bools
) -> Floats:
    """`positions` (n, 3) with the moved pins where modelling alone would have left them.

    That is where they were; or, amid mostly edited vertices, moved rigidly along with those.
    """
    dragged = moved & pinned
    edges = np.transpose(graph.nonzero())
    regions = components_of_edges(len(before), edges[dragged[edges].all(axis=1)])
    regions = np.unique(regions[dragged], return_inverse=True)[1]
    result = positions.copy()
    if not len(regions):
        return result
    adjacent = incidence(regions, np.flatnonzero(dragged), (regions.max() + 1, len(before))) @ graph
    means = row_normalised((adjacent + adjacent @ graph).sign() @ sparse.diags_array(1.0 - dragged))
    rotations = nearest_rotations(covariances(means.dot, positions, before))[regions]
    offsets = before[dragged] - (means @ before)[regions]
    along = (means @ positions)[regions] + np.einsum("kij,kj->ki", rotations, offsets)
    follows = (means @ moved.astype(float) > 0.5)[regions, None]
    result[dragged] = np.where(follows, along, before[dragged])
    return result


def _corrected(
    binding: Binding,
    nodes: Floats,
    rest: Floats,
    changes: Floats,
    rotations: Floats,
    tolerance: float,
    progress: Progress,
) -> Floats:
    """`rest` (n, 3) adjusted so that the vertices, embedded in `nodes`, have moved by `changes`.

    The rotations are only the rigid part of the pose's Jacobians: this is the chord method.
    """
    rows = np.flatnonzero(np.linalg.norm(changes, axis=1) > tolerance)
    subset = replace(binding, rest=binding.rest[rows], hosts=binding.hosts[rows])
    targets = _embedded(subset, nodes, progress) + changes[rows]
    rest, trial, best = rest.copy(), rest[rows], np.full(len(rows), np.inf)
    for _ in range(MAX_CORRECTIONS if len(rows) else 0):
        residuals = targets - _embedded(replace(subset, rest=trial), nodes, progress)
        better = (errors := np.linalg.norm(residuals, axis=1)) < best
        rest[rows[better]], best[better] = trial[better], errors[better]
        if not (better & (errors > tolerance)).any():
            break
        trial = trial + np.einsum("nji,nj->ni", rotations[rows], residuals)
    return rest


def _embedded(binding: Binding, nodes: Floats, progress: Progress) -> Floats:
    """(n, 3) where these nodes take the vertices."""
    if not len(binding.rest):
        return binding.rest
    return binding.rest + Embedding.of(binding, progress).weights @ (nodes - binding.nodes)


def _at_nodes(binding: Binding, positions: Floats) -> Floats:
    """(p, 3) the positions of those vertices of a planar mesh that are its proxy's nodes."""
    nodes, nearest = binding.nodes.copy(), binding.nearest_nodes
    is_node = (binding.nodes[nearest] == binding.rest).all(axis=1)
    nodes[nearest[is_node]] = positions[is_node]
    return nodes
