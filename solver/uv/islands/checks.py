"""Input validation, which every UV tool runs first."""

from dataclasses import replace
from typing import TypeVar

import numpy as np

from ...errors import InputError
from ...optimiser import checks
from ...runtime import memory
from ...runtime.progress import Progress
from .errors import UVError, counted
from .surface import Surface

Settings = TypeVar("Settings")


def arguments(
    surface: Surface, settings: Settings | None, default: Settings, progress: Progress | None
) -> tuple[Settings, Progress]:
    """A tool's settings and progress, or their defaults, if each argument is of its class."""
    require_surface(surface)
    checks.instance("settings", settings, type(default), optional=True)
    checks.instance("progress", progress, Progress, optional=True)
    return settings or default, progress or Progress()


def require_surface(surface: object) -> None:
    """Raise `InputError` if it is anything else, such as the vertices."""
    if not isinstance(surface, Surface):
        raise InputError(
            f"surface must be a Surface, not {type(surface).__name__}. "
            "Make one with Surface.from_faces(positions, faces)"
        )


def checked(surface: Surface, work: str | None = None) -> Surface:
    """The surface, with non-finite UVs zeroed and unpinned. Raises `UVError` if it is unusable.

    With `work`, such as "unwrapping", also checks that a solve of the selection fits in memory.
    """
    surface = surface.validated()
    if not surface.selected.any():
        raise UVError("no face is selected. Select some faces first")
    if work:
        count = int((np.diff(surface.face_starts)[surface.selected] - 2).sum())
        memory.require(memory.BYTES_PER_TRIANGLE * count, f"{work} {counted(count, 'triangle')}")
    if not np.isfinite(surface.positions).all():
        non_finite = ~np.isfinite(surface.positions).all(axis=1)[surface.corner_vertices]
        faces = np.unique(surface.corner_faces()[non_finite])
        if len(faces := faces[surface.selected[faces]]):
            raise UVError(
                f"it has {counted(len(faces), 'face')} with a vertex whose coordinates are not "
                "finite. Move or delete those vertices",
                faces,
            )
    if np.isfinite(surface.uvs).all():
        return surface
    valid = np.isfinite(surface.uvs).all(axis=1) | ~surface.selected[surface.corner_faces()]
    uvs = np.where(valid[:, None], surface.uvs, np.float32(0))
    return replace(surface, uvs=uvs, pinned=surface.pinned & valid)
