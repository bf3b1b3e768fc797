"""The settings of the UV tools. Importing this loads neither NumPy, SciPy nor numba."""

from dataclasses import dataclass

from ..defaults import ENERGIES, METHODS
from ..errors import InputError

_CHOICES = {
    "energy": ENERGIES,
    "method": METHODS,
    "placement": ("pack", "in_place"),
    "cuts": ("needed", "auto", "none"),
    "surface_type": ("auto", "hard", "organic"),
    "front": ("-y", "y", "-x", "x", "-z", "z"),
    "pack_shape": ("exact", "box"),
    "rotation": ("any", "right_angles", "none"),
    "effort": ("quick", "thorough"),
    "tiles": ("count", "needed", "current"),
    "group": ("none", "material", "object"),
    "stacks": ("keep", "separate", "find", "find_aside"),
}
MAX_MARGIN = 0.25
MAX_TILES = 1000  # UDIMs 1001 to 2000


@dataclass(frozen=True, kw_only=True)
class UVSettings:
    """The options of `unwrap` and `pack`, and the few that `relax` and `unflip` read."""

    energy: str = "symmetric_gradient"
    method: str = "auto"
    placement: str = "pack"
    cuts: str = "needed"
    distortion_limit: float = 1.04  # cut until an island's symmetric Dirichlet distortion is this
    surface_type: str = "auto"
    front: str = "-y"  # the way that the model faces, from which seams are most hidden
    cut_sharp: bool = True  # where cuts are made, `Surface.sharp` edges are cut
    cut_materials: bool = True  # and so are the borders between materials
    prevent_overlap: bool = True
    upright: bool = True  # rotate each free island so that the model's up is the image's up
    symmetry: bool = False  # give mirror-symmetric islands symmetric UVs
    density: float | None = None  # pixels per metre ÷ the image's height; None fills the tile
    texture_boost: float = 2.0  # the factor on the density where `more_texture` is 1
    hold_boundaries: bool = False  # `relax` only
    remake: bool = False  # `unflip` and `relax`: unwrap collapsed and projected faces again
    history: bool = False  # keep the iterations of the last solve, in `UVResult.history`

    margin: float = 0.001  # around each island, as a fraction of the image's longer side
    pack_shape: str = "exact"
    rotation: str = "any"  # `unwrap` reads it only if `upright` is off
    effort: str = "quick"
    tiles: str = "count"  # `tile_count` UDIMs, those that `density` needs, or the islands' own
    tile_count: int = 1
    group: str = "none"  # each material, or each object, is packed into an image of its own
    same_density: bool = False  # across groups, and across the islands' own tiles
    stacks: str = "keep"

    def __post_init__(self) -> None:
        for name, choices in _CHOICES.items():
            if (value := getattr(self, name)) not in choices:
                raise InputError(f"{name} must be one of {', '.join(choices)}, not {value!r}")
        if not self.distortion_limit > 1:
            raise InputError(f"distortion_limit must be above 1, not {self.distortion_limit}")
        if not 0 <= self.margin <= MAX_MARGIN:
            raise InputError(f"margin must be from 0 to {MAX_MARGIN}, not {self.margin}")
        if self.tile_count not in range(1, MAX_TILES + 1):
            raise InputError(f"tile_count must be from 1 to {MAX_TILES}, not {self.tile_count}")
        if self.tiles == "needed" and self.density is None:
            raise InputError('tiles="needed" takes a density')
        for name in ("density", "texture_boost"):
            value = getattr(self, name)
            if value is not None and not 0 < value < float("inf"):
                raise InputError(f"{name} must be positive and finite, not {value}")


def axis_vector(name: str) -> tuple[float, float, float]:
    """The unit vector of an axis such as "-y"."""
    x, y, z = ((-1.0 if name[0] == "-" else 1.0) if name[-1] == axis else 0.0 for axis in "xyz")
    return x, y, z


def margin_for_resampling(margin: float, size: int) -> float:
    """At least 2 of an image's `size` pixels, or filtering would mix two islands' colours."""
    return max(margin, min(2 / size, MAX_MARGIN))
