"""The materials of some objects, numbered across all of them, and the images that they show."""

from collections.abc import Iterable

import numpy as np
from bpy.types import Image, Material, Mesh, Object

from ...solver.arrays import Floats, Ints
from ..attributes import read_attribute
from .node_images import images_in


class Materials:
    """Numbers each material as it is first met. Having none counts as one more."""

    def __init__(self) -> None:
        self._numbers: dict[Material | None, int] = {}

    def of_faces(self, obj: Object, mesh: Mesh) -> Ints:
        """(f,) the number of each face's material."""
        slots = [slot.material for slot in obj.material_slots] or [None]
        numbers = [self._numbers.setdefault(each, len(self._numbers)) for each in slots]
        return np.array(numbers, np.int64)[slot_indices(obj, mesh)]

    def aspects(self) -> Floats:
        """Width over height of each material's image."""
        return np.array([image_aspect(material) for material in self._numbers])

    def have_different_images(self, numbers: Iterable[int]) -> bool:
        """Whether these materials have images, but none in common."""
        materials = list(self._numbers)
        sets = [images for number in numbers if (images := set(_images(materials[number])))]
        return len(sets) > 1 and not set.intersection(*sets)


def image_aspect(material: Material | None) -> float:
    """Width over height of the material's active image, or else its first; 1 without one."""
    image = next(iter(_images(material)), None)
    if image is None or 0 in image.size[:]:
        return 1.0
    return image.size[0] * image.display_aspect[0] / (image.size[1] * image.display_aspect[1])


def _images(material: Material | None) -> list[Image]:
    return images_in(material.node_tree if material else None)


def slot_indices(obj: Object, mesh: Mesh) -> Ints:
    """(f,) each face's material slot, as Blender clamps it."""
    indices = read_attribute(mesh, "material_index")
    if indices is None:
        return np.zeros(len(mesh.polygons), np.int64)
    return indices.clip(0, max(len(obj.material_slots) - 1, 0)).astype(np.int64)
