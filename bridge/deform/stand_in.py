"""The stand-in: a local object that holds what a library override's linked mesh cannot.

It has the binding, the handles' regions and the shape keys, on as many loose vertices, and is in
no collection. Its basis is all zeros, so its vertices are offsets. A Geometry Nodes modifier at
the top of the override's stack adds them to the linked mesh.
"""

import bpy
from bpy.types import NodeTree, Object

from . import record

MODIFIER = "Flip-Free Handles"
FORMAT = 3  # of the handles of an object that has one


def provide(obj: Object) -> None:
    """Give an object whose mesh is linked a stand-in of the right size, unless it has one."""
    if not record.is_linked(obj):
        return
    held, count = record.holder(obj), len(obj.data.vertices)
    if held == obj or len(held.data.vertices) != count:
        remove(obj)
        name = f"{obj.name} Flip-Free"
        held = bpy.data.objects.new(name, bpy.data.meshes.new(name))
        held.data.vertices.add(count)
        for key in (record.KEY, record.FOLLOWER_KEY):
            if key in obj.data:
                held.data[key] = obj.data[key]
        held.data.get(record.KEY, {}).pop("live_for", None)
        settings = obj.flipfree_rig
        settings.stand_in, settings.format = held, max(settings.format, FORMAT)
    if not _modifiers(obj):
        modifier = obj.modifiers.new(MODIFIER, "NODES")
        modifier.node_group = _offset_nodes(held)
        obj.modifiers.move(len(obj.modifiers) - 1, 0)


def remove(obj: Object) -> None:
    """Remove the stand-in and its modifier, if there is one."""
    if (held := record.holder(obj)) != obj:
        found = [held, held.data]
        for modifier in _modifiers(obj):
            found.append(modifier.node_group)
            obj.modifiers.remove(modifier)
        obj.flipfree_rig.stand_in = None
        bpy.data.batch_remove(found)


def keep_settings(obj: Object) -> None:
    """Give an override's linked original a group of settings in memory, if the override has one.

    Blender 5 otherwise records the whole group as replaced, and loses it on the next reading.
    """
    override = obj.override_library
    if override is None or override.reference is None or obj.library is not None:
        return
    reference = override.reference
    if obj.is_property_set("flipfree_rig") and not reference.is_property_set("flipfree_rig"):
        _ = reference.flipfree_rig  # reading it makes it
        override.operations_update()


def _modifiers(obj: Object) -> list[bpy.types.Modifier]:
    """Those that read the stand-in, whatever they are named."""
    return [
        modifier
        for modifier in obj.modifiers
        if modifier.type == "NODES" and modifier.node_group is not None
        for node in modifier.node_group.nodes
        if node.type == "OBJECT_INFO" and node.inputs[0].default_value == record.holder(obj)
    ]


def _offset_nodes(held: Object) -> NodeTree:
    """Offset each vertex by the stand-in's, for as long as they have equally many."""
    tree = bpy.data.node_groups.new(held.name, "GeometryNodeTree")
    for side in ("INPUT", "OUTPUT"):
        tree.interface.new_socket("Geometry", in_out=side, socket_type="NodeSocketGeometry")

    def add(kind: str, column: int, row: int) -> bpy.types.Node:
        node = tree.nodes.new(kind)
        node.location = 220 * column, -240 * row
        return node

    mesh, offsets = add("NodeGroupInput", 0, 0), add("GeometryNodeObjectInfo", 0, 1)
    offsets.inputs[0].default_value = held
    sizes = [add("GeometryNodeAttributeDomainSize", 1, row) for row in (0, 1)]
    fits, sample = add("ShaderNodeMath", 2, 1), add("GeometryNodeSampleIndex", 2, 2)
    fits.operation, sample.data_type = "COMPARE", "FLOAT_VECTOR"
    move = add("GeometryNodeSetPosition", 3, 0)
    for source, target in (
        (mesh.outputs[0], sizes[0].inputs[0]),
        (offsets.outputs["Geometry"], sizes[1].inputs[0]),
        (sizes[0].outputs[0], fits.inputs[0]),
        (sizes[1].outputs[0], fits.inputs[1]),
        (offsets.outputs["Geometry"], sample.inputs["Geometry"]),
        (add("GeometryNodeInputPosition", 1, 2).outputs[0], sample.inputs["Value"]),
        (add("GeometryNodeInputIndex", 1, 3).outputs[0], sample.inputs["Index"]),
        (mesh.outputs[0], move.inputs["Geometry"]),
        (fits.outputs[0], move.inputs["Selection"]),
        (sample.outputs[0], move.inputs["Offset"]),
        (move.outputs[0], add("NodeGroupOutput", 4, 0).inputs[0]),
    ):
        tree.links.new(source, target)
    return tree
