"""Packing a whole layout: its images, their tiles, and the texel density that each is to have."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...arrays import Ints
from ...geometry.plane import Points
from ...runtime.progress import Progress
from ..islands.errors import UVError
from ..settings import MAX_TILES, UVSettings
from .effort import FILL_ONLY, Effort
from .image import Image, PackedImage
from .pieces import Pieces, Role, Transforms
from .tiles import first_tiles, tile_corners

# A density that is missed by less than this fraction is not worth a warning.
DENSITY_TOLERANCE = 0.01


class Atlas(NamedTuple):
    """Where the pieces go, and what the artist should know of it."""

    transforms: Transforms
    coverage: float | None = None  # None if nothing could move
    tiles: int = 0  # in use, over all images
    margin: float | None = None
    warnings: tuple[str, ...] = ()


def pack_atlas(
    pieces: Pieces, settings: UVSettings, progress: Progress, resumes: bool, keeps: bool = False
) -> Atlas:
    """Pack as the settings say. `Image` explains the last two arguments."""
    transforms = Transforms.identity(len(pieces.roles))
    groups = [
        _Group(members, Image(own, corners, settings, resumes, keeps))
        for members, own, corners in _images(pieces, settings)
    ]
    if not groups:
        return Atlas(transforms)
    for index, group in enumerate(groups):
        progress.begin("Packing" + f" image {index + 1} of {len(groups)}" * (len(groups) > 1))
        group.pack(settings.density or group.pinned_density, progress)
    if settings.same_density and (densities := [g.density for g in groups if g.density]):
        for group in groups:
            if group.density > min(densities):
                group.pack(min(densities), progress)
    for group in groups:
        moving = group.image.pieces.roles <= Role.ANCHORED
        for ours, theirs in zip(transforms, group.packed.transforms, strict=True):
            ours[group.members[moving]] = theirs[moving]

    warnings = [warning for group in groups for warning in group.warnings]
    if (margin := min(group.packed.margin for group in groups)) < settings.margin:
        warnings.append(f"So many islands leave no room for that margin: {margin:.2g} was used.")
    tiles = sum(group.packed.tiles for group in groups)
    progress.coverage = sum(group.packed.covered for group in groups) / tiles
    return Atlas(transforms, progress.coverage, tiles, margin, tuple(dict.fromkeys(warnings)))


def _images(pieces: Pieces, settings: UVSettings) -> Iterator[tuple[Ints, Pieces, Points]]:
    """Each set of pieces that is packed at one scale: their indices, they, and their tiles."""
    moving = pieces.roles <= Role.ANCHORED
    homes = tile_corners(pieces.polygons.centroids) if settings.tiles == "current" else None
    for label in np.unique(pieces.images[moving]):
        own = pieces.images == label
        if homes is None:
            members = np.flatnonzero(own)
            yield members, pieces.take(members), first_tiles(settings.tile_count)
            continue
        for home in np.unique(homes[own & moving]):
            members = np.flatnonzero(own & (~moving | (homes == home)))
            # What is pinned in another tile may reach into this one, but sets no density here.
            roles = np.where(homes == home, pieces.roles, Role.OBSTACLE)[members]
            yield members, replace(pieces.take(members), roles=roles), np.array([home])


class _Group:
    """An image, and its latest layout."""

    packed: PackedImage

    def __init__(self, members: Ints, image: Image) -> None:
        self.members, self.image, self.warnings = members, image, list[str]()
        self._given_density = image.pieces.density(image.pieces.roles <= Role.ANCHORED)
        self.pinned_density = image.pieces.density(image.pieces.roles == Role.PINNED)

    @property
    def density(self) -> float:
        """Of the pieces that were packed; 0 if they have none."""
        return self._given_density * self.packed.scale

    def pack(self, density: float, progress: Progress) -> None:
        """At this density, or as near below it as there is room for. At 0, the largest."""
        settings, self.warnings = self.image.settings, []
        wanted = density / self._given_density if density and self._given_density else np.inf
        if settings.tiles == "needed" and wanted < np.inf:
            self.packed = self._in_fewest_tiles(wanted, progress)
        else:
            self.packed = self.image.packed(wanted, progress)
        if not self.packed.is_clear:
            self.warnings.append(
                "The pinned or unselected islands leave no room, so some islands overlap them "
                "or the tile's edge."
            )
        if not self.packed.scale < wanted < np.inf:
            return
        is_one_tile = settings.tiles == "count" and settings.tile_count == 1
        is_one_tile &= not settings.has_region
        if settings.density and is_one_tile and (self.image.pieces.roles == Role.FREE).all():
            self._enlarge(wanted / self.packed.scale)
        elif self.packed.scale < (1 - DENSITY_TOLERANCE) * wanted:
            whose = "the set density" if settings.density else "the pinned islands' density"
            remedy = "Cut the largest island" if settings.tiles == "needed" else "Use more tiles"
            if (self.image.pieces.roles == Role.PINNED).any():
                remedy = f"Clear the pins, or {remedy.lower()}"
            self.warnings.append(
                f"There is room for only {self.packed.scale / wanted:.0%} of {whose}. {remedy}."
            )

    def _enlarge(self, factor: float) -> None:
        """Scale the layout past its tile, as a repeating texture allows."""
        transforms = self.packed.transforms
        transforms = transforms._replace(
            factors=factor * transforms.factors, destinations=factor * transforms.destinations
        )
        self.packed = self.packed._replace(transforms=transforms, scale=factor * self.packed.scale)
        self.warnings.append(
            "At this density the islands reach past the image: lower it, or use a larger one, "
            "or more tiles."
        )

    def _in_fewest_tiles(self, scale: float, progress: Progress) -> PackedImage:
        """Fill as many tiles as it takes, and then search for a layout with fewer."""
        image, pieces = self.image, self.image.pieces
        free = pieces.roles == Role.FREE
        sizes, gap = pieces.polygons.boxes.sizes[free] * scale, 2 * image.settings.margin
        # A tile is at least a quarter full of boxes before the next is begun.
        boxes = (np.minimum(sizes.real + gap, 1) * np.minimum(sizes.imag + gap, 1)).sum()
        least = int(np.ceil(pieces.areas[free].sum() * scale**2))
        if least > MAX_TILES:
            raise UVError(f"that density needs over {MAX_TILES:,} UDIM tiles. Lower it")
        taken = len(np.unique(tile_corners(pieces.polygons.centroids[~free])))
        count = min(int(min(4 * boxes + 1, free.sum())) + taken, MAX_TILES)

        def packed(count: int, effort: Effort | None = None) -> PackedImage:
            return replace(image, corners=first_tiles(max(count, 1)), resumes=False).packed(
                scale, progress, effort
            )

        best = packed(count, FILL_ONLY)
        while best.tiles > max(least, 1) and not progress.accepted:
            fewer = packed(best.tiles - 1)
            if (
                fewer.scale < best.scale
                or not fewer.is_clear
                or fewer.margin < best.margin
                or fewer.tiles >= best.tiles
            ):
                break
            best = fewer
        return best
