"""What is remembered of a bound surface, and what a deformation of it returns."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Compact1, Compact2, Floats, Ints
from ..result import Result

# A lattice has about this many cells, cubed: 8,000 tetrahedra, which can be dragged live.
DEFAULT_RESOLUTION = 12


@dataclass(frozen=True, eq=False)
class Binding:
    """A surface at rest and the proxy that carries it. All else is derived from these arrays."""

    rest: Floats  # (n, 3) the surface's vertices
    nodes: Floats  # (p, 3) the proxy's vertices
    elements: Compact2  # (m, 4) tetrahedra, or (m, 3) triangles if the surface is flat
    hosts: Compact1  # (n,) the element that each surface vertex lies in, or nearest to
    fill: Floats  # (m,) the share of each element that is material, which scales its stiffness

    @property
    def flat(self) -> bool:
        """Whether the surface deforms in its plane, as triangles."""
        return self.elements.shape[1] == 3

    def wireframe(self) -> Ints:
        """The proxy's edges, as (e, 2) indices of nodes."""
        first, second = np.triu_indices(self.elements.shape[1], 1)
        a, b = self.elements[:, first].astype(np.int64), self.elements[:, second]
        keys = np.unique(np.minimum(a, b) * len(self.nodes) + np.maximum(a, b))
        return np.column_stack(np.divmod(keys, len(self.nodes)))


@dataclass(frozen=True, eq=False)
class Pose:
    """A deformed surface, and the state of the proxy under it."""

    positions: Floats  # (n, 3) the surface, with every pin on its target
    nodes: Floats  # (p, 3) the proxy
    distortion: Floats  # (n,) around each vertex: 1 where rigid, inf at a flipped element
    result: Result  # status, energy and iterations; `flipped_elements` index `Binding.elements`
