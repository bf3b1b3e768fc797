"""The result of deforming a bound surface."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...arrays import Floats
from ...geometry.distortion import Metric, symmetric_dirichlet
from ...geometry.groups import vertex_means
from ...result import Result
from ...runtime.progress import Progress
from ..proxy.binding import Binding
from ..proxy.embedding import Embedding


@dataclass(frozen=True, eq=False)
class Pose:
    """A deformed surface, and the state of the proxy under it."""

    binding: Binding
    positions: Floats  # (n, 3) the surface
    nodes: Floats  # (p, 3) the proxy
    result: Result  # status, energy and iterations; `flipped_elements` index `Binding.elements`

    @cached_property
    def residuals(self) -> Floats:
        """(n, 3) from where the proxy takes each vertex to where it is."""
        binding = self.binding
        moves = Embedding.of(binding, Progress()).weights @ (self.nodes - binding.nodes)
        return self.positions - binding.rest - moves

    @cached_property
    def distortion(self) -> Floats:
        """(n,) the symmetric Dirichlet energy around each vertex: 1 where rigid, inf at a flip."""
        binding = self.binding
        rest, posed = (Metric.of(each, binding.elements) for each in (binding.nodes, self.nodes))
        energies = symmetric_dirichlet(rest, posed)
        energies[self.result.flipped_elements] = np.inf
        node_means = vertex_means(binding.elements, energies, len(binding.nodes))
        if binding.is_planar:
            return node_means[binding.nearest_nodes]
        return node_means[binding.elements[binding.hosts]].mean(axis=1)
