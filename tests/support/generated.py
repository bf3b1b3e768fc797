"""Whole models made with Blender's modifiers. Each is added to the scene with no seams or UVs."""

import bpy
import numpy as np

from . import scene

# Each joint of half a figure: its parent, its position and its radius.
_JOINTS = (
    (-1, (0, 0, 1.0), 0.15), (0, (0, 0, 1.2), 0.13), (1, (0, 0, 1.4), 0.16),
    (2, (0, 0, 1.57), 0.05), (3, (0, 0, 1.66), 0.11), (4, (0, 0, 1.82), 0.11),
    (2, (0.24, 0, 1.44), 0.06), (6, (0.5, 0.02, 1.44), 0.045), (7, (0.74, 0, 1.44), 0.03),
    (8, (0.88, 0, 1.44), 0.055), (0, (0.11, 0, 0.82), 0.085), (10, (0.14, -0.02, 0.5), 0.06),
    (11, (0.16, 0.02, 0.1), 0.04), (12, (0.17, -0.16, 0.04), 0.05),
)  # fmt: skip


# The bone that ends at each of those joints, as Rigify's human metarig calls it.
_BONES = {
    1: "spine", 2: "spine.001", 3: "spine.002", 5: "spine.003", 6: "shoulder", 7: "upper_arm",
    8: "forearm", 9: "hand", 10: "pelvis", 11: "thigh", 12: "shin", 13: "foot",
}  # fmt: skip


def add_figure(levels: int = 3) -> bpy.types.Object:
    """A symmetric human figure with its arms spread, from the Skin modifier."""
    parents, points, radii = (np.array(column) for column in zip(*_JOINTS, strict=True))
    obj = scene.add_object(points, [])
    obj.data.edges.add(len(points) - 1)
    edges = np.column_stack([parents, range(len(points))])[1:]
    obj.data.edges.foreach_set("vertices", edges.astype(np.int32).ravel())
    obj.modifiers.new("Mirror", "MIRROR")
    obj.modifiers.new("Skin", "SKIN")
    obj.modifiers.new("Smooth", "SUBSURF").levels = levels
    obj.data.skin_vertices[0].data.foreach_set("radius", np.repeat(radii, 2).astype(np.float32))
    return _applied(obj)


def add_rigged_figure(levels: int = 3) -> bpy.types.Object:
    """The armature of such a figure, which is skinned to it with automatic weights."""
    body = add_figure(levels)
    bpy.ops.object.armature_add(enter_editmode=True)
    rig, made = bpy.context.object, {}
    bones = rig.data.edit_bones
    bones.remove(bones[0])
    for joint, name in _BONES.items():
        start, (x, y, z), _ = _JOINTS[joint]
        start = start if start in _BONES or not start else _JOINTS[start][0]
        for side, suffix in ((1, ".L"), (-1, ".R")) if x else ((0, ""),):
            bone = made[joint, side] = bones.new(name + suffix)
            bone.head, bone.tail = np.multiply(_JOINTS[start][1], (side, 1, 1)), (side * x, y, z)
            if joint > 1:
                bone.parent = made.get((start, side)) or made[max(start, 1), 0]
    bpy.ops.object.mode_set(mode="OBJECT")
    scene.select_only(rig, body)
    bpy.ops.object.parent_set(type="ARMATURE_AUTO")
    scene.select_only(rig)
    return rig


def add_block() -> bpy.types.Object:
    """A drilled block with a boss."""
    tools = []
    for radius, depth, x, z in (
        (0.55, 0.9, 0, 0.5),
        (0.3, 3, 0, 0),
        (0.2, 3, 1.1, 0),
        (0.2, 3, -1.1, 0),
    ):
        bpy.ops.mesh.primitive_cylinder_add(radius=radius, depth=depth, location=(x, 0, z))
        tools.append(bpy.context.object)
    bpy.ops.mesh.primitive_cube_add(scale=(1.5, 0.8, 0.25), calc_uvs=False)
    block = bpy.context.object
    for tool in tools:
        modifier = block.modifiers.new("Boolean", "BOOLEAN")
        modifier.object, modifier.operation = tool, "UNION" if tool == tools[0] else "DIFFERENCE"
    _applied(block)
    bpy.data.batch_remove(tools)
    return block


def add_monkey(levels: int = 2) -> bpy.types.Object:
    """Suzanne, smoothed."""
    bpy.ops.mesh.primitive_monkey_add(calc_uvs=False)
    bpy.context.object.modifiers.new("Smooth", "SUBSURF").levels = levels
    return _applied(bpy.context.object)


def _applied(obj: bpy.types.Object) -> bpy.types.Object:
    scene.select_only(obj)
    bpy.ops.object.convert(target="MESH")
    return obj
