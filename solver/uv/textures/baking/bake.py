"""A whole bake: rasterise the target, project it onto the source once, and shade each image."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ....arrays import Bools, Compact2, Floats, Floats3, Pixels, cumsum
from ....errors import UserError, quoted_names
from ....geometry.measures import diagonal, signed_areas
from ....geometry.surfaces import cross, dot, minus
from ....geometry.triangle_tree import TriangleTree, triangle_at
from ....runtime.kernels import kernel
from ....runtime.progress import Progress
from ....runtime.threads import parallel_for
from ..colour import stored
from ..resample import MAX_CONTESTED, tile_numbers, tile_origin
from ..texels import pad, texel_owners
from ..texture import FIRST_TILE, Texture, require_memory
from .inputs import (
    BASE_COLOUR,
    EMISSION,
    MAX_SAMPLES,
    NORMAL,
    OCCLUSION,
    BakeMesh,
    BakeSource,
    BakeTarget,
    Paint,
    paint_of,
    require_bake_memory,
    roles_of,
)
from .occlusion import add_occlusion
from .projection import Samples, project
from .shading import Shader, TargetFrames, frames_of, read_areas

_MAX_MISSED = 0.002  # the fraction of the texels that may find no source with no warning
_MAX_FACTOR = 4  # samples to a texel's side
_MAX_DETAIL = 1.2  # the source's triangles or texels to a sample's side
_SPACING = 3.0  # between exploded parts, in diagonals of the target: beyond any sample's reach


class Baked(NamedTuple):
    """A material for the targets, whose t triangles are numbered in order."""

    images: dict[str, Texture]  # by role
    constants: dict[str, Floats]  # (3,) the value of each other role
    missed: float  # the fraction of the used texels that found no source
    missed_triangles: Bools  # (t,)
    contested: float  # the fraction that two parts of the target share

    @property
    def has_missed_much(self) -> bool:
        """Whether that deserves a warning."""
        return self.missed > _MAX_MISSED

    def missed_text(self) -> str:
        """For a report."""
        share = f"{self.missed:.2%}" if self.missed >= 1e-4 else "Under 0.01%"
        return f"{share} of the texels found no source"

    def warnings(self) -> list[str]:
        """About the target's UVs."""
        text = f"The UVs overlap in {self.contested:.1%} of the image, where faces now look alike"
        return [text] * (self.contested > MAX_CONTESTED)


