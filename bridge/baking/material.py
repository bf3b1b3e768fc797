"""The material that shows a bake: a Principled BSDF, with a packed image for each role."""

from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import bpy
from bpy.types import Image, Material, Node, NodeSocket, NodeTree, Object

from ...solver.arrays import Floats
from ...solver.uv.textures.baking.inputs import NORMAL, OCCLUSION
from ..textures import images
from .paints import BUMP_SETTINGS, HEIGHT

_GLTF_OUTPUT = "glTF Material Output"  # the group from which the glTF exporter takes occlusion
_MARK = "flipfree_baked"  # a custom property of the materials that are made here
_COLUMN, _ROW = 300, 290  # between nodes


class BakedImage(NamedTuple):
    """An encoded image."""

    files: dict[int, Path]  # by UDIM number
    is_tiled: bool
    is_colour: bool


def new_material(
    name: str, uv_map: str, baked: Mapping[str, BakedImage], constants: Mapping[str, Floats]
) -> tuple[Material, list[str]]:
    """And the names of its images that are connected to nothing, as no input stands for them."""
    material = bpy.data.materials.new(f"{name} Baked")
    material[_MARK] = True
    if bpy.app.version < (5, 0):
        material.use_nodes = True
    tree, loose = material.node_tree, []
    shader = next(node for node in tree.nodes if node.type == "BSDF_PRINCIPLED")
    inputs = _inputs(tree, shader, uv_map, set(baked))
    for role, value in constants.items():
        if role in inputs and role != NORMAL:
            is_colour = inputs[role].type == "RGBA"
            inputs[role].default_value = (*value, 1.0) if is_colour else value[0]
    coordinates = _add(tree, "UVMap", 3, 0)
    coordinates.uv_map = uv_map
    for row, (role, each) in enumerate(baked.items()):
        node = _add(tree, "TexImage", 2, row)
        node.image, node.label, node.extension = _image(f"{name} {role}", each), role, "EXTEND"
        tree.links.new(coordinates.outputs["UV"], node.inputs["Vector"])
        if role in inputs:
            tree.links.new(node.outputs["Color"], inputs[role])
        else:
            loose.append(node.image.name)
        if row == 0:  # which Solid shading shows
            tree.nodes.active = node
    return material, loose


def assign(obj: Object, material: Material) -> None:
    """Put it in all of the object's slots.

    An old material that is left unused gets a fake user, but for an earlier bake's: each try would
    add its images to the file for good.
    """
    if not obj.material_slots:
        obj.data.materials.append(material)
    for slot in obj.material_slots:
        old, slot.material = slot.material, material
        if old is not None and not old.users and old.library is None and _MARK not in old:
            old.use_fake_user = True


def _inputs(tree: NodeTree, shader: Node, uv_map: str, roles: set[str]) -> dict[str, NodeSocket]:
    """The socket for each role, with the nodes that these roles need."""
    found = {each.name: each for each in shader.inputs if each.enabled}
    if HEIGHT in roles:
        bump = _add(tree, "Bump", 1, 2)
        tree.links.new(bump.outputs["Normal"], found[NORMAL])
        own = BUMP_SETTINGS | {HEIGHT: HEIGHT, NORMAL: NORMAL}
        found |= {role: bump.inputs[name] for name, role in own.items()}
    if NORMAL in roles:
        normal_map = _add(tree, "NormalMap", 1, 1)
        normal_map.uv_map = uv_map
        tree.links.new(normal_map.outputs["Normal"], found[NORMAL])
        found[NORMAL] = normal_map.inputs["Color"]
    if OCCLUSION in roles:
        group = _add(tree, "Group", 0, 2)
        group.node_tree = _gltf_output()
        found[OCCLUSION] = group.inputs[OCCLUSION]
    return found


def _gltf_output() -> NodeTree:
    group = bpy.data.node_groups.get(_GLTF_OUTPUT)
    if group is None or group.type != "SHADER" or OCCLUSION not in group.interface.items_tree:
        group = bpy.data.node_groups.new(_GLTF_OUTPUT, "ShaderNodeTree")
        group.interface.new_socket(OCCLUSION, socket_type="NodeSocketFloat")
    return group


def _add(tree: NodeTree, kind: str, column: int, row: int) -> Node:
    node = tree.nodes.new(f"ShaderNode{kind}")
    node.location = -_COLUMN * column, _ROW * (1 - row)
    return node


def _image(name: str, baked: BakedImage) -> Image:
    space = "sRGB" if baked.is_colour else "Non-Color"
    like = images.ImageReading(
        0, name, space, not baked.is_colour, False, "STRAIGHT", False, "", False
    )
    return images.new_image(name, baked.files, baked.is_tiled, like)
