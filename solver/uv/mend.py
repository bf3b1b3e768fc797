"""The last check, on UVs exactly as they are stored."""

from dataclasses import replace

from ..arrays import Bools
from ..charts.errors import UVError, counted
from ..charts.surface import Stored, Surface
from ..charts.triangles import signed_areas
from ..runtime.progress import Progress
from .current import CurrentIslands
from .problem import Problem
from .repair import Repair, rounded
from .settings import UVSettings


def mend(
    surface: Surface,
    uvs: Stored,
    *,
    mirrored: Bools | None = None,
    decimals: int | None = None,
    progress: Progress | None = None,
) -> Stored:
    """`uvs` (c, 2), with the selected faces that packing or rounding has flipped opened again.

    `mirrored` (f,) are the faces that are meant to be clockwise; by default, those of islands that
    mostly are. With `decimals`, the result is flip-free once rounded to so many, as in an OBJ file.
    If nothing is flipped, `uvs` itself is returned.
    """
    seen = uvs if decimals is None else rounded(uvs, decimals)
    areas, faces = signed_areas(seen, surface.triangles), surface.triangle_faces
    if mirrored is not None:
        areas[mirrored[faces]] *= -1
    if (areas[surface.selected[faces]] > 0).all():
        return uvs

    current = CurrentIslands(replace(surface, uvs=uvs))
    held = replace(current.surface, pinned=surface.pinned | current.stitches())
    charts = replace(current.selected, surface=held)
    problem = Problem(charts, UVSettings(), current.mirrored if mirrored is None else mirrored)
    mended, wrong = Repair(problem, progress or Progress(), decimals).run(problem.current())
    if wrong.any():
        lost = charts.faces_of(wrong).nonzero()[0]
        raise UVError(
            f"rounding the UVs flips {counted(len(lost), 'face')}, too small or thin to be stored. "
            "Clear the pins nearby, or merge their vertices by distance",
            lost,
        )
    return uvs if (mended == uvs).all() else mended
