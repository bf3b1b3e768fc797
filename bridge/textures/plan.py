"""Which new images a change of UVs needs, and the plain arrays that each is made from."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import bpy
import numpy as np
from bpy.types import Material, Object

from ...solver.arrays import Bools, Floats, Ints
from ...solver.errors import UserError
from ...solver.uv.islands.surface import Surface
from ...solver.uv.settings import UVSettings
from ...solver.uv.textures.problems import first_few
from ...solver.uv.textures.texture import TexturedFaces, finest_texels, require_memory
from .. import attributes
from ..objects import stored_mesh
from ..uv.maps import rendered_map, require_room
from ..uv.materials import slot_indices
from ..uv.read import SurfaceData
from . import images
from .merging import look
from .scene import SceneSearch
from .uses import ImageUse, MapUses, UseFinder


class TextureOptions(NamedTuple):
    """What the artist chose."""

    size: int
    merge: bool  # the images that several materials use in the same way become one
    leave_unfollowed: bool  # what cannot be resampled goes on reading the old UVs
    group: str = "none"  # as in `UVSettings`: these have layouts of their own, so share no image
    directx_normals: bool = False  # green is down in all normal maps, whatever their nodes say
    merge_materials: bool = False  # those that then differ in nothing become one


@dataclass(frozen=True)
class SlotChange:
    """The selected faces of one material slot, whose material is to be replaced by a copy."""

    obj: int  # its index among the sources
    slot: int
    material: int  # its `session_uid`
    faces: Bools  # over the object's own
    uses: MapUses
    resampled: list[ImageUse]  # those of `uses`; or none, if all go on reading the old UVs
    new_images: list[int] = field(default_factory=list)  # for each of `resampled`


class NewImage(NamedTuple):
    """One that is to be made."""

    name: str
    like: images.ImageReading
    sources: list[TexturedFaces]


class TexturePlan:
    """For objects whose materials read `old_maps`, one each, and are to read those of the reading.

    It holds no Blender data. Any `UserError` is raised before any pixel is copied.
    """

    def __init__(
        self, reading: SurfaceData, old_maps: Sequence[str], options: TextureOptions
    ) -> None:
        self.old_maps, self.size = list(old_maps), options.size
        require_memory(options.size, options.size)
        self.changes: list[SlotChange] = []
        self.problems: list[str] = []
        self.redirected: list[int] = []  # the objects whose modifiers or hair get the old UVs
        self._spoilt: list[str] = []  # the problems that cannot be left on the old UVs
        objects, search = [source.find() for source in reading.sources], SceneSearch()
        for index, obj in enumerate(objects):
            selected = reading.surface.selected[reading.sources[index].faces]
            if self.old_maps[index] and selected.any():
                self._add_object(reading, index, obj, search)
        self.problems = list(dict.fromkeys(self.problems))
        if self.problems and not options.leave_unfollowed:
            raise UserError(
                f"Cannot keep the textures: {self.named_problems()}. Change that, or turn on "
                "Skip Unsupported, so that it goes on reading the old UVs"
            )
        self._require_memory()
        self._corner_count = len(reading.surface.uvs)
        self.new_images = self._new_images(reading, objects, options)
        self.merged_materials = self._merged(reading) if options.merge_materials else None

    def described(self, surface: Surface, settings: UVSettings) -> Surface:
        """The reading's surface, with what the solver needs to know of its images."""
        if settings.keep_detail:
            surface = replace(surface, texels=self.texels)
        return replace(surface, merged_materials=self.merged_materials)

    @cached_property
    def texels(self) -> Floats:
        """(c, 2) for `Surface.texels`."""
        sources = (each for new in self.new_images for each in new.sources)
        return finest_texels(map(TexturedFaces.in_texels, sources), self._corner_count)

    def named_problems(self) -> str:
        """The first few, and how many more."""
        return first_few(self.problems)

    def warnings(self) -> list[str]:
        """About what was not followed."""
        spoilt = list(dict.fromkeys(self._spoilt))
        found = {
            "Left on the old UVs": [each for each in self.problems if each not in spoilt],
            "Could not be left on the old UVs, so may have changed": spoilt,
        }
        return [f"{title}: {first_few(own)}" for title, own in found.items() if own]

    def _add_object(
        self, reading: SurfaceData, index: int, obj: Object, search: SceneSearch
    ) -> None:
        source, old = reading.sources[index], self.old_maps[index]
        selected, before = reading.surface.selected[source.faces], len(self.changes)
        is_overwritten, found = old == source.uv_map, material_uses(obj, old)
        affected = {
            k: uses for k, uses in found.items() if uses.images or (uses.readers and is_overwritten)
        }
        readers = [
            each
            for each in search.readers(obj, old, bool(selected.all()))
            if (each.reads and is_overwritten) or (each.alters and affected)
        ]
        # What alters the UVs was made for the old ones, so no material can do without those.
        is_left = any(each.alters for each in readers)
        with stored_mesh(obj) as mesh:
            slots = slot_indices(obj, mesh)
        for slot, uses in found.items():
            if (faces := (slots == slot) & (selected | is_left)).any() or is_left:
                self.problems += [k for k in uses.problems if is_overwritten or k not in uses.fixed]
                self._spoilt += uses.fixed * is_overwritten
                if slot in affected and (is_overwritten or not is_left):
                    material = obj.material_slots[slot].material.session_uid
                    resampled = [] if is_left else uses.images
                    self.changes.append(SlotChange(index, slot, material, faces, uses, resampled))
        self.problems += [each.clause for each in readers]
        if is_overwritten and readers:
            self._spoilt += [each.clause for each in readers if each.redirect is None]
            self.redirected.append(index)
        if len(self.changes) > before:
            _require_same_materials(obj)
        if is_overwritten and (readers or len(self.changes) > before):
            require_room(obj, "to keep the old UVs")

    def _merged(self, reading: SurfaceData) -> Ints:
        """(f,) for `Surface.merged_materials`."""
        labels, looks = reading.surface.images("material"), dict[object, int]()
        first = labels.max() + 1
        for change in self.changes:
            if material := find_material(change.material):
                number = looks.setdefault(look(material, any_images=True), len(looks))
                labels[reading.sources[change.obj].faces][change.faces] = first + number
        return labels

    def _require_memory(self) -> None:
        used = {use.image.session_uid: use.image for each in self.changes for use in each.resampled}
        counts = [
            (n, each.is_float) for each in used.values() for n in images.texel_counts(each.find())
        ]
        held = sum(count * (16 if is_float else 4) for count, is_float in counts)
        require_memory(self.size, self.size, max((count for count, _ in counts), default=0), held)

    def _new_images(
        self, reading: SurfaceData, objects: Sequence[Object], options: TextureOptions
    ) -> list[NewImage]:
        surface, found = reading.surface, dict[tuple[object, ...], NewImage]()
        old_uvs, points, normals = self._corner_arrays(reading, objects)
        tiles: dict[int, dict[int, np.ndarray]] = {}
        for change in self.changes:
            faces = np.zeros_like(surface.selected)
            faces[reading.sources[change.obj].faces] = change.faces
            triangles = surface.triangles[faces[surface.triangle_faces]]
            layout = {"material": change.material, "object": change.obj}.get(options.group)
            keys = _image_keys(change.resampled, options.merge)
            for k, (use, key) in enumerate(zip(change.resampled, keys, strict=True)):
                image = use.image
                name = f"{objects[0].name} {use.role}" if options.merge else _stem(image.name)
                new = found.setdefault((layout, *key), NewImage(new_name(name), image, []))
                change.new_images.append(list(found).index((layout, *key)))
                if key in keys[:k]:
                    continue
                if image.session_uid not in tiles:
                    tiles[image.session_uid] = images.read_tiles(image.find())
                matrix, is_normal = np.reshape(use.transform, (2, 3)), bool(use.normal_maps)
                is_identity = (matrix == np.eye(2, 3)).all()
                faces_shown = TexturedFaces(
                    texture=image.texture(tiles[image.session_uid]),
                    name=image.name,
                    triangles=triangles,
                    lookup=old_uvs if is_identity else old_uvs @ matrix[:, :2].T + matrix[:, 2],
                    frame_uvs=old_uvs if is_normal else None,
                    points=points,
                    normals=normals,
                    green_down=use.green_down or options.directx_normals,
                )
                new.sources.append(faces_shown)
        return list(found.values())

    def _corner_arrays(
        self, reading: SurfaceData, objects: Sequence[Object]
    ) -> tuple[np.ndarray, Floats, Floats]:
        """(c, 2) the old UVs; and (c, 3) the points and normals, in each object's own space."""
        uvs = np.zeros_like(reading.surface.uvs)
        points, normals = np.zeros((2, len(uvs), 3))
        bumped = {each.obj for each in self.changes for use in each.resampled if use.normal_maps}
        for index in {change.obj for change in self.changes}:
            own = reading.sources[index].corners
            with stored_mesh(objects[index]) as mesh:
                uvs[own] = attributes.read_attribute(mesh, self.old_maps[index])
                if index in bumped:
                    points[own] = attributes.read_positions(mesh)[
                        attributes.read_corner_vertices(mesh)
                    ]
                    normals[own] = attributes.read_array(
                        mesh.corner_normals, "vector", np.float32, 3
                    )
        return uvs, points, normals


