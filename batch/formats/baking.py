"""`--bake-from`: a file's meshes and materials as the source of a bake, and the baked material."""

import re
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy.spatial import KDTree

from ...solver.arrays import Floats
from ...solver.errors import UserError
from ...solver.geometry import groups
from ...solver.geometry.measures import normals, unit_vectors
from ...solver.runtime.progress import Progress
from ...solver.uv.textures.baking import inputs
from ...solver.uv.textures.baking.bake import bake
from ...solver.uv.textures.baking.inputs import BakeMesh, BakeSource, BakeTarget, Paint
from ...solver.uv.textures.files import encoded
from ...solver.uv.textures.texture import FIRST_TILE, Texture
from ..task import FileTask
from . import images
from .errors import warn
from .mesh import Y_UP, FileMesh
from .output import Output
from .readers import UNSTATED, FileTexture
from .textures import looks_like_normals, named_obstacles, transformed

if TYPE_CHECKING:
    from .model import Model

# By the names that the formats and their exporters have for a material's inputs.
_ROLES = {
    inputs.BASE_COLOUR: r"base_?color.*|diffuse(_?color)?|kd|texture0?|.*color_map",
    inputs.ROUGHNESS: r"(?!.*(coat|sheen|diffuse)).*roughness.*|pr",
    inputs.METALLIC: r".*metal.*|pm",
    inputs.EMISSION: r"emissi(ve|on)(_?color)?|ke|.*emissive_map",
    inputs.OCCLUSION: r".*occlusion.*|ao|.*ao_map",
    inputs.ALPHA: r"opacity|d|transparentcolor|transparencyfactor",
}
_PACKED = {inputs.ROUGHNESS: 1, inputs.METALLIC: 2}  # their channels where one image has both
_SMOOTH = np.cos(np.radians(30))  # a source with no normals is smooth up to this angle
_FIT_POINTS, _BETTER_FIT = 20_000, 0.5


class BakedMaterial(NamedTuple):
    """RGBA pixels, or else the value (3,), of each role."""

    pixels: dict[str, np.ndarray]
    constants: dict[str, Floats]

    def value(self, role: str) -> Floats:
        """(3,) the factor of a role, which is 1 if it has an image."""
        if role in self.pixels:
            return np.ones(3)
        return self.constants.get(role, inputs.paint_of({}, role).mix[:, 4]).clip(0, 1)

    def store(self, role: str, output: Output, content: bytes = b"") -> str:
        """Write a role's image beside the model, and return its name."""
        stem = re.sub(r"[^A-Za-z0-9]+", "_", role).lower()
        name = output.own_name(f"{output.target.name}.textures/{stem}.png")
        output.staged(name).write_bytes(content or encoded(self.pixels[role])[1])
        return name

    def store_others(self, known: Sequence[str], output: Output) -> None:
        """Write the images that the format has no place for."""
        if names := [self.store(role, output) for role in self.pixels if role not in known]:
            warn(f"Baked, but the file cannot refer to them: {', '.join(names)}")


class Bakery:
    """Reads the source at once, so that what is wrong with it is found before any solve."""

    def __init__(self, low: "Model", high: "Model", task: FileTask) -> None:
        self._task, self._is_own, self._meshes = task, low is high, low.meshes
        self._sources = high.bake_sources(task, self._is_own)
        paints = (
            k for each in self._sources for own in each.materials.values() for k in own.values()
        )
        if self._is_own and all(each.is_constant for each in paints):
            raise UserError("It has no vertex colours or images. Give --bake-from another file")
        if not self._is_own and low.has_axes != high.has_axes:
            self._sources = _aligned(self._sources, low.meshes)
        if not self._is_own and any(mesh.normals is None for mesh in low.meshes):
            warn("It has no normals, so the normal map is for flat shading")

    def run(self, uvs: Mapping[int, Floats], progress: Progress) -> BakedMaterial:
        """For these UVs (c, 2) of the meshes that change."""
        targets = [
            BakeTarget(_mesh(mesh, mesh.unit_normals()), uvs.get(index, mesh.stored_uvs))
            for index, mesh in enumerate(self._meshes)
        ]
        size, occlusion = self._task.texture_size, self._task.ambient_occlusion
        baked = bake(
            self._sources,
            targets,
            size,
            progress,
            is_own=self._is_own,
            occlusion=occlusion,
            max_bits=16,
        )
        if any(each.is_tiled for each in baked.images.values()):
            raise UserError("Cannot bake: the new UVs do not fit into one tile")
        for message in baked.warnings() + [baked.missed_text()] * bool(baked.missed):
            warn(message)
        pixels = {role: each.tiles[FIRST_TILE] for role, each in baked.images.items()}
        return BakedMaterial(pixels, baked.constants)


