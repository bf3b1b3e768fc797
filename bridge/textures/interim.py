"""Materials and images that Keep Textures made, and that a later run may therefore replace.

Without this, each run would add a UV map, of which a mesh has at most eight. The artist's own
materials stay, and so does a copy whose image has been painted on.
"""

import zlib
from collections.abc import Iterable

import bpy
from bpy.types import ID, Image, Material, Screen

from .plan import SlotChange, new_name

_PROPERTY, _FORMAT = "flipfree_resampled", 1


def mark(made: Image | Material) -> None:
    """As ours, in its present state."""
    made[_PROPERTY] = {"format": _FORMAT, "checksum": _checksum(made)}


def is_interim(material: Material, change: SlotChange) -> bool:
    """Whether the material, and all its images that the change replaces, are as they were made."""
    return all(map(_is_marked, (material, *(use.image.find() for use in change.resampled))))


def remove(replaced: Iterable[ID], successors: Iterable[ID]) -> None:
    """Remove those that nothing uses any more, the materials first, and pass on their names."""
    for each in sorted(set(replaced), key=lambda each: isinstance(each, Image)):
        users = bpy.data.user_map(subset=[each])[each]
        if not each.use_fake_user and all(isinstance(user, Screen) for user in users):
            bpy.data.batch_remove([each])
    for each in successors:
        each.name = new_name(each.name)


def _is_marked(made: Image | Material) -> bool:
    stored = made.get(_PROPERTY)
    return stored is not None and dict(stored) == {"format": _FORMAT, "checksum": _checksum(made)}


def _checksum(made: Image | Material) -> str:
    if isinstance(made, Material):
        return ""
    files = (each.packed_file.data for each in made.packed_files)
    return repr((made.is_dirty, *map(zlib.crc32, files)))
