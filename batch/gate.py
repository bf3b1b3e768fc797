"""The figures of a file's UVs, and whether they pass `check`."""

import math
from typing import NamedTuple

import numpy as np

from .. import solver
from ..solver.geometry.measures import TriangleShapes
from ..solver.runtime.progress import Progress
from ..solver.uv.islands.errors import counted
from ..solver.uv.tools.measure import UVStatistics
from .padding import least_gap
from .surfaces import MeshGroup
from .task import FileStatistics, FileTask

_FLAGS = "flipped", "overlapping", "mirrored", "stacked", "collapsed", "two_sided"
_MEANS, _SLOW_MEANS = ("coverage", "seam_length"), ("visible_seam_length", "symmetry")
_STRICT = {
    "mirrored": "in mirrored islands",
    "stacked": "where islands overlap each other",
    "collapsed": "collapsed",
}
_PADDING_REACH = 2  # gaps are measured up to this many times the least that passes


class MeasuredGroup(NamedTuple):
    group: MeshGroup
    statistics: UVStatistics

    @classmethod
    def of(cls, group: MeshGroup, task: FileTask, progress: Progress) -> "MeasuredGroup":
        return cls(group, solver.measure(group.surface, progress, group=task.images))


def figures(tiles: list[MeasuredGroup], task: FileTask) -> FileStatistics:
    """The `figures` of a report."""
    statistics = [tile.statistics for tile in tiles]
    worst = max((each.mean_distortion for each in statistics), default=math.nan)
    found: FileStatistics = {
        "objects": sum(len(tile.group.indices) for tile in tiles),
        "faces": sum(len(each.flipped) for each in statistics),
        "islands": sum(each.islands for each in statistics),
        **{name: sum(int(getattr(each, name).sum()) for each in statistics) for name in _FLAGS},
        "wound": sum(each.wound for each in statistics),
        "distortion": round(worst, 5) if math.isfinite(worst) else None,
        "resolution": round(min((each.resolution for each in statistics), default=0.0), 4),
        "shards": sum(each.shards for each in statistics),
    }
    for name in _MEANS + (() if task.command == "check" else _SLOW_MEANS):
        found[name] = round(sum(getattr(each, name) for each in statistics) / max(len(tiles), 1), 4)
    for name in "flipped", "overlapping":
        found[f"{name}_area"] = _area_fraction(tiles, name) if found[name] else 0.0
    if task.min_padding:
        limit = _PADDING_REACH * task.min_padding / task.texture_size
        gaps = (
            least_gap(group.surface, each, group.surface.images(task.images), limit)
            for group, each in tiles
        )
        found["padding"] = round(min(gaps, default=limit) * task.texture_size, 2)
    return found


def faults(found: FileStatistics, task: FileTask) -> list[str]:
    """Every reason why these figures fail `check`."""
    reasons = []
    for name, text, limit in (
        ("flipped", "flipped", task.max_flipped),
        ("overlapping", "where an island overlaps itself", task.max_overlap),
    ):
        if (count := found[name]) and (not limit or (found[f"{name}_area"] or 0) > limit):
            share = f" ({100 * (found[f'{name}_area'] or 0):.3g}% of the area)" if limit else ""
            reasons.append(f"{counted(int(count), 'face')} {text}{share}")
    for name, text in _STRICT.items() if task.strict else ():
        if count := found[name]:
            reasons.append(f"{counted(int(count), 'face')} {text}")
    if (coverage := found["coverage"] or 0) < task.min_coverage:
        reasons.append(f"coverage {coverage:.1%}, under {task.min_coverage:.1%}")
    if task.min_padding and (padding := found["padding"] or 0) < task.min_padding:
        reasons.append(f"islands {padding:g} pixels apart, under {task.min_padding:g}")
    return reasons


def _area_fraction(tiles: list[MeasuredGroup], flag: str) -> float:
    """Of the surface in 3D, since a fault may have no area in the map."""
    flagged = total = 0.0
    for group, statistics in tiles:
        surface = group.surface
        triangles = surface.corner_vertices[surface.triangles].astype(np.int64)
        areas = TriangleShapes.of(surface.positions, triangles).areas
        flagged += areas[getattr(statistics, flag)[surface.triangle_faces]].sum()
        total += areas.sum()
    return float(f"{flagged / total:.6g}") if total else 0.0
