"""Give the faces copies of their materials, which read the new images through the new UVs."""

from collections.abc import Mapping, Sequence
from itertools import chain, count
from pathlib import Path

import bpy
import numpy as np
from bpy.types import Image, Material, Node, NodeSocket, NodeTree, Object

from ...solver.errors import UserError
from ..attributes import write_attribute
from ..uv.maps import add_map, rendered_map
from ..uv.materials import slot_indices
from ..uv.read import SurfaceData
from . import interim
from .images import new_image
from .merging import look, merge_slots
from .plan import SlotChange, TexturePlan, find_material, material_uses, new_name
from .scene import SceneSearch
from .uses import NodePath, UseFinder

_UV_CHAIN = {"MAPPING", "UVMAP", "TEX_COORD", "ATTRIBUTE", "REROUTE"}
_NODE_SPACING = 200


def require_unchanged(reading: SurfaceData, plan: TexturePlan) -> None:
    """An error if a mesh or a material was edited during the solve."""
    objects = [source.unchanged_object() for source in reading.sources]
    for change in plan.changes:
        obj, material = objects[change.obj], find_material(change.material)
        slots, old = obj.material_slots, plan.old_maps[change.obj]
        if not (
            material is not None
            and change.slot < len(slots)
            and slots[change.slot].material == material
            and old in obj.data.uv_layers
            and UseFinder(material, old, rendered_map(obj.data)).uses == change.uses
        ):
            raise UserError(
                f'The materials of "{obj.name}" were edited meanwhile, so nothing was changed. '
                "Run the tool again"
            )


def apply(
    reading: SurfaceData,
    plan: TexturePlan,
    files: Sequence[tuple[Mapping[int, Path], bool]],
    wraps: bool = False,
) -> None:
    """After the new UVs are written. `files` are each new image's, and whether it is tiled."""
    images = [
        new_image(new.name, *own, new.like) for new, own in zip(plan.new_images, files, strict=True)
    ]
    old_maps, copies = _keep_old_maps(reading, plan), dict[tuple[object, ...], Material]()
    replaced, lasting, looks = [], set(plan.redirected), dict[object, Material]()
    for change in plan.changes:
        source = reading.sources[change.obj]
        obj, new = source.find(), source.uv_map or ""
        original = obj.material_slots[change.slot].material
        if change.obj in old_maps and interim.is_interim(original, change):
            replaced += [original, *(use.image.find() for use in change.resampled)]
        else:
            lasting.add(change.obj)
            if not original.library:
                original.use_fake_user = True  # or it would be gone with its images after a save
        names = old_maps.get(change.obj, ""), "" if new == rendered_map(obj.data) else new
        key = change.material, plan.old_maps[change.obj], *names, *change.new_images
        if key not in copies:
            made = copies[key] = _MaterialCopy(original).rewired(change, images, *names, wraps)
            if plan.merged_materials is not None:
                copies[key] = looks.setdefault(look(made), made)
            if copies[key] != made:
                bpy.data.materials.remove(made)
        _assign(obj, change, copies[key])
    for index in {change.obj for change in plan.changes} if looks else ():
        merge_slots(reading.sources[index].find(), looks.values())
    for index in old_maps.keys() - lasting:
        obj = reading.sources[index].find()
        if not any(uses.readers for uses in material_uses(obj, old_maps[index]).values()):
            obj.data.attributes.remove(obj.data.attributes[old_maps[index]])
    for made in (*images, *copies.values()):
        interim.mark(made)
    if replaced:
        interim.remove(replaced, (*images, *dict.fromkeys(copies.values())))


def _keep_old_maps(reading: SurfaceData, plan: TexturePlan) -> dict[int, str]:
    """Store the UVs that were overwritten and are needed, and give them to modifiers and hair."""
    names, search = {}, SceneSearch()
    # All are found before any is changed, since objects may share their settings.
    redirects = [
        (index, each.redirect)
        for index in plan.redirected
        for each in search.readers(reading.sources[index].find(), plan.old_maps[index])
        if each.redirect
    ]
    for index in sorted({*plan.redirected, *(change.obj for change in plan.changes)}):
        source = reading.sources[index]
        if plan.old_maps[index] == source.uv_map:
            mesh, uvs = source.find().data, reading.surface.uvs[source.corners]
            names[index] = add_map(
                mesh, _unused_name(source.find(), f"{source.uv_map} Old", search)
            )
            write_attribute(mesh, names[index], "FLOAT2", "CORNER", uvs)
    for index, redirect in redirects:
        redirect(names[index])
    return names


