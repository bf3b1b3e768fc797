"""Unwrap or pack the meshes of an atlas, with xatlas's options in the solver's terms."""

import math
from typing import Any, NamedTuple

import numpy as np

from .. import solver
from ..solver.arrays import Floats, Ints, StoredUVs
from ..solver.geometry import groups
from ..solver.geometry.measures import signed_areas, total_area
from ..solver.optimiser import checks
from ..solver.uv.islands.surface import Surface
from ..solver.uv.settings import AUTO_UNWRAP, MAX_MARGIN, UVSettings
from .options import PackOptions

_DEFAULT_SIDE = 1024
_TILE_COLUMNS = 10


class AtlasLayout(NamedTuple):
    """Of t triangles, on p square pages."""

    uvs: StoredUVs  # (3 t, 2) within each one's page
    charts: Ints  # (t,)
    pages: Ints  # (t,)
    side: int
    texels_per_unit: float
    utilisation: Floats  # (p,)


def lay_out(surface: Surface, has_charts: bool, options: PackOptions) -> AtlasLayout:
    """With `has_charts`, the surface's own UVs are packed."""
    density, side = options.texels_per_unit, int(options.resolution)
    checks.at_least(0, resolution=side, padding=options.padding, texels_per_unit=density)
    area = total_area(
        surface.positions, surface.corner_vertices[surface.triangles].astype(np.int64)
    )
    is_paged, is_fitted = bool(side and density), bool(density and not side)
    # The page that is fitted to a density is no smaller than this, so its margins are wide enough.
    side = side or (math.ceil(density * math.sqrt(area)) if density else 0) or _DEFAULT_SIDE
    given: dict[str, Any] = AUTO_UNWRAP | {
        "up": "y",
        "stacks": "separate",
        "margin": min((options.padding + options.bilinear) / side, MAX_MARGIN),
        "effort": "thorough" if options.bruteForce else "quick",
        "rotation": "any" if options.rotate_charts else "none",
    }
    given |= {"tiles": "needed", "density": density / side} if is_paged else {}
    tool = solver.pack if has_charts else solver.unwrap
    result = tool(surface, UVSettings(**given))

    corners = result.uvs.reshape(-1, 3, 2)
    tiles = np.floor(corners.mean(axis=1)).clip(0) * is_paged
    uvs = (corners - tiles[:, None]).reshape(-1, 2).astype(np.float32)
    pages = np.unique(tiles @ [1, _TILE_COLUMNS], return_inverse=True)[1]
    covered = groups.sums(pages, np.abs(signed_areas(uvs, surface.triangles)), pages.max() + 1)
    scale = math.sqrt(covered.sum() / area) if area else 0.0
    if is_fitted and scale:
        side = math.ceil(density / scale)
    charts = np.unique(result.face_islands, return_inverse=True)[1]
    return AtlasLayout(uvs, charts, pages, side, density if is_paged else scale * side, covered)
