"""Fit in: in place of Lay out, for islands that belong in a finished layout.

Cut, Stitch, Update and Auto Unwrap on a selection run the same pipeline on the touched islands
alone, with this stage. It scales each island to its old density and fits it to its old UVs by
Procrustes. `layout/finished.py` holds the other islands, with their images and gaps, and
`layout/site.py` tests the result against their outlines. An island that fails goes to the nearest
free place, on the packer's scanlines (`packing/nearest.py`). The tools that only turn or scale are
placed alike.
"""

import numpy as np

from ...arrays import Floats, Ints
from ...geometry import groups, procrustes
from ...geometry.measures import signed_areas
from ...geometry.plane import as_complex, as_real, direction, stretched
from ...runtime.progress import Progress
from ..islands.injectivity import tangled_triangles
from ..layout.site import Arrivals, Site
from ..packing.atlas import Atlas
from ..packing.orientation import is_square, least_box_rotations
from ..packing.outlines import chart_outlines, outlines
from ..solving.problem import UVProblem
from .islands import MappedIslands
from .lay_out import Layout, stored_outlines, transformed
from .prepare import Prepared

# Rather than shrink below this scale, a cut island goes only these fractions of the way from its
# old shape to the solved one.
_YIELDING_SCALE, _FRACTIONS = 0.9, (0.4, 0.1, 0.02)


def fit_in(prepared: Prepared, flat: MappedIslands, progress: Progress) -> Layout:
    """Each island at its old density, and as near to its old place as there is room for."""
    problem, site, charts = prepared.on(flat.charts), prepared.site, flat.charts
    assert site is not None
    homes = site.layout.main_islands(charts, site.homes)
    uv = solved = _at_home(problem, flat, site, homes)
    has_shares = charts.count > 1 and not site.is_new
    arrivals = Arrivals(
        polygons=stored_outlines(problem, uv),
        homes=homes,
        movable=~problem.has_pins,
        may_rotate=~flat.guided,
        reserved=outlines(charts.surface, charts.face_islands) if has_shares else None,
    )
    may_yield = charts.islands_with(site.may_yield) & (not prepared.settings.make_room)
    trial = arrivals._replace(least_scale=_YIELDING_SCALE * bool(may_yield.any()))
    fit, has_yielded = site.fit(trial, progress), np.zeros(charts.count, bool)
    for fraction in _FRACTIONS:
        if not (islands := may_yield & (fit.scales == 0)).any():
            break
        blend = fraction * solved + (1 - fraction) * problem.current()
        yields = islands & (charts.island_sums(tangled_triangles(charts, blend)) == 0)
        yields &= ~problem.overlapping(blend)
        if yields.any():
            uv = np.where(yields[charts.vertex_islands, None], blend, uv)
            trial, has_yielded = (
                trial._replace(polygons=stored_outlines(problem, uv)),
                has_yielded | yields,
            )
            fit = site.fit(trial, progress)
    if may_yield.any() and (fit.scales == 0).any():
        fit = site.fit(trial._replace(least_scale=0.0), progress)
    transforms, has_room, warnings = site.judged(fit, charts.face_islands, int(has_yielded.sum()))
    uv = transformed(problem, uv, transforms, ~problem.has_pins)
    return Layout(uv, np.full(charts.count, has_room), Atlas(transforms), warnings)


def _at_home(problem: UVProblem, flat: MappedIslands, site: Site, homes: Ints) -> Floats:
    """The map with a Procrustes fit of each island to the old UVs of its home's faces."""
    charts, uv, count = flat.charts, flat.uv, flat.charts.count
    face_homes = site.homes[charts.triangle_faces]
    wanted = charts.island_sums(charts.areas * site.layout.densities[face_homes] ** 2)
    areas = charts.island_sums(np.abs(signed_areas(uv, charts.triangles)))
    scales = np.sqrt(groups.divide(wanted, areas * (wanted > 0), 1.0))
    scales = np.where(wanted > 0, scales, site.layout.densities[homes])
    polygons = chart_outlines(charts, uv, np.zeros(count, bool))
    if site.is_new:
        rotations, pivots = least_box_rotations(polygons), polygons.centroids
        places = stretched(site.layout.polygons.centroids[homes], problem.u_factors + 1j)
    else:
        corners = charts.surface.triangles[charts.source_triangles].ravel()
        weights = (charts.areas + 1e-300) * (face_homes == homes[charts.triangle_islands])
        fit = procrustes.fit(
            uv[charts.triangles.ravel()],
            problem.from_stored(charts.surface.uvs, corners),
            np.repeat(charts.triangle_islands, 3),
            count,
            np.repeat(weights, 3),
        )
        rotations, pivots = direction(fit.factors), as_complex(fit.origins)
        places = as_complex(fit.destinations)
        # A straightened island stays square to the image.
        quarters = np.array([1, 1j, -1, -1j])[
            np.rint(np.angle(rotations) * 2 / np.pi).astype(np.int64)
        ]
        rotations = np.where(flat.planned & is_square(polygons), quarters, rotations)
    factors = scales * np.where(flat.oriented, 1, rotations)
    pivots, places = (np.where(problem.has_pins, problem.anchors, k) for k in (pivots, places))
    islands = charts.vertex_islands
    moved = (as_complex(uv) - pivots[islands]) * factors[islands] + places[islands]
    return np.where(problem.fixed[islands, None], uv, as_real(moved))
