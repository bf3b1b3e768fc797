"""Mapping the interior of a surface into a posed copy of it.

A pose has creases finer than any proxy, which would flip the proxy if every vertex were a pin. So
springs pull the proxy towards the posed surface, and stiffen in stages (penalty continuation)
without ever flipping it. Their residuals are interpolated to the points just under the surface.
"""

import numpy as np
from scipy.spatial import KDTree

from ..arrays import Bools, Floats, Ints
from ..errors import InputError
from ..geometry import procrustes
from ..geometry.measures import signed_measures, total_area
from ..optimiser.monitor import Monitor
from ..optimiser.newton.descent import MAX_STEPS, Newton
from ..optimiser.newton.penalty import TERM_TOLERANCE, Springs, penalty_continuation
from ..optimiser.problem import Problem
from ..optimiser.renumbering import renumbered_solid
from ..result import Result
from ..runtime.progress import Progress
from .contact.sampling import bisected
from .proxy.bind import bind
from .proxy.embedding import Embedding
from .proxy.locate import locate
from .proxy.planar import is_planar
from .proxy.weights import mls_weights

# The springs' stiffness in each stage, relative to that of the elements around them.
STIFFNESSES = (0.03, 1.0, 30.0, 1000.0)
# Edges are bisected down to about a cell's width, which is this times √(area / resolution³).
MAX_EDGE_LENGTH = 2.5
# A point interpolates the residuals of this many nearest surface vertices.
NEIGHBOURS = 8


class VolumeMap:
    """The least distorted flip-free map of a surface's interior, given where the surface goes."""

    result: Result  # of the proxy, with any change of size or handedness taken out

    def __init__(
        self, rest: Floats, triangles: Ints, posed: Floats, resolution: int, progress: Progress
    ) -> None:
        """A surface of (t, 3) triangles goes from (n, 3) `rest` to `posed`.

        The proxy has about resolution³ cells. An error's text completes "Cannot map X: ".
        """
        scale, centre = _signed_scale(rest, posed, triangles), posed.mean(axis=0)
        if is_planar(rest):
            raise InputError("it is flat, so it has no inside")
        max_length = MAX_EDGE_LENGTH * np.sqrt(total_area(rest, triangles) / resolution**3)
        # A large face must pull the proxy all over, not only at its corners.
        fine, triangles = bisected(rest, triangles, max_length)
        rest, posed = fine @ rest, fine @ posed
        self._binding = binding = bind(rest, triangles, resolution=resolution, progress=progress)
        self._embedding = embedding = Embedding.of(binding, progress)
        progress.begin("Mapping the interior")
        self.result = self._solve((posed - centre) / scale, Monitor(progress=progress))
        self._nodes = centre + scale * self.result.positions
        self._residuals = posed - embedding.weights @ self._nodes

    def map_points(self, points: Floats, progress: Progress) -> tuple[Floats, Bools]:
        """Where (k, 3) points go, and which are inside. The others are extrapolated."""
        binding, embedding = self._binding, self._embedding
        ranks = range(1, min(NEIGHBOURS, len(binding.rest)) + 1)
        distances, nearest = KDTree(binding.rest).query(points, ranks)
        weights = abs(embedding.weights)
        # The cells of nearby limbs overlap. A point belongs to the limb whose surface is nearest.
        affinity = weights[nearest[:, 0]]
        hosts, outside = locate(binding.nodes, embedding.elements, points, affinity=affinity)
        point_weights = mls_weights(binding.nodes, embedding.elements, hosts, points, progress)
        moved = point_weights @ self._nodes

        # Inverse-distance weighting of the residuals, which falls off within a cell or two.
        magnitudes = abs(point_weights)
        overlaps = np.column_stack([magnitudes.multiply(weights[k]).sum(axis=1) for k in nearest.T])
        influence = overlaps / np.maximum(distances, 1e-12 * distances.max()) ** 2
        fractions = influence / np.maximum(influence.sum(axis=1), np.finfo(float).tiny)[:, None]
        fade = np.minimum(overlaps[:, 0] / weights.multiply(weights).sum(axis=1)[nearest[:, 0]], 1)
        moved += fade[:, None] * np.einsum("kj,kji->ki", fractions, self._residuals[nearest])
        return moved, outside == 0

    def _solve(self, targets: Floats, monitor: Monitor) -> Result:
        """Pull the proxy towards the surface's (n, 3) targets, from each piece's best rigid fit."""
        binding, embedding = self._binding, self._embedding
        solid = embedding.nodes, binding.elements
        renumbered, mesh = renumbered_solid(*solid, "symmetric_gradient", weights=binding.fill)
        problem, order = Problem.free(mesh.as_one_piece(), False), renumbered.vertices
        rest = embedding.frame.to_local(binding.rest)
        pieces = embedding.pieces[binding.nearest_nodes]
        fit = procrustes.fit(rest, targets, pieces, embedding.pieces.max() + 1)
        start = fit.apply(embedding.nodes, embedding.pieces)

        # One spring per vertex. Those in an element share its stiffness, however many they are.
        volumes, hosts = signed_measures(embedding.nodes, embedding.elements), binding.hosts
        weights = np.cbrt(volumes[hosts]) / np.bincount(hosts)[hosts] / (volumes @ binding.fill)
        springs = Springs(embedding.weights[:, order], targets, weights, 0 * pieces, 1)
        newton = Newton(problem, monitor, springs)
        limits = TERM_TOLERANCE, MAX_STEPS
        *_, positions = penalty_continuation(newton, springs, STIFFNESSES, start[order], *limits)
        return renumbered.result(problem, positions, monitor, start)


def _signed_scale(rest: Floats, posed: Floats, triangles: Ints) -> float:
    """How much larger the posed surface is, and negative if it is a mirror image."""
    before, after = total_area(rest, triangles), total_area(posed, triangles)
    if not (0 < before < np.inf and 0 < after < np.inf):
        raise InputError("it and its posed copy both need faces with a finite area")
    volumes = [np.linalg.det((each - each.mean(axis=0))[triangles]).sum() for each in (rest, posed)]
    return float(np.sqrt(after / before)) * (-1 if volumes[0] * volumes[1] < 0 else 1)