def bake(
    sources: Sequence[BakeSource],
    targets: Sequence[BakeTarget],
    size: int,
    progress: Progress,
    *,
    is_own: bool = False,
    occlusion: bool = False,
    max_bits: int = 32,
) -> Baked:
    """Square images on the targets' UVs. With `is_own`, the sources are the targets themselves."""
    meshes = [each.mesh for each in sources] + [each.mesh for each in targets]
    require_bake_memory(size, sum(len(mesh.triangles) for mesh in meshes))
    progress.begin("Searching the source")
    roles, constants = roles_of(sources, is_own)
    roles += [OCCLUSION] * (occlusion and OCCLUSION not in roles)
    points = np.concatenate([_world_corners(each.mesh) for each in targets])
    normals = np.concatenate([_world_normals(each.mesh) for each in targets])
    uvs = np.concatenate([each.uvs[each.mesh.triangles] for each in targets]).astype(np.float64)
    uv_area = sum(np.abs(signed_areas(each.uvs, each.mesh.triangles)).sum() for each in targets)
    if not (0 < uv_area < np.inf and (area := _area(points))):
        raise UserError(f"{_names(targets)} has no area in its UVs, or in space. Unwrap it first")
    numbers = tile_numbers(uvs)
    formats = {role: _format(sources, role, max_bits) for role in roles}
    kept = len(numbers) * size**2 * sum(bits for bits, _ in formats.values()) // 2
    require_memory(size, size, 0, kept)

    source_offsets, offsets = _exploded(sources, targets, diagonal(points.reshape(-1, 3)))
    tree, whole, detail = _searched(sources, source_offsets, is_own, occlusion)
    texel_area = area / (uv_area * size**2)
    most = min(_MAX_FACTOR, math.isqrt(MAX_SAMPLES // size**2))
    factor = max(min(math.ceil(math.sqrt(detail * texel_area) / _MAX_DETAIL), most), 1)
    # Any two projections tell apart the points that share a texel.
    places = np.ascontiguousarray(points[..., :2] + points[..., 2:] * [0.7, -0.4])
    places /= diagonal(points.reshape(-1, 3))
    frames = _target_frames(targets) if NORMAL in roles else None

    tiles: dict[str, dict[int, np.ndarray]] = {role: {} for role in roles}
    missed, counts = np.zeros(len(points), bool), np.zeros(4)
    for number in numbers:
        progress.begin("Projecting")
        pixels = (uvs - tile_origin(number)) * (side := size * factor)
        owners, contested = texel_owners(pixels, places, side, side)
        samples, own = project(owners, pixels, points, normals, offsets, tree, progress)
        missed |= own.triangles
        counts += own.inside, own.missed, np.count_nonzero(owners >= 0), contested
        for role in roles:
            progress.begin(f"Baking {role}")
            total = np.zeros((size, size, 4), np.float32)
            if role == OCCLUSION and whole:
                add_occlusion(samples, whole, total, progress)
            else:
                space = TargetFrames(pixels, *frames) if frames and role == NORMAL else None
                shader = Shader(samples, texel_area / factor**2, total, space, progress)
                for part in _painted(sources, role):
                    shader.add(*part)
            tiles[role][number] = stored(_resolved(total, samples, role == NORMAL), *formats[role])
    inside, lost, used, contested = counts.tolist()
    if inside and lost == inside:
        raise UserError(
            f"No surface of {_names(sources)} lies near {_names(targets)} and faces the same way. "
            "Move them onto each other, or recalculate their normals"
        )
    is_tiled = numbers != [FIRST_TILE]
    images = {
        role: Texture(tiles=tiles[role], is_tiled=is_tiled, bits=bits, srgb=srgb)
        for role, (bits, srgb) in formats.items()
    }
    return Baked(images, constants, lost / max(inside, 1), missed, contested / max(used, 1))


def _names(items: Sequence[BakeSource | BakeTarget]) -> str:
    return quoted_names([each.mesh.name for each in items])


def _exploded(
    sources: Sequence[BakeSource], targets: Sequence[BakeTarget], size: float
) -> tuple[Floats3 | None, Floats3 | float]:
    """An exploded bake: (t, 1, 3) offsets for each side's triangles, which part unlike parts."""
    sides = [[each.mesh.parts for each in side] for side in (sources, targets)]
    if any(each is None for side in sides for each in side):
        return None, 0.0
    high, low = (np.hstack(side) for side in sides)  # type: ignore[arg-type]
    cells = math.ceil((max(high.max(), low.max()) + 1) ** (1 / 3))
    lattice = _SPACING * size * np.indices((cells,) * 3).reshape(3, 1, -1).T
    return lattice[high], lattice[low]


def _searched(
    sources: Sequence[BakeSource], offsets: Floats3 | None, is_own: bool, occlusion: bool
) -> tuple[TriangleTree | None, TriangleTree | None, float]:
    """Their BVHs to project onto and to cast shadows in, each if it is needed.

    And the most triangles or texels that they have to a unit of area.
    """
    parts = [_world_corners(each.mesh) for each in sources]
    reflected = np.repeat([each.mesh.is_reflected for each in sources], list(map(len, parts)))
    corners = parts.pop() if len(parts) == 1 else np.concatenate(parts)
    parts.clear()
    detail = max(len(corners) / (_area(corners) or np.inf), *_texel_densities(sources))
    whole = TriangleTree.of(corners, reflected) if occlusion else None
    if is_own or (whole and offsets is None):
        return None if is_own else whole, whole, detail
    if offsets is not None:
        corners += offsets
    return TriangleTree.of(corners, reflected), whole, detail


def _world_corners(mesh: BakeMesh) -> Floats3:
    """(t, 3, 3)."""
    positions, triangles = mesh.world_positions(), mesh.vertices[mesh.triangles]
    if not np.isfinite(positions).all() and not np.isfinite(positions[triangles]).all():
        raise UserError(f'"{mesh.name}" has vertices that are not finite. Move or delete them')
    return positions.take(triangles, axis=0)


def _world_normals(mesh: BakeMesh) -> Floats3:
    return np.einsum("tck,jk->tcj", mesh.normals[mesh.triangles], mesh.normal_matrix(), order="C")


@kernel
def _area(corners: Floats3) -> float:
    total = 0.0
    for t in range(len(corners)):
        a, b, c = triangle_at(corners, t)
        normal = cross(minus(b, a), minus(c, a))
        total += np.sqrt(dot(normal, normal)) / 2
    return total


def _target_frames(targets: Sequence[BakeTarget]) -> tuple[Floats3, Floats3]:
    frames = np.concatenate([frames_of(mesh, uvs)[mesh.triangles] for mesh, uvs in targets])
    matrices = [mesh.matrix[:3, :3].T for mesh, _ in targets]
    return frames, np.repeat(matrices, [len(mesh.triangles) for mesh, _ in targets], axis=0)


def _painted(
    sources: Sequence[BakeSource], role: str
) -> Iterator[tuple[BakeMesh, int, Bools, Paint]]:
    """The arguments of `Shader.add`, for each material of each source."""
    firsts = cumsum([0, *(len(each.slots) for each in sources)]).tolist()
    for (mesh, slots, materials), first in zip(sources, firsts, strict=False):
        for slot, material in materials.items():
            yield mesh, first, slots == slot, paint_of(material, role)


def _texel_densities(sources: Sequence[BakeSource]) -> Iterator[float]:
    """Texels to a unit of area, of each material's colour and normal map."""
    yield 0.0
    for role in BASE_COLOUR, NORMAL:
        for mesh, _, chosen, paint in _painted(sources, role):
            if paint.texture is not None:
                read, area = map(np.sum, read_areas(mesh, paint, chosen))
                texels = max(tile.size // 4 for tile in paint.texture.tiles.values())
                yield float(texels * read / (area or np.inf))


def _format(sources: Sequence[BakeSource], role: str, max_bits: int) -> tuple[int, bool]:
    """The bits of a role's image, which are the most of any old one's, and whether it is sRGB."""
    paints = [paint_of(each, role) for source in sources for each in source.materials.values()]
    textures = [each.texture for each in paints if each.texture is not None]
    is_colour = role not in (NORMAL, OCCLUSION) and any(each.srgb for each in textures)
    bits = min(max((each.bits for each in textures), default=8), max_bits)
    return bits, is_colour or role in (BASE_COLOUR, EMISSION)


def _resolved(total: Pixels, samples: Samples, is_normal: bool) -> Pixels:
    """The sums as padded colours, in place. A normal that found no source is the target's own."""
    used = np.empty(total.shape[:2], np.int32)
    parallel_for(_divide_rows, len(total), samples.owners, is_normal, total, used, grain=4)
    pad(total, used)
    return total


@kernel
def _divide_rows(
    start: int, stop: int, owners: Compact2, is_normal: bool, total: Pixels, used: Compact2
) -> None:
    factor = len(owners) // len(total)
    for y in range(start, stop):
        for x in range(len(total)):
            r, g, b, count = total[y, x, 0], total[y, x, 1], total[y, x, 2], total[y, x, 3]
            is_flat = is_normal and count == 0 and owners[y * factor, x * factor] >= 0
            used[y, x] = 0 if count > 0 or is_flat else -1
            scale, offset = 1.0 / max(count, 1), 0.0
            if is_normal:
                b += np.float32(1e-9)
                scale, offset = 0.5 / np.sqrt(np.float64(r * r + g * g + b * b)), 0.5
            total[y, x, 0], total[y, x, 1] = offset + scale * r, offset + scale * g
            total[y, x, 2], total[y, x, 3] = offset + scale * b, 1