def material_uses(obj: Object, name: str) -> dict[int, MapUses]:
    """Of a UV map, for each slot that has a material."""
    slots = ((k, slot.material) for k, slot in enumerate(obj.material_slots) if slot.material)
    return {k: UseFinder(material, name, rendered_map(obj.data)).uses for k, material in slots}


def textured_map(obj: Object, written: str | None) -> str:
    """The map whose images are to be kept, which may be the one `written`; empty if it has none."""
    layers = obj.data.uv_layers
    names = [
        name for name in (written, layers.active and layers.active.name) if name and name in layers
    ]
    names += [rendered_map(obj.data)]
    for name in filter(None, names):
        for uses in material_uses(obj, name).values():
            if uses.images or uses.problems or (uses.readers and name == written):
                return str(name)
        if name == written and (
            layers.active.name == written  # the images are read through a map that does not change
            or any(each.reads for each in SceneSearch().readers(obj, name))
        ):
            break
    return str(names[0])


def new_name(name: str) -> str:
    """For what replaces an image or a material. Blender numbers it if it is taken."""
    return f"{re.sub(r' New([.][0-9]+)?$', '', name).strip()} New"


def find_material(session_uid: int) -> Material | None:
    """The material, if it still exists."""
    return next((each for each in bpy.data.materials if each.session_uid == session_uid), None)


