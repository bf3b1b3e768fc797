"""The meshes and materials of a bake, as plain arrays. Importing this loads only NumPy."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from ....arrays import Floats, Indices
from ....runtime import memory
from ..texture import Texture, require_memory

# A role is the input of a material that an image feeds, by Blender's name for it.
BASE_COLOUR, EMISSION, NORMAL, OCCLUSION = "Base Color", "Emission Color", "Normal", "Occlusion"
ALPHA, METALLIC, ROUGHNESS = "Alpha", "Metallic", "Roughness"
# The value of a role where a material has none. These are baked wherever materials differ in them.
_BASIC = {BASE_COLOUR: 0.8, EMISSION: 0.0, ALPHA: 1.0, METALLIC: 0.0, ROUGHNESS: 0.5}
_ABSENT: dict[str, Any] = _BASIC | {OCCLUSION: 1.0, NORMAL: (0.5, 0.5, 1.0)}

MAX_SAMPLES = 1 << 24  # an image is supersampled up to this many
_BYTES_PER_SAMPLE = 17  # its two triangles, its weights, and the rasteriser's distance
_BYTES_PER_TRIANGLE = 600  # with its corners' attributes, and the BVH


@dataclass(frozen=True, kw_only=True)
class BakeMesh:
    """n vertices, c corners and t triangles, in the mesh's own space."""

    name: str
    positions: np.ndarray  # (n, 3)
    vertices: Indices  # (c,)
    triangles: Indices  # (t, 3) corners
    normals: np.ndarray  # (c, 3) for shading, of length 1
    matrix: Floats  # (4, 4) to the world
    parts: Indices | None = None  # (t,) if all meshes have them, each is baked from its like alone

    def world_positions(self) -> Floats:
        """(n, 3)."""
        with np.errstate(invalid="ignore"):
            return np.einsum("nk,jk->nj", self.positions, self.matrix[:3, :3]) + self.matrix[:3, 3]

    def normal_matrix(self) -> Floats:
        """(3, 3) from its own normals to the world's, which then need normalising."""
        return np.ascontiguousarray(np.linalg.pinv(self.matrix[:3, :3]).T)

    @property
    def is_reflected(self) -> bool:
        """Whether its matrix reverses the winding."""
        return bool(np.linalg.det(self.matrix[:3, :3]) < 0)


@dataclass(frozen=True, kw_only=True)
class Paint:
    """An input of a material: `mix @ (r, g, b, a, 1)` of an image times colours, in linear light.

    Arrays are over the mesh's c corners.
    """

    mix: Floats = field(default_factory=lambda: np.eye(3, 5))
    texture: Texture | None = None
    lookup: np.ndarray | None = None  # (c, 2) where the texture is read
    colours: np.ndarray | None = None  # (c, 4)
    frame_uvs: np.ndarray | None = None  # (c, 2) of a normal map, the UVs that its tangents follow
    levels: Floats | None = None  # (2, 3) of a cut-out, its values: the second where the mix is > 0

    @classmethod
    def constant(cls, value: float | Sequence[float] | Floats) -> "Paint":
        """One grey, or one colour (3,)."""
        return cls(mix=np.column_stack([np.zeros((3, 4)), np.broadcast_to(value, 3)]))

    @property
    def is_constant(self) -> bool:
        """Whether it is the last column of `mix` everywhere."""
        return (self.texture is None and self.colours is None) or not self.mix[:, :4].any()


class BakeSource(NamedTuple):
    """A mesh to bake from."""

    mesh: BakeMesh
    slots: Indices  # (t,) each triangle's material
    materials: dict[int, dict[str, Paint]]  # for each of those, by role


class BakeTarget(NamedTuple):
    """A mesh to bake onto."""

    mesh: BakeMesh
    uvs: np.ndarray  # (c, 2)


def paint_of(material: dict[str, Paint], role: str) -> Paint:
    """The material's own, or else the value that has no effect."""
    return material.get(role) or Paint.constant(_ABSENT.get(role, 0.0))


def normal_mix(strength: float, green_down: bool) -> Floats:
    """The `mix` of a normal map: its lean is scaled, as by Blender's Normal Map node."""
    scales = np.array([strength, -strength if green_down else strength, min(max(strength, 0), 1)])
    return np.column_stack([np.diag(scales), np.zeros(3), (1 - scales) * _ABSENT[NORMAL]])


def roles_of(sources: Sequence[BakeSource], is_own: bool) -> tuple[list[str], dict[str, Floats]]:
    """The roles that need an image; and the value (3,) of each other, in the commonest material.

    `is_own` is for a mesh that is baked onto itself, whose shape needs no normal map.
    """
    counted = [
        (np.count_nonzero(source.slots == slot), material)
        for source in sources
        for slot, material in source.materials.items()
    ]
    materials = [material for _, material in sorted(counted, key=lambda each: -each[0])]
    baked, constants = [BASE_COLOUR] + [NORMAL] * (not is_own), {}
    for role in dict.fromkeys(role for each in materials for role in each if role not in baked):
        paints = [paint_of(each, role) for each in materials if role in each or role in _BASIC]
        values = np.array([each.mix[:, 4] for each in paints])
        differ = role in _BASIC and np.ptp(values, axis=0).max() > 1 / 255
        if differ or not all(each.is_constant for each in paints):
            baked.append(role)
        else:
            constants[role] = values[0]
    return baked, constants


def require_bake_memory(size: int, triangles: int, old_texels: Sequence[int] = ()) -> None:
    """Raise `TooLarge` unless so many triangles, and images of these sizes, can be baked."""
    held = _BYTES_PER_TRIANGLE * triangles
    memory.require(held, f"baking {triangles:,} triangles", "Bake a part at a time")
    held += _BYTES_PER_SAMPLE * min(16 * size**2, max(size**2, MAX_SAMPLES)) + 4 * sum(old_texels)
    require_memory(size, size, max(old_texels, default=0), held)
