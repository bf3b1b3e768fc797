"""Evaluate one material's input at the samples that found its triangles, and sum it by texel."""

from collections.abc import Iterator
from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ....arrays import Bools, Bools1, Compact2, Floats, Floats2, Floats3, Ints2, Pixels
from ....geometry.measures import normals, signed_areas
from ....geometry.rasterise import barycentric
from ....geometry.surfaces import Vector, cross, dot, row_of
from ....geometry.tangents import tangent_frames
from ....geometry.triangle_tree import triangle_at, unit
from ....runtime.kernels import inline, kernel
from ....runtime.progress import Progress, SilentProgress
from ..colour import ALPHA_FLOOR, halved, linear
from ..resample import tile_origin
from ..sampling import add_sample, vector_at
from ..texture import EXTENSIONS
from .inputs import BakeMesh, Paint
from .projection import Samples, by_rows, clamped, weights_at

Singles2 = Annotated[NDArray[np.float32], "float32[:, ::1]"]
_MAX_FOOTPRINT = 1.6  # of a sample, in texels of the mipmap that it reads
_MAX_LOOKUP = 1e6  # larger UVs are noise, and would overflow an index


class TargetFrames(NamedTuple):
    """The tangent space of the target's t triangles."""

    pixels: Floats3  # (t, 3, 2) in the image of samples
    frames: Floats3  # (t, 3, 7) as `frames_of` gives them
    matrices: Floats3  # (t, 3, 3) from the world's normals to those of its mesh


_NO_FRAMES = TargetFrames(np.empty((0, 3, 2)), np.empty((0, 3, 7)), np.empty((0, 3, 3)))


def frames_of(mesh: BakeMesh, uvs: np.ndarray) -> Floats:
    """(c, 7) each corner's normal, and its tangent and sign by MikkTSpace."""
    points = np.nan_to_num(mesh.positions[mesh.vertices].astype(np.float64))
    own = mesh.normals.astype(np.float64)
    tangents, signs, _ = tangent_frames(points, own, np.nan_to_num(uvs), mesh.triangles)
    return np.column_stack([own, tangents, signs])


def read_areas(mesh: BakeMesh, paint: Paint, chosen: Bools) -> tuple[Floats, Floats]:
    """(k,) the areas of the chosen triangles where they read the image, and (k,) in the world."""
    triangles = mesh.triangles[chosen]
    doubled = normals(mesh.world_positions(), mesh.vertices[triangles])
    areas = np.nan_to_num(np.linalg.norm(doubled, axis=1), posinf=0) / 2
    return np.abs(signed_areas(_lookup(paint), triangles)), areas


class Shader(NamedTuple):
    """Adds to `total` (side, side, 4) each texel's values, and in its last channel their count."""

    samples: Samples
    sample_area: float  # in the world
    total: Pixels
    frames: TargetFrames | None  # for a normal map, whose values are then the vectors themselves
    progress: Progress

    def add(self, mesh: BakeMesh, first: int, chosen: Bools, paint: Paint) -> None:
        """For the chosen triangles (t,) of a mesh, which the samples number from `first`."""
        triangles, none = np.ascontiguousarray(mesh.triangles, np.int64), np.empty((0, 4))
        colours, frames = none if paint.colours is None else paint.colours, none
        if self.frames is not None:
            frames = mesh.normals if paint.frame_uvs is None else frames_of(mesh, paint.frame_uvs)
        tables = [np.ascontiguousarray(each, np.float32) for each in (colours, frames)]
        levels = none if paint.levels is None else paint.levels
        maps = [np.ascontiguousarray(each, np.float64) for each in (paint.mix, levels)]
        fixed = *tables, *maps, mesh.normal_matrix()
        for reading in self._readings(mesh, chosen, paint):
            target = *(self.frames or _NO_FRAMES), self.total
            given = *self.samples, first, triangles, *reading, *fixed, *target
            by_rows(_shade_rows, len(self.total), SilentProgress(self.progress), *given)

    def _readings(self, mesh: BakeMesh, chosen: Bools, paint: Paint) -> Iterator[tuple]:
        """The kernel's arguments from `chosen` on, for each tile and mipmap that is read."""
        if (texture := paint.texture) is None:
            yield chosen, np.empty((0, 2)), np.empty((0, 0, 4), np.float32), 0, 0, False, False
            return
        names = texture.extension, texture.extension_v or texture.extension
        u, v = (EXTENSIONS.index("extend" if texture.is_tiled else name) for name in names)
        lookup, spans = _lookup(paint), np.zeros(len(chosen))
        read, areas = read_areas(mesh, paint, chosen)
        spans[chosen] = read * self.sample_area / np.maximum(areas, 1e-300 + 1e-12 * areas.max())
        for number, pixels in texture.tiles.items():
            own, left = lookup - tile_origin(number), chosen
            if texture.is_tiled:
                left = chosen & ~np.floor(own[mesh.triangles].mean(axis=1)).any(axis=1)
            image = linear(pixels, texture)
            while left.any():
                texels = image.shape[0] * image.shape[1]
                fitting = left & ((spans * texels <= _MAX_FOOTPRINT**2) | (texels == 1))
                if fitting.any():
                    yield fitting, own, image, u, v, texture.nearest, texture.has_coverage
                if (left := left & ~fitting).any():
                    image = halved(image)


