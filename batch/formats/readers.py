"""What reads a file's UVs: the images that can be resampled, and all that cannot be followed."""

import re
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, field

import numpy as np

from ...solver.arrays import StoredUVs
from .images import ImageSource
from .mesh import FileMesh

IDENTITY = (1.0, 0.0, 0.0, 0.0, 1.0, 0.0)
NO_MESH = -1  # in place of a mesh's index, for an image that a light or a curve shows
ANISOTROPY = "takes its direction from the tangents, which change"
MISSING_MATERIALS = "is missing, and may have materials that read the UVs"

# By the words that exporters use in the names of a material's inputs. The first match counts.
_KINDS = {
    "direction": "aniso|tangent|flow|vector.?disp",
    "normal": "normal|norm_map",
    "bump": "bump",
    "colour": "color|diffuse|emissi|albedo",
}


@dataclass(frozen=True, kw_only=True)
class FileTexture:
    """An image, as the faces of one material of one mesh show it; or another reader of UVs."""

    mesh: int
    material: int
    image: Hashable  # what identifies it in the file
    name: str
    source: ImageSource | None = field(compare=False)  # None if it is missing
    # "colour", "data" or "normal"; "bump", which may be either of the last two; "direction", for
    # other vectors in tangent space; or empty, if it is no image.
    kind: str
    role: str = ""  # the material's input that it feeds, by which images are merged
    follows: bool = True  # whether it is read through the UV map that is worked on
    matrix: tuple[float, ...] = IDENTITY  # (2, 3) from UVs to where it is read
    placement: tuple[Hashable, ...] = ()  # what gives the matrix, if other images may share it
    extensions: tuple[str, str] = ("repeat", "repeat")  # along u and v. Also see `UNSTATED`
    nearest: bool = False
    has_coverage: bool = False
    green_down: bool | None = None  # of a normal map; None if the file does not say
    obstacle: str = ""  # why it cannot be resampled, as a clause


UNSTATED = "unstated"  # an extension: black by USD's rule, though some programs repeat the image


def other_reader(mesh: int, material: int, name: str, obstacle: str) -> FileTexture:
    """Something that is no image, and that may depend on the UVs."""
    return FileTexture(
        mesh=mesh,
        material=material,
        image=(name, obstacle),
        name=name,
        source=None,
        kind="",
        obstacle=obstacle,
    )


def kind_of(slot: str) -> str:
    """What a material's input holds, in the formats that leave their names to each program."""
    return next((kind for kind, words in _KINDS.items() if re.search(words, slot.lower())), "data")


def reads_uvs(meshes: list[FileMesh], texture: FileTexture) -> bool:
    """Whether it reads UVs that the file has, in the map that is worked on."""
    return texture.follows and meshes[texture.mesh].uvs is not None


def moved_readers(
    meshes: list[FileMesh], textures: Iterable[FileTexture], uvs: Mapping[int, StoredUVs]
) -> list[FileTexture]:
    """One for each image or other reader whose faces move with these UVs of the surfaces."""
    found: dict[Hashable, FileTexture] = {}
    moved: dict[int, set[int]] = {}  # the materials of each mesh
    for each in textures:
        if each.mesh in uvs and reads_uvs(meshes, each):
            if each.mesh not in moved:
                moved[each.mesh] = _moved_materials(meshes[each.mesh], uvs[each.mesh])
            if each.material in moved[each.mesh]:
                found.setdefault(each.image, each)
    return list(found.values())


def _moved_materials(mesh: FileMesh, uvs: StoredUVs) -> set[int]:
    changed = mesh.changed(mesh.with_changes(uvs))
    if mesh.materials is None:
        return {0} if changed.any() else set()
    return set(np.unique(np.repeat(mesh.materials, mesh.sizes)[changed]).tolist())
