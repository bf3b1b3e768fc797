"""Infeasible guides: detected before any solve, and reported in the artist's words."""

import numpy as np

from ...arrays import Bools, Floats, Ints
from ...geometry import groups
from ...geometry.measures import signed_areas
from ...geometry.plane import as_complex
from ..islands.charts import Charts
from ..islands.errors import ForcedFlips, counted
from .kinds import GuideKind
from .rows import ConstraintRows, Projection

# Pins are float32, so collinear or mirrored ones are off by this fraction of their coordinates.
PIN_ROUNDING = 2 * float(np.finfo(np.float32).eps)
# A triangle lower than this fraction of its island's size, in a random feasible map, has no area.
_MIN_HEIGHT = 1e-11


def check_pins(charts: Charts, rows: ConstraintRows, pinned: Bools, nearest: Floats) -> None:
    """Raise if the residual of `nearest` (n, 2) is more than the rounding of the pins explains."""
    labels, k = rows.component_labels(pinned), len(rows.values)
    sizes = np.abs(nearest).max(axis=1) * np.where(pinned, PIN_ROUNDING, PIN_ROUNDING / 100)
    allowed = groups.sums(labels, abs(rows.matrix) @ np.repeat(sizes, 2), k)
    residuals = np.abs(rows.matrix @ nearest.ravel() - rows.values)
    violated = (groups.sums(labels, residuals, k) > allowed)[labels]
    if violated.any():
        significant = residuals > 1e-3 * groups.maxima(labels, residuals, k)[labels]
        raise contradiction(charts, rows.only(violated & significant), pinned)


def check_areas(
    charts: Charts, rows: ConstraintRows, pinned: Bools, uv: Floats, project: Projection
) -> None:
    """Raise if the rows force a triangle's area to 0, which a random feasible map reveals."""
    islands, points = charts.vertex_islands, as_complex(uv)
    sizes = groups.maxima(islands, np.abs(points), charts.count)[islands]
    noise = np.random.default_rng(0).normal(size=uv.shape) * (sizes * ~pinned)[:, None]
    sample = project((uv + noise).ravel(), rows.values).reshape(-1, 2)
    near = np.flatnonzero(
        rows.vertices()[charts.triangles].any(1) & ~pinned[charts.triangles].all(1)
    )
    triangles = charts.triangles[near]
    corners = as_complex(sample)[triangles]
    longest = np.abs(corners - np.roll(corners, 1, axis=1)).max(axis=1, initial=0)
    collapsed = (
        np.abs(signed_areas(sample, triangles)) <= _MIN_HEIGHT * sizes[triangles[:, 0]] * longest
    )
    if collapsed.any():
        kinds = rows.kinds[rows.involving(groups.present(triangles[collapsed].ravel(), len(uv)))]
        found = np.flatnonzero(
            charts.faces_of(groups.present(near[collapsed], len(charts.triangles)))
        )
        raise ForcedFlips(
            f"its {_describe(kinds)} would squash {counted(len(found), 'face')} onto a line. "
            "Clear the mark of an edge there, or split those faces another way",
            found,
        )


def contradiction(charts: Charts, rows: ConstraintRows, pinned: Bools) -> ForcedFlips:
    """The error for rows that no map satisfies."""
    vertices, names = rows.vertices(), _describe(rows.kinds)
    if (vertices & pinned).any():
        message = (
            f"its {names} cannot pass through its pins, or through where it joins unselected "
            "faces. Line those points up, unpin one, or clear the marks between them"
        )
    else:
        message = f"its {names} contradict each other. Clear the marks of one chain"
    return ForcedFlips(message, _faces_around(charts, vertices))


def closed_loop(charts: Charts, kind: GuideKind, vertices: Bools) -> ForcedFlips:
    """The error for a chain, through these vertices (n,), that comes back to its start."""
    return ForcedFlips(
        f"its {_describe(np.array([kind]))} close a loop, which cannot lie on one line. "
        "Mark a seam across the loop, or clear some of its marks",
        _faces_around(charts, vertices),
    )


def _describe(kinds: Ints) -> str:
    """Such as 'horizontal and vertical edges and its symmetry'."""
    marks = [GuideKind(k).name.lower() for k in np.unique(kinds) if k != GuideKind.SYMMETRY]
    names = [f"{' and '.join(marks)} edges"] if marks else []
    return " and its ".join(names + ["symmetry"] * bool((kinds == GuideKind.SYMMETRY).any()))


def _faces_around(charts: Charts, vertices: Bools) -> Ints:
    return np.flatnonzero(charts.faces_of(vertices[charts.triangles].any(axis=1)))
