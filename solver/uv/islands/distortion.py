"""The distortion of a UV map by triangle and by island, with each island optimally scaled."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...arrays import Floats, Floats1, Floats2, Ints2
from ...geometry import groups
from ...geometry.measures import signed_areas
from ...runtime import threads
from ...runtime.kernels import kernel
from .charts import Charts


@kernel
def _squared_norms(
    start: int,
    stop: int,
    lengths: Floats2,
    areas: Floats1,
    triangles: Ints2,
    uv: Floats2,
    norms: Floats1,
) -> None:
    """‖J‖², by the cotangent formula (Pinkall and Polthier 1993), from the lengths at rest."""
    for t in range(start, stop):
        total = 0.0
        for k in range(3):
            tail, head = triangles[t, k], triangles[t, (k + 1) % 3]
            mapped = (uv[head, 0] - uv[tail, 0]) ** 2 + (uv[head, 1] - uv[tail, 1]) ** 2
            others = lengths[(k + 1) % 3, t] ** 2 + lengths[(k + 2) % 3, t] ** 2
            total += (others - lengths[k, t] ** 2) * mapped
        norms[t] = total / (8 * areas[t] ** 2)


@dataclass(frozen=True)
class Distortion:
    """With J each triangle's Jacobian. Flipped and degenerate triangles have weight 0."""

    charts: Charts
    weights: Floats  # (m,) area
    squared_norms: Floats  # (m,) ‖J‖²
    determinants: Floats  # (m,) det J

    @classmethod
    def of(cls, charts: Charts, uv: Floats, scales: Floats | float = 1.0) -> "Distortion":
        """Of a map (n, 2) that is meant to enlarge each triangle's lengths by `scales` (m,)."""
        areas, uv_areas = charts.areas * scales**2, signed_areas(uv, charts.triangles)
        valid = (areas > 0) & (uv_areas > 0)
        norms, uv = np.empty(len(areas)), np.ascontiguousarray(uv, np.float64)
        lengths, triangles = charts.shapes.lengths, np.ascontiguousarray(charts.triangles)
        threads.parallel_for(
            _squared_norms, len(areas), lengths, charts.areas, triangles, uv, norms
        )
        norms /= scales**2
        determinants = np.divide(uv_areas, areas, out=np.ones_like(areas), where=valid)
        weights = np.where(valid, areas, 0.0)
        return cls(charts, weights, np.where(valid, norms, 2.0), determinants)

    def dirichlet(self) -> Floats:
        """(count,) the symmetric Dirichlet distortion: 1 for an isometry."""
        return np.sqrt(self._mean_norms * self._mean_inverse_norms) / 2

    def gradient(self) -> Floats:
        """(count,) the symmetric gradient distortion."""
        return 1 + np.log(self._mean_norms / 2) - self._mean(np.log(self.determinants), 0.0)

    def of_triangles(self) -> Floats:
        """(m,) the symmetric Dirichlet distortion of each triangle."""
        scale = np.sqrt(self._mean_inverse_norms / self._mean_norms)[self.charts.triangle_islands]
        values = self.squared_norms * (scale + 1 / (scale * self.determinants**2)) / 4
        return np.where(self.weights > 0, np.maximum(values, 1), 1.0)

    def of_islands(self, energy: str) -> Floats:
        """(count,) each island's distortion under the energy of this name."""
        return self.dirichlet() if energy == "symmetric_dirichlet" else self.gradient()

    def overall(self, energy: str) -> float:
        """The mean over all islands, by area."""
        total = self._areas.sum()
        return float((self.of_islands(energy) * self._areas).sum() / total) if total else 1.0

    @cached_property
    def _areas(self) -> Floats:
        return self.charts.island_sums(self.weights)

    @cached_property
    def _mean_norms(self) -> Floats:
        return self._mean(self.squared_norms, 2.0)  # of ‖J‖²

    @cached_property
    def _mean_inverse_norms(self) -> Floats:
        return self._mean(self.squared_norms / self.determinants**2, 2.0)  # of ‖J⁻¹‖², in 2D

    def _mean(self, values: Floats, otherwise: float) -> Floats:
        sums = self.charts.island_sums(self.weights * values)
        return groups.divide(sums, self._areas, otherwise)