def _image_keys(uses: Sequence[ImageUse], merge: bool) -> list[tuple[object, ...]]:
    """For one material's uses. Those of equal keys, in any material, go into one new image."""
    variants: dict[tuple[object, ...], list[object]] = {}
    keys = []
    for use in uses:
        image, kind = use.image, (bool(use.normal_maps), use.green_down)
        merged = use.role, image.colour_space, image.is_float, image.alpha_mode == "PREMUL"
        identity = *kind, *(merged if merge else [image.session_uid])
        known = variants.setdefault(identity, [])
        if (variant := (image, use.transform)) not in known:
            known.append(variant)
        keys.append((*identity, known.index(variant)))
    return keys


def _stem(name: str) -> str:
    stem, _, suffix = name.rpartition(".")
    return stem if stem and f".{suffix.lower()}" in bpy.path.extensions_image else name


def _require_same_materials(obj: Object) -> None:
    """Another object of the same mesh gets the new UVs too, and must get the new materials."""
    own = [slot.material for slot in obj.material_slots]
    for other in bpy.data.objects:
        if other.data == obj.data and [slot.material for slot in other.material_slots] != own:
            raise UserError(
                f'"{other.name}" has the mesh of "{obj.name}" with other materials, whose textures '
                "would be spoilt. Use Object > Relations > Make Single User first"
            )
