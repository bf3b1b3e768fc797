"""A surface's embedding in its proxy: derived from a binding, and the same for any pins."""

from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np
from scipy import sparse

from ...arrays import Floats, Ints
from ...geometry import groups
from ...geometry.components import components_of_edges
from ...geometry.graphs import adjacency, graph_laplacian
from ...linalg import SparseSolver
from ...runtime.progress import Progress
from .binding import Binding
from .planar import CoordinateFrame
from .weights import barycentric_weights, mls_weights

# Material painted fully stiff is this many times stiffer than unpainted material.
MAX_STIFFNESS = 100.0

_cache: "WeakKeyDictionary[Binding, Embedding]" = WeakKeyDictionary()


@dataclass(frozen=True, eq=False)
class Embedding:
    """A proxy in the coordinates that it is solved in, and the weights that embed the surface."""

    frame: CoordinateFrame  # centred on the proxy; a planar one is solved along the first two axes
    nodes: Floats  # (p, d) in that frame
    elements: Ints  # (m, d + 1)
    pieces: Ints  # (p,) the connected piece of each node
    weights: sparse.csr_array  # (n, p) takes the nodes to the surface's vertices

    @classmethod
    def of(cls, binding: Binding, progress: Progress) -> "Embedding":
        """The binding's embedding, which is cached for as long as the binding lives."""
        if binding in _cache:
            return _cache[binding]
        elements, hosts = binding.elements.astype(np.int64), binding.hosts.astype(np.int64)
        if binding.is_planar:
            frame, d = CoordinateFrame.of_plane(binding.nodes), 2
        else:
            frame, d = CoordinateFrame(binding.nodes.mean(0), np.eye(3)), 3
        nodes = np.ascontiguousarray(frame.to_local(binding.nodes)[:, :d])
        points = np.ascontiguousarray(frame.to_local(binding.rest)[:, :d])
        if binding.is_planar:
            weights = barycentric_weights(nodes, elements, hosts, points)
        else:
            weights = mls_weights(nodes, elements, hosts, points, progress)
        pieces = components_of_edges(len(nodes), binding.wireframe())
        _cache[binding] = cls(frame, nodes, elements, pieces, weights)
        return _cache[binding]


def element_stiffness(binding: Binding, painted: Floats) -> Floats:
    """(m,) factors from (n,) weights between 0 and 1, extended harmonically to the interior."""
    count, corners = len(binding.nodes), binding.nearest_nodes
    values = groups.means(corners, np.clip(painted, 0, 1), count)
    graph = adjacency(count, binding.wireframe())
    pieces = components_of_edges(count, binding.wireframe())
    inner = ~groups.present(corners, count) & np.isin(pieces, pieces[corners])
    if inner.any():
        laplacian = graph_laplacian(graph)[inner]
        values[inner] = SparseSolver(laplacian[:, inner]).factor()(-(laplacian @ values))
    return MAX_STIFFNESS ** values[binding.elements].mean(axis=1)


def host_stiffness(binding: Binding, hosts: Ints, painted: Floats) -> Floats:
    """(m,) factors from another mesh's (k,) weights, which stiffen only around their `hosts`."""
    corners = binding.elements[hosts].astype(np.int64)
    weights = np.clip(painted, 0, 1).repeat(corners.shape[1])
    values = groups.means(corners.ravel(), weights, len(binding.nodes))
    return MAX_STIFFNESS ** values[binding.elements].mean(axis=1)