def _lookup(paint: Paint) -> Floats:
    lookup = np.nan_to_num(np.ascontiguousarray(paint.lookup, np.float64))
    return lookup.clip(-_MAX_LOOKUP, _MAX_LOOKUP)


@inline
def _at(values: Singles2, corners: tuple[int, int, int], column: int, weights: Vector) -> float:
    a, b, c = values[corners[0], column], values[corners[1], column], values[corners[2], column]
    return a * weights[0] + b * weights[1] + c * weights[2]


@inline
def _vector(values: Singles2, corners: tuple[int, int, int], first: int, weights: Vector) -> Vector:
    x, y = _at(values, corners, first, weights), _at(values, corners, first + 1, weights)
    return x, y, _at(values, corners, first + 2, weights)


@inline
def _times(rows: tuple[Vector, Vector, Vector], vector: Vector) -> Vector:
    return dot(rows[0], vector), dot(rows[1], vector), dot(rows[2], vector)


@inline
def _mixed(mix: Floats2, row: int, value: tuple[float, float, float, float]) -> float:
    return dot(row_of(mix, row), (value[0], value[1], value[2])) + mix[row, 3] * value[3]


@inline
def _from_tangent_space(colour: Vector, normal: Vector, tangent: Vector, sign: float) -> Vector:
    lean, side = (
        (2 * colour[0] - 1, sign * (2 * colour[1] - 1), 2 * colour[2] - 1),
        cross(normal, tangent),
    )
    x, y = (tangent[0], side[0], normal[0]), (tangent[1], side[1], normal[1])
    return _times((x, y, (tangent[2], side[2], normal[2])), lean)


@inline
def _to_tangent_space(vector: Vector, normal: Vector, tangent: Vector, sign: float) -> Vector:
    """By Cramer's rule, since a shader's interpolated frame is not orthonormal."""
    side = cross(normal, tangent)
    x, y, z = _times((cross(side, normal), side, cross(tangent, side)), vector)
    return unit((x, sign * y, z))


@kernel
def _shade_rows(
    start: int,
    stop: int,
    owners: Compact2,
    found: Compact2,
    weights: Pixels,
    first: int,
    triangles: Ints2,
    chosen: Bools1,
    lookup: Floats2,
    image: Pixels,
    extension_u: int,
    extension_v: int,
    nearest: bool,
    has_coverage: bool,
    colours: Singles2,
    frames: Singles2,
    mix: Floats2,
    levels: Floats2,
    to_world: Floats2,
    pixels: Floats3,
    own_frames: Floats3,
    to_own: Floats3,
    total: Pixels,
) -> None:
    """`start` and `stop` are rows of `total`. An array that is not needed is empty."""
    factor, read, extensions = len(found) // len(total), np.ones(4), (extension_u, extension_v)
    for y in range(start * factor, stop * factor):
        sums = total[y // factor]
        for column in range(len(total)):
            for x in range(column * factor, (column + 1) * factor):
                t = found[y, x] - first
                if t < 0 or t >= len(chosen) or not chosen[t]:
                    continue
                where = weights_at(weights, y, x)
                i, j, k = triangles[t, 0], triangles[t, 1], triangles[t, 2]
                if len(image):
                    u = dot((lookup[i, 0], lookup[j, 0], lookup[k, 0]), where) * image.shape[1]
                    v = dot((lookup[i, 1], lookup[j, 1], lookup[k, 1]), where) * image.shape[0]
                    read[:] = 0
                    add_sample(image, u, v, extensions, nearest, 1.0, read)
                scale = 1 / (max(read[3], 0) + ALPHA_FLOOR) if has_coverage else 1.0
                r, g, b, a = scale * read[0], scale * read[1], scale * read[2], read[3]
                if len(colours):
                    tint = _vector(colours, (i, j, k), 0, where)
                    r, g, b = r * tint[0], g * tint[1], b * tint[2]
                    a *= _at(colours, (i, j, k), 3, where)
                value = (
                    _mixed(mix, 0, (r, g, b, a)) + mix[0, 4],
                    _mixed(mix, 1, (r, g, b, a)) + mix[1, 4],
                    _mixed(mix, 2, (r, g, b, a)) + mix[2, 4],
                )
                if len(levels):
                    value = row_of(levels, int(value[0] > 0))
                if len(frames):
                    normal = _vector(frames, (i, j, k), 0, where)
                    if frames.shape[1] > 3:
                        tangent = _vector(frames, (i, j, k), 3, where)
                        sign = frames[i, 6]
                        normal = _from_tangent_space(value, normal, tangent, sign)
                    rows = row_of(to_world, 0), row_of(to_world, 1), row_of(to_world, 2)
                    own = int(owners[y, x])
                    normal = _times(triangle_at(to_own, own), _times(rows, normal))
                    where = clamped(barycentric(pixels, own, x + 0.5, y + 0.5), 0.0)
                    value = _to_tangent_space(
                        normal,
                        vector_at(own_frames, own, 0, where),
                        vector_at(own_frames, own, 3, where),
                        own_frames[own, 0, 6],
                    )
                sums[column, 0] += value[0]
                sums[column, 1] += value[1]
                sums[column, 2] += value[2]
                sums[column, 3] += 1
