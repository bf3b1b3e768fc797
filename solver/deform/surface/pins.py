"""Converting pins on the surface into constraints that the proxy can satisfy.

A pin is a row of A in A W = b. Rows that are clearly independent are kept as they are, and
satisfied exactly. Nearly dependent ones are ill-conditioned, so where pins are dense, the proxy is
fitted to them by least squares: nodes inside a pinned region are pinned where the fit puts them,
and a few well-spaced rows take the fit's values. `BiharmonicInterpolation` takes the residuals.
"""

import numpy as np
from scipy import sparse

from ...arrays import Bools, Compact1, Floats, Ints
from ...geometry import groups
from ...geometry.components import components_of_edges
from ...geometry.graphs import row_normalised
from ...geometry.procrustes import covariances
from .node_fit import NodeFit

# A row is independent if this fraction of its norm is orthogonal to the others, as it is for pins
# half a cell apart.
MIN_NORM = 0.5
# The first three rows of a cluster need only this fraction. They fix a small handle's rotation.
MIN_HANDLE_NORM = 0.02
# A cluster with more rows than this is fitted, independent or not: choosing rows takes cubic time.
MAX_ROWS = 200
# A node is inside a pinned region if this fraction of its weight is in elements that have a pin.
MIN_PINNED_FRACTION = 0.7
# A node's pins span an area, not a line, above this ratio of their two largest variances.
MIN_VARIANCE_RATIO = 0.15


class ProxyPins:
    """The nodes to pin and the rows to satisfy, for a fixed set of pins."""

    pinned: Ints  # (h,) nodes
    rows: sparse.csr_array  # (r, p) constraints on the nodes
    inexact: Bools  # (k,) the pins that these satisfy only approximately

    def __init__(
        self,
        weights: sparse.csr_array,
        nodes: Floats,
        hosts: Compact1,
        pins: Ints,
        held: Ints | None = None,
    ) -> None:
        """The (n, p) weights take (p, d) nodes to vertices in (n,) `hosts`; (k,) are pinned.

        The nodes that are `held` stay at rest.
        """
        self._held = np.empty(0, np.int64) if held is None else held
        rows = weights[pins]
        magnitudes = abs(rows)
        links = np.transpose(rows.nonzero()) + np.array([0, len(pins)])
        labels = components_of_edges(len(pins) + len(nodes), links)
        in_pinned_element = np.isin(hosts, hosts[pins]).astype(float)
        is_covered = row_normalised(abs(weights).T) @ in_pinned_element >= MIN_PINNED_FRACTION
        points, node_means = rows @ nodes, row_normalised(magnitudes.T).dot
        variances = np.linalg.eigvalsh(covariances(node_means, points, points))
        rounding = 1e-12 * np.abs(nodes).max() ** 2
        spans_area = variances[:, -2] > MIN_VARIANCE_RATIO * variances[:, -1] + rounding

        # A pin that is itself a node, as on a planar mesh, simply pins it.
        on_node = np.diff(rows.indptr) == 1
        pinned = groups.present(rows[on_node].indices, len(nodes))
        self._direct = np.flatnonzero(pinned), row_normalised(rows[on_node].T)[pinned], on_node
        pinned[self._held] = True
        chosen, self.inexact = np.zeros(len(pins), bool), ~on_node
        for members in _split_by_label(np.flatnonzero(~on_node), labels):
            pivots, exact = _independent_rows(rows[members[:MAX_ROWS]], pinned)
            if exact < len(members):
                touched = np.unique(rows[members].indices)
                pinned[touched] |= is_covered[touched] & spans_area[touched]
                pivots, exact = _independent_rows(rows[members], pinned)
                exact *= not pinned[touched].any()
            chosen[members[pivots]] = True
            self.inexact[members[pivots[:exact]]] = False
        self.inexact |= ~on_node & (magnitudes @ magnitudes[self.inexact].sum(axis=0) > 0)

        self.pinned, self.rows, self._chosen = np.flatnonzero(pinned), rows[chosen], chosen
        self._nodes, self._fitted = nodes, np.unique(rows[self.inexact].indices)
        if self.inexact.any():
            clusters = np.unique(labels[: len(pins)][self.inexact], return_inverse=True)[1]
            self._fit = NodeFit(rows[self.inexact][:, self._fitted], nodes[self._fitted], clusters)

    def resolve(self, targets: Floats) -> tuple[Floats, Floats]:
        """For the pins' (k, d) targets: where the pinned nodes go, and the values of the rows."""
        nodes = self._nodes.copy()
        if self.inexact.any():
            nodes[self._fitted] = self._fit(targets[self.inexact])
            nodes[self._held] = self._nodes[self._held]
        direct, means, on_node = self._direct
        nodes[direct] = means @ targets[on_node]
        fitted = self.inexact[self._chosen, None]
        return nodes[self.pinned], np.where(fitted, self.rows @ nodes, targets[self._chosen])


def _split_by_label(items: Ints, labels: Ints) -> list[Ints]:
    items = items[np.argsort(labels[items], kind="stable")]
    return np.split(items, np.flatnonzero(np.diff(labels[items])) + 1) if len(items) else []


def _independent_rows(rows: sparse.csr_array, pinned: Bools) -> tuple[Ints, int]:
    """Rows that are independent on the unpinned nodes, by pivoted Gram-Schmidt.

    Also how many of them, from the first, are clearly so.
    """
    touched = np.unique(rows.indices)
    # Two adjacent pins do not count as a handle: their leverage would rotate the whole body.
    handle_rows = 3 - np.count_nonzero(pinned[touched]) if rows.shape[0] >= 3 else 0
    lengths = np.sqrt(rows.multiply(rows).sum(axis=1))
    rows = sparse.csr_array(sparse.diags_array(1 / lengths) @ rows[:, touched[~pinned[touched]]])
    remaining = rows.multiply(rows).sum(axis=1)
    threshold = MIN_HANDLE_NORM if handle_rows > 0 else MIN_NORM
    candidates = np.flatnonzero(remaining >= threshold**2)
    rows, remaining = rows[candidates], remaining[candidates]
    basis = np.zeros((min(rows.shape), rows.shape[1]))
    pivots: list[int] = []
    exact = 0
    for count in range(len(basis)):
        pivot = int(np.argmax(remaining.round(9)))
        if remaining[pivot] < (MIN_HANDLE_NORM if count < handle_rows else MIN_NORM) ** 2:
            break
        exact += int(remaining[pivot] >= MIN_NORM**2)
        entries = slice(*rows.indptr[pivot : pivot + 2])
        columns, values = rows.indices[entries], rows.data[entries]
        projections = basis[:count, columns] @ values
        basis[count, columns] = values
        basis[count] -= projections[projections != 0] @ basis[:count][projections != 0]
        basis[count] /= np.linalg.norm(basis[count])
        remaining -= (rows @ basis[count]) ** 2
        pivots.append(pivot)
    return candidates[pivots], exact
