"""Which materials differ in nothing but their names, and giving their faces one slot."""

from collections.abc import Collection, Hashable
from typing import Any

import bpy
import numpy as np
from bpy.types import ID, Material, Node, NodeSocket, NodeTree, Object, bpy_struct

from ..attributes import write_attribute
from ..uv.materials import slot_indices

_OUTPUTS = {"OUTPUT_MATERIAL", "OUTPUT_AOV", "GROUP_OUTPUT"}
# What only an editor reads.
_IGNORED = {"rna_type", "select", "paint_active_slot", "preview_render_type", "use_preview_world"}
_IGNORED |= {"texture_paint_images", "texture_paint_slots", "paint_clone_slot"}


def look(material: Material, any_images: bool = False) -> Hashable:
    """Equal for materials with the same settings and shader graph; perhaps but for their images."""
    return _Describer(any_images).of_id(material, ID.bl_rna.properties.keys())


def merge_slots(obj: Object, materials: Collection[Material]) -> None:
    """Move faces to the first slot of each of these, and remove any last slots that this empties.

    No other slot is removed, since modifiers and particles refer to slots by number.
    """
    slots = [slot.material for slot in obj.material_slots]
    firsts = np.array(
        [slots.index(each) if each in materials else k for k, each in enumerate(slots)]
    )
    write_attribute(obj.data, "material_index", "INT", "FACE", firsts[slot_indices(obj, obj.data)])
    while firsts[last := len(obj.data.materials) - 1] != last:
        obj.data.materials.pop()


class _Describer:
    def __init__(self, any_images: bool) -> None:
        self._any_images, self._nodes = any_images, dict[Node, Hashable]()

    def of_id(self, owner: ID, skipped: Collection[str]) -> Hashable:
        """One that is animated is like no other. Exporters pass custom properties on."""
        custom = [(k, repr(v)) for k, v in sorted(owner.items()) if not k.startswith("flipfree")]
        custom = [each for each in custom if each[0] not in owner.bl_rna.properties]
        return (
            owner.session_uid if owner.animation_data else (self._struct(owner, skipped), *custom)
        )

    def _struct(self, struct: bpy_struct, skipped: Collection[str] = ()) -> Hashable:
        names = (k for k in struct.bl_rna.properties.keys() if k not in {*_IGNORED, *skipped})  # noqa: SIM118
        return tuple((name, self._value(getattr(struct, name))) for name in names)

    def _value(self, value: Any) -> Hashable:
        if isinstance(value, NodeTree):
            outputs = (node for node in value.nodes if node.type in _OUTPUTS)
            return (
                value.session_uid if value.animation_data else frozenset(map(self._node, outputs))
            )
        if isinstance(value, ID):
            return value.session_uid
        if isinstance(value, Node):  # as a zone's other end
            return value.name
        if isinstance(value, bpy_struct):
            return self._struct(value)
        if value is None or isinstance(value, str | int | float):
            return value
        return frozenset(value) if isinstance(value, set) else tuple(map(self._value, value))

    def _node(self, node: Node) -> Hashable:
        if node not in self._nodes:
            self._nodes[node] = node.bl_idname  # which also ends a cycle of links
            if not (self._any_images and node.type == "TEX_IMAGE"):
                own = self._struct(node, bpy.types.Node.bl_rna.properties.keys())
                sockets = map(self._socket, (*node.inputs, *node.outputs))
                self._nodes[node] = node.bl_idname, node.mute, own, *sockets
        return self._nodes[node]

    def _socket(self, socket: NodeSocket) -> Hashable:
        links = () if socket.is_output else [k for k in socket.links if not k.is_muted]
        sources = tuple((self._node(k.from_node), k.from_socket.identifier) for k in links)
        return sources or self._value(getattr(socket, "default_value", None))