def _unused_name(obj: Object, stem: str, search: SceneSearch) -> str:
    """For a new map. Nodes and modifiers may name one that does not exist, and must not get it."""

    def readers(name: str) -> int:
        nodes = sum(len(uses.readers) for uses in material_uses(obj, name).values())
        return nodes + len(list(search.readers(obj, name)))

    names = chain([stem], (f"{stem}.{number:03}" for number in count(1)))
    of_any_map = readers("\0")  # which nothing can name
    return next(k for k in names if k not in obj.data.attributes and readers(k) <= of_any_map)


class _MaterialCopy:
    """A copy of a material. Each group that is edited is copied too, so other users keep theirs."""

    def __init__(self, original: Material) -> None:
        self._material = original.copy()
        self._material.name = new_name(original.name)
        self._trees: dict[NodePath, NodeTree] = {(): self._material.node_tree}

    def rewired(
        self, change: SlotChange, images: Sequence[Image], old: str, new: str, wraps: bool
    ) -> Material:
        """`old` is where the old UVs were moved to, if anywhere. An empty `new` is the default."""
        for path in change.uses.readers if old else ():
            self._read_map(self._node(path), old)
        for use, index in zip(change.resampled, change.new_images, strict=True):
            node = self._node(use.path)
            node.image, mapping = images[index], node.texture_mapping
            node.extension = "REPEAT" if wraps else "EXTEND"  # repeating blends opposite borders
            mapping.translation, mapping.rotation, mapping.scale = (0, 0, 0), (0, 0, 0), (1, 1, 1)
            _disconnect(node.inputs["Vector"])
            if new:
                self._read_map(node, new)
            for path in use.normal_maps:
                self._node(path).uv_map = new
        return self._material

    def _node(self, path: NodePath) -> Node:
        if path[:-1] not in self._trees:
            group = self._node(path[:-1])
            group.node_tree = self._trees[path[:-1]] = group.node_tree.copy()
        return self._trees[path[:-1]].nodes[path[-1]]

    @staticmethod
    def _read_map(node: Node, name: str) -> None:
        if node.type == "ATTRIBUTE":
            node.attribute_name = name
        elif node.type in {"TEX_IMAGE", "TEX_COORD"}:
            tree, is_image = node.id_data, node.type == "TEX_IMAGE"
            inputs = (
                [node.inputs["Vector"]]
                if is_image
                else [k.to_socket for k in node.outputs["UV"].links]
            )
            reader = tree.nodes.new("ShaderNodeUVMap")
            reader.uv_map, reader.parent = name, node.parent
            reader.location = node.location.x - _NODE_SPACING, node.location.y
            for socket in inputs:
                tree.links.new(reader.outputs["UV"], socket)
            _remove_if_unused(node)
        else:
            node.uv_map = name


def _disconnect(socket: NodeSocket) -> None:
    for link in socket.links:
        source = link.from_node
        socket.id_data.links.remove(link)
        _remove_if_unused(source)


def _remove_if_unused(node: Node) -> None:
    """With the nodes that only fed it UVs."""
    if node.type in _UV_CHAIN and not any(output.is_linked for output in node.outputs):
        for socket in node.inputs:
            _disconnect(socket)
        node.id_data.nodes.remove(node)


def _assign(obj: Object, change: SlotChange, material: Material) -> None:
    """In place of the slot's material; or in a new slot, if other faces keep the old one."""
    slots = slot_indices(obj, obj.data)
    if ((slots == change.slot) & ~change.faces).any():
        obj.data.materials.append(material)
        slots = np.where(change.faces, len(obj.data.materials) - 1, slots)
        write_attribute(obj.data, "material_index", "INT", "FACE", slots)
        return
    for user in bpy.data.objects:
        if user.data == obj.data:
            user.material_slots[change.slot].material = material
