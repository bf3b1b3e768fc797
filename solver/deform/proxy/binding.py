"""The stored data of a bound surface."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...arrays import Compact1, Compact2, Floats, Ints, arange, pair_keys


@dataclass(frozen=True, eq=False)
class Binding:
    """A surface at rest and the proxy that it is embedded in. All else is derived from these."""

    rest: Floats  # (n, 3) the surface's vertices
    nodes: Floats  # (p, 3) the proxy's vertices
    elements: Compact2  # (m, 4) tetrahedra, or (m, 3) triangles if the surface is planar
    hosts: Compact1  # (n,) the element that each surface vertex lies in, or nearest to
    fill: Floats  # (m,) the fraction of each element that is material, which scales its stiffness

    @property
    def is_planar(self) -> bool:
        """Whether the surface deforms in its plane, as triangles."""
        return self.elements.shape[1] == 3

    @cached_property
    def cell_width(self) -> float:
        """The side of a lattice's cubes; for other elements, about their typical size."""
        return float(np.median(np.ptp(self.nodes[self.elements], axis=1).mean(axis=1)))

    def wireframe(self) -> Ints:
        """The proxy's edges, as (e, 2) indices of nodes."""
        a, b = (self.elements[:, k] for k in np.triu_indices(self.elements.shape[1], 1))
        keys = np.unique(pair_keys(np.minimum(a, b), np.maximum(a, b), len(self.nodes)))
        return np.column_stack(np.divmod(keys, len(self.nodes)))

    @cached_property
    def nearest_nodes(self) -> Ints:
        """(n,) the corner of its host that each vertex is nearest to."""
        corners = self.elements[self.hosts].astype(np.int64)
        distances = np.linalg.norm(self.nodes[corners] - self.rest[:, None], axis=2)
        return corners[arange(len(corners)), distances.argmin(axis=1)]


class EditOrigin(NamedTuple):
    """A bound surface as it now is, and the pose that it was edited from: by default at rest."""

    positions: Floats  # (n, 3)
    posed: Floats | None = None  # (n, 3) that pose; by default as embedded in `nodes`
    nodes: Floats | None = None  # (p, 3) the proxy in that pose, if that is known
    rest: Floats | None = None  # the rest shape of that pose, if it is not the binding's
    rest_nodes: Floats | None = None  # (p, 3) and its proxy