def file_sources(model: "Model", task: FileTask, is_own: bool) -> list[BakeSource]:
    """Of a format that lists its images as `FileTexture`s."""
    inputs.require_bake_memory(task.texture_size, sum(len(k.triangles) for k in model.meshes))
    shown = [each for each in dict.fromkeys(model.readers) if each.mesh >= 0 and each.kind]
    shown = [replace(each, obstacle=_obstacle(model, each)) for each in shown]
    if (left := [each for each in shown if each.obstacle]) and not task.leave_unfollowed:
        raise UserError(
            f"Cannot bake from {model.path.name}: {named_obstacles(left)}. Change that, or add "
            "--leave-the-rest to bake only the others"
        )
    if left:
        warn(f"Left out of the bake: {named_obstacles(left)}")
    decoded: dict[Hashable, np.ndarray] = {}
    for each in shown:
        if not each.obstacle and each.source is not None and each.image not in decoded:
            decoded[each.image] = images.pixels(
                each.source, each.name, task.texture_size, model.scratch
            )
    counts = [each.size // 4 for each in decoded.values()]
    inputs.require_bake_memory(task.texture_size, 0, counts)
    sources, values = [], model.material_values()
    for index, mesh in enumerate(model.meshes):
        colours, materials = model.colours(index), {}
        for number in mesh.used_materials():
            uses = [k for k in shown if (k.mesh, k.material) == (index, number) and not k.obstacle]
            paints = dict(reversed([*_image_paints(mesh, uses, decoded, task.directx_normals)]))
            materials[number] = _combined(paints, values.get(number, {}), colours, model.multiplies)
        slots = np.zeros(len(mesh.sizes), np.int64) if mesh.materials is None else mesh.materials
        own = mesh.unit_normals() if is_own or mesh.normals is not None else _smooth_normals(mesh)
        slots = np.repeat(slots, (mesh.sizes - 2).clip(0))
        sources.append(BakeSource(_mesh(mesh, own), slots, materials))
    return sources


def _obstacle(model: "Model", use: FileTexture) -> str:
    if use.obstacle or use.source is None:
        return use.obstacle or "is missing"
    if not use.follows or model.meshes[use.mesh].uvs is None:
        return "is not read through the first UV map"
    return "holds directions in tangent space" * (use.kind == "direction")


def _mesh(mesh: FileMesh, corner_normals: Floats) -> BakeMesh:
    return BakeMesh(
        name=mesh.name,
        positions=mesh.positions,
        vertices=mesh.vertices,
        triangles=mesh.triangles_of(None),
        normals=corner_normals,
        matrix=mesh.transform,
    )


def _smooth_normals(mesh: FileMesh) -> Floats:
    """(c, 3) the vertices' own, but for the corners at a crease."""
    triangles, flat = mesh.vertices[mesh.triangles_of(None)], mesh.unit_normals()
    weighted = np.repeat(np.nan_to_num(normals(mesh.positions, triangles)), 3, axis=0)
    smooth = unit_vectors(groups.sums(triangles.ravel(), weighted, len(mesh.positions)))
    smooth = smooth.take(mesh.vertices, axis=0)
    return np.where(np.einsum("cd,cd->c", smooth, flat)[:, None] > _SMOOTH, smooth, flat)


def _image_paints(
    mesh: FileMesh, uses: list[FileTexture], decoded: dict[Hashable, np.ndarray], directx: bool
) -> Iterator[tuple[str, Paint]]:
    """The roles of each of one material's images."""

    def roles(use: FileTexture) -> list[str]:
        name = use.role.rpartition("|")[2].lower()
        return [role for role, pattern in _ROLES.items() if re.fullmatch(pattern, name)]

    for use in uses:
        pixels, (u, v) = decoded[use.image], (k.replace(UNSTATED, "clip") for k in use.extensions)
        is_normal = use.kind == "normal" or (use.kind == "bump" and looks_like_normals(pixels))
        texture = Texture(
            tiles={FIRST_TILE: pixels},
            bits=8 * pixels.itemsize,
            srgb=use.kind == "colour" and not is_normal and roles(use) != [inputs.ALPHA],
            extension=u,
            extension_v=v,
            nearest=use.nearest,
        )
        paint = Paint(texture=texture, lookup=transformed(mesh.stored_uvs, use.matrix))
        if is_normal:
            if "coat" in use.role.lower():
                warn(f"Left out of the bake: {use.name} is the normal map of a coat")
                continue
            mix = inputs.normal_mix(1.0, directx if use.green_down is None else use.green_down)
            yield inputs.NORMAL, replace(paint, mix=mix, frame_uvs=mesh.stored_uvs)
            continue
        shared = {role for each in uses if each.image == use.image for role in roles(each)}
        channels = {inputs.OCCLUSION: 0} | (_PACKED if shared >= _PACKED.keys() else {})
        top = 1 if pixels.dtype.kind == "f" else np.iinfo(pixels.dtype).max
        if (inputs.ALPHA in shared or use.has_coverage) and pixels[..., 3].min() < top:
            channels[inputs.ALPHA] = 3
        own = roles(use) + [inputs.ALPHA] * (use.has_coverage and inputs.ALPHA in channels)
        for role in own or [use.role]:
            rows = [channels[role]] * 3 if role in channels else [0, 1, 2]
            yield role, replace(paint, mix=np.eye(5)[rows])


def _combined(
    paints: dict[str, Paint], values: dict[str, Floats], colours: Floats | None, multiplies: bool
) -> dict[str, Paint]:
    """Images, plain values and vertex colours, which multiply or else give way in turn."""
    colour = paints.get(inputs.BASE_COLOUR)
    if colours is not None and (multiplies or colour is None):
        paints[inputs.BASE_COLOUR] = replace(colour or Paint(), colours=colours)
    for role, value in values.items():
        if role == inputs.NORMAL and role in paints:
            paints[role] = replace(paints[role], mix=inputs.normal_mix(float(value[0]), False))
        elif role in paints and multiplies:
            paints[role] = replace(paints[role], mix=paints[role].mix * value[:, None])
        elif role not in (*paints, inputs.NORMAL):
            paints[role] = Paint.constant(value)
    return paints


def _aligned(sources: list[BakeSource], meshes: list[FileMesh]) -> list[BakeSource]:
    """PLY and STL do not say which way is up. It is taken to be Z, unless Y fits far better."""

    def thinned(parts: list[Floats]) -> Floats:
        points = np.nan_to_num(np.vstack(parts), posinf=0, neginf=0)
        return points[:: 1 + len(points) // _FIT_POINTS]

    tree = KDTree(thinned([each.mesh.world_positions() for each in sources]))
    low = thinned([k.positions @ k.transform[:3, :3].T + k.transform[:3, 3] for k in meshes])
    turns = np.eye(4), Y_UP, Y_UP.T
    gaps = np.array([tree.query(low @ turn[:3, :3])[0].mean() for turn in turns])
    gaps[0] *= _BETTER_FIT
    turn = turns[gaps.argmin()]
    return [k._replace(mesh=replace(k.mesh, matrix=turn @ k.mesh.matrix)) for k in sources]
