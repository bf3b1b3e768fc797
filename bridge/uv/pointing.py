"""The vertex and the edge of some meshes that are under the pointer in a 3D Viewport."""

import numpy as np
from bpy.types import Region
from mathutils import Matrix

from ...solver.arrays import Floats, Ints
from ...solver.geometry import groups
from ...solver.geometry.plane import as_complex
from ..deform.screen import pick, project, ray_cast

_CANDIDATES = 6  # of the nearest edges, so many are tested for being in sight


class Pointer:
    """A pixel of a region, over points (n, 3) in the world and their triangles (m, 3)."""

    def __init__(
        self, region: Region, pixel: tuple[float, float], points: Floats, triangles: Ints
    ) -> None:
        self._screen, self._triangles = project(region, Matrix.Identity(4), points), triangles
        self._pixel = pixel

    def vertex(self, radius: float) -> int | None:
        """The nearest of the front triangle, or else the nearest within so many pixels."""
        return pick(self._screen, self._triangles, self._pixel, radius)

    def edge(self, ends: Ints, radius: float) -> tuple[int, int] | None:
        """The nearest of these edges (k, 2) that is in sight and so near, and its nearer end."""
        tails, heads = (
            as_complex(self._screen[each, :2]) - complex(*self._pixel) for each in ends.T
        )
        with np.errstate(invalid="ignore"):
            along = groups.divide(-tails, heads - tails).real.clip(0.02, 0.98)
        offsets = tails + along * (heads - tails)
        for k in np.argsort(np.abs(offsets))[:_CANDIDATES]:
            if abs(offsets[k]) <= radius:
                at = offsets[k] + complex(*self._pixel)
                front = ray_cast(self._screen - (at.real, at.imag, 0), self._triangles)
                if front is None or np.isin(ends[k], front).any():
                    return int(k), int(ends[k, int(along[k] > 0.5)])
        return None
