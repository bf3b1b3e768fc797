"""What a Geometry Nodes modifier names: attributes, materials and objects."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

from bpy.types import Node, NodesModifier, NodeTree

_PLAIN_SOURCES = {"NodeGroupInput", "NodeReroute", "FunctionNodeInputString"}
_NAMING_SOCKETS = {"STRING", "MATERIAL", "OBJECT", "COLLECTION"}


class Setting(NamedTuple):
    value: Any
    assign: Callable[[Any], None]


def nodes_in(tree: NodeTree | None) -> list[Node]:
    """With those of its groups, each of which counts once."""
    trees = [tree] if tree else []
    for each in trees:
        groups = (getattr(node, "node_tree", None) for node in each.nodes)
        trees += [group for group in dict.fromkeys(groups) if group and group not in trees]
    return [node for each in trees for node in each.nodes]


def values(modifier: NodesModifier) -> list[Any]:
    """All that is set on the modifier, or on one of its nodes."""
    inner = (each for node in nodes_in(modifier.node_group) for each in _node_settings(node))
    return [each.value for each in (*_modifier_settings(modifier), *inner)]


def computes_names(modifier: NodesModifier) -> bool:
    """Whether it reads an attribute whose name is known only when it runs."""
    nodes = nodes_in(modifier.node_group)
    readers = (each for each in nodes if each.bl_idname == "GeometryNodeInputNamedAttribute")
    links = (link for each in readers for link in each.inputs["Name"].links)
    return any(link.from_node.bl_idname not in _PLAIN_SOURCES for link in links)


def sets_material_index(modifier: NodesModifier) -> bool:
    """Whether it may give faces the material of another slot."""
    return any(k.bl_idname == "GeometryNodeSetMaterialIndex" for k in nodes_in(modifier.node_group))


def rename(modifier: NodesModifier, old: str, new: str) -> None:
    """Make it use another attribute. Groups that name the old one are copied for that."""
    copies: dict[NodeTree, NodeTree] = {}

    def renamed(tree: NodeTree) -> NodeTree:
        if not any(_is(k, old) for node in nodes_in(tree) for k in _node_settings(node)):
            return tree
        if tree not in copies:
            copies[tree] = tree.copy()
            for node in copies[tree].nodes:
                if getattr(node, "node_tree", None):
                    node.node_tree = renamed(node.node_tree)
                _replace(_node_settings(node), old, new)
        return copies[tree]

    modifier.node_group = renamed(modifier.node_group)
    _replace(_modifier_settings(modifier), old, new)
    modifier.id_data.update_tag()


def _is(setting: Setting, name: str) -> bool:
    return isinstance(setting.value, str) and setting.value == name


def _replace(settings: Iterator[Setting], old: str, new: str) -> None:
    for each in [each for each in settings if _is(each, old)]:
        each.assign(new)


def _property(owner: Any, name: str) -> Setting:
    return Setting(getattr(owner, name, None), partial(setattr, owner, name))


def _node_settings(node: Node) -> Iterator[Setting]:
    yield from (_property(node, name) for name in ("string", "material", "object", "collection"))
    for socket in node.inputs:
        if socket.type in _NAMING_SOCKETS and not socket.is_linked:
            yield _property(socket, "default_value")


def _modifier_settings(modifier: NodesModifier) -> Iterator[Setting]:
    """They are custom properties, until Blender 5.2 makes them ordinary ones."""
    if not hasattr(modifier, "properties"):
        for key, value in modifier.items():
            if modifier.get(key.replace("_attribute_name", "_use_attribute"), True) != 0:
                yield Setting(value, partial(modifier.__setitem__, key))
        return
    for side in (
        (modifier.properties.inputs, modifier.properties.outputs) if modifier.node_group else ()
    ):
        for socket in (getattr(side, each.identifier) for each in side.bl_rna.properties):
            is_attribute = getattr(socket, "type", "ATTRIBUTE") == "ATTRIBUTE"
            yield _property(socket, "attribute_name" if is_attribute else "value")
