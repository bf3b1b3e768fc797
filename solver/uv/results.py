"""What the UV tools return, for a surface of f faces and c corners in i islands."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ..arrays import Bools, Floats, Ints, StoredUVs
from ..result import Record
from .islands.errors import counted
from .islands.surface import Surface


class DeliberateCounts(NamedTuple):
    """How many selected faces `unflip` or `relax` left alone as deliberate, by kind."""

    mirrored: int = 0  # in mirrored islands or halves, which stay mirrored
    collapsed: int = 0  # left on their point or line
    two_sided: int = 0  # left in an island that covers both sides of a shape

    def __str__(self) -> str:
        kinds = "mirrored", "collapsed", "two-sided"
        parts = [counted(n, f"{kind} face") for kind, n in zip(kinds, self, strict=True) if n]
        return f"Kept as deliberate: {', '.join(parts)}" if parts else ""


class Finding(NamedTuple):
    """A warning about a part of the mesh, which the artist may want to select."""

    message: str  # a whole sentence
    faces: Ints
    edges: Ints | None = None  # among those of the faces, if it is about edges


@dataclass(frozen=True, kw_only=True)
class UVResult:
    """New UVs with no flipped face and no wound vertex. Otherwise a tool raises `UVError`."""

    uvs: StoredUVs  # (c, 2) for every corner; the same bits as before on faces of no island
    face_islands: Ints  # (f,) -1 where the face was left alone
    placed: Bools  # (i,) pins, stitches or the placement fix it: a packer must leave it alone
    oriented: Bools  # (i,) upright, straightened or symmetric: a packer must not rotate it
    mirrored: Bools  # (f,) in an island that the artist had mirrored, and that stays so
    cuts: Ints  # the edges that were cut, beyond the seams
    distortion: float  # of the chosen energy, each island at its optimal scale: 1 is none
    dirichlet: float = 1.0  # the same, of the symmetric Dirichlet energy, as `measure` gives it
    coverage: float | None = None  # the fraction of its tiles that a packed layout covers
    tiles: int = 0  # how many tiles it was packed into, over all images
    margin: float | None = None  # the margin that it was packed with
    stacked: int = 0  # how many islands lie on another on purpose, and were packed with it
    repaired: int = 0  # how many faces were flipped before `unflip` or `relax`
    spared: DeliberateCounts = field(default_factory=DeliberateCounts)
    stopped: bool = False  # the caller accepted the best result so far
    warnings: tuple[str, ...] = ()  # requests that could not be met, as whole sentences
    findings: tuple[Finding, ...] = ()  # those of the warnings that concern certain faces
    history: list[Record] = field(default_factory=list)  # filled when `UVSettings.history` is set

    @classmethod
    def unchanged(cls, surface: Surface) -> "UVResult":
        """For a tool that found nothing to do."""
        faces, none = np.zeros_like(surface.selected), np.empty(0, dtype=bool)
        return cls(
            uvs=surface.uvs,
            face_islands=np.full(len(faces), -1, dtype=np.int64),
            placed=none,
            oriented=none,
            mirrored=faces,
            cuts=np.empty(0, dtype=np.int64),
            distortion=1.0,
        )

    def moves(self, surface: Surface) -> Floats:
        """How far each corner that differs from the surface's has moved, in image heights."""
        corners = np.flatnonzero((self.uvs != surface.uvs).any(axis=1))
        steps = np.nan_to_num(self.uvs[corners] - surface.uvs[corners]).astype(np.float64)
        return np.hypot(
            steps[:, 0] * surface.image_aspects()[surface.corner_faces()[corners]], steps[:, 1]
        )

    def pinned_islands(self, surface: Surface) -> int:
        """How many of its islands have one of the surface's pins."""
        faces = np.searchsorted(surface.face_starts, np.flatnonzero(surface.pinned), "right") - 1
        return int((np.unique(self.face_islands[faces]) >= 0).sum())

    @property
    def islands(self) -> int:
        """How many islands were given new UVs."""
        return len(self.placed)
