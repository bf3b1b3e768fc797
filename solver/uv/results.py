"""What the UV tools return, for a surface of f faces and c corners in i islands."""

from dataclasses import dataclass, field

from ..arrays import Bools, Floats, Ints
from ..charts.surface import Stored
from ..result import Record


@dataclass(frozen=True, kw_only=True)
class Unwrapped:
    """New UVs with no flipped face and no wound vertex. Anything less is a `UVError`."""

    uvs: Stored  # (c, 2) for every corner; the same bits as before on faces of no island
    face_islands: Ints  # (f,) -1 where the face was left alone
    placed: Bools  # (i,) pins, stitches or the placement fix it: a packer must leave it alone
    oriented: Bools  # (i,) upright, straightened or symmetric: a packer must not turn it
    mirrored: Bools  # (f,) in an island that the artist had mirrored, and that stays so
    cuts: Ints  # the edges that were cut, beyond the seams
    distortion: float  # of the chosen energy, each island at its best size: 1 is none
    repaired: int = 0  # how many faces were flipped before `unflip` or `relax`
    stopped: bool = False  # the caller accepted the best result so far
    warnings: tuple[str, ...] = ()  # what was asked for and not reached, as whole sentences
    history: list[Record] = field(default_factory=list)  # filled when `UVSettings.history` is set

    @property
    def islands(self) -> int:
        """How many islands were given new UVs."""
        return len(self.placed)


@dataclass(frozen=True, kw_only=True)
class Figures:
    """How good the current UVs of the selected faces are. Degenerate faces count in nothing."""

    islands: int
    face_islands: Ints  # (f,) by the UVs, not the seams; -1 where the face is not selected
    flipped: Bools  # (f,) collapsed, or of the other sign than most of its island's area
    mirrored: Bools  # (f,) its island is mirrored as a whole
    overlapping: Bools  # (f,) it overlaps another face of its own island
    stacked: Bools  # (f,) it overlaps a face of another island
    wound: int  # interior vertices that the map wraps more than once
    mean_distortion: float  # symmetric Dirichlet of the unflipped faces, islands at their best size
    worst_distortion: float  # the same, of the worst triangle
    density: float  # mean UV length, in image heights, for each unit of length
    density_spread: float  # the densest island's texel density over the sparsest's: 1 is even
    angle_distortion: Floats  # (f,) longest over shortest stretch: 1 is none
    area_distortion: Floats  # (f,) share of the UV area over share of the 3D area: 1 is none
