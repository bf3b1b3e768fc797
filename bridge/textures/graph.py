"""A material's nodes as one graph, with node groups, reroutes and muted nodes resolved."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

import bpy
from bpy.types import Material, Node, NodeSocket, NodeTree, bpy_struct

from .animation import animated_parts

_PASSIVE = {"GROUP_INPUT", "GROUP_OUTPUT", "REROUTE", "FRAME"}


class NodeInstance(NamedTuple):
    """A node, within the group nodes that lead to it from the material."""

    groups: tuple[Node, ...]
    node: Node

    @property
    def path(self) -> tuple[str, ...]:
        """The names that find it again, in a copy of the material."""
        return tuple(each.name for each in (*self.groups, self.node))


class Upstream(NamedTuple):
    """What feeds an input: an output of a node, or else the unlinked socket that has its value."""

    instance: NodeInstance | None
    socket: NodeSocket


class MaterialGraph:
    """`instances` are all the nodes that compute something.

    `animated` are the nodes, sockets and settings that have keyframes or drivers.
    """

    def __init__(self, material: Material) -> None:
        self._links: dict[NodeSocket, tuple[Node, NodeSocket]] = {}
        self.animated: set[bpy_struct] = set()
        has_nodes = material.node_tree is not None and _uses_nodes(material)
        self.instances = list(self._visit((), material.node_tree)) if has_nodes else []
        self._consumers: dict[NodeInstance, list[tuple[NodeInstance, NodeSocket, str]]]
        self._consumers = defaultdict(list)
        for instance in self.instances:
            for socket in instance.node.inputs:
                source, output = self.upstream(instance.groups, socket)
                if source is not None:
                    self._consumers[source].append((instance, socket, output.name))

    def upstream(self, groups: tuple[Node, ...], socket: NodeSocket) -> Upstream:
        """Follow an input socket, of a node inside these groups, back to its source."""
        while socket in self._links:
            node, output = self._links[socket]
            if node.mute or node.type == "REROUTE":
                passed = (
                    link.from_socket for link in node.internal_links if link.to_socket == output
                )
                found = node.inputs[0] if node.type == "REROUTE" else next(passed, None)
            elif node.type == "GROUP_INPUT":
                found = _matching(groups[-1].inputs, output) if groups else None
                groups = groups[:-1]
            elif node.type == "GROUP":
                nodes = node.node_tree.nodes if node.node_tree else ()
                ends = (
                    each for each in nodes if each.type == "GROUP_OUTPUT" and each.is_active_output
                )
                found = next((_matching(each.inputs, output) for each in ends), None)
                groups = (*groups, node)
            else:
                return Upstream(NodeInstance(groups, node), output)
            if found is None:
                break
            socket = found
        return Upstream(None, socket)

    def consumers(self, instance: NodeInstance) -> list[tuple[NodeInstance, NodeSocket, str]]:
        """Each node that reads this one, with its input and the name of the output."""
        return self._consumers[instance]

    def ancestors(self, instance: NodeInstance, socket: NodeSocket) -> set[Upstream]:
        """All the outputs that an input of this node depends on."""
        found: set[Upstream] = set()
        pending = [(instance, socket)]
        while pending:
            instance, socket = pending.pop()
            source = self.upstream(instance.groups, socket)
            if source.instance is not None and source not in found:
                found.add(source)
                pending += [(source.instance, each) for each in source.instance.node.inputs]
        return found

    def shader_inputs(self, instance: NodeInstance) -> list[str]:
        """The names of the shaders' inputs that this node ends in, in alphabetical order."""
        names, seen, pending = set(), {instance}, [instance]
        while pending:
            for other, socket, _ in self.consumers(pending.pop()):
                if all(output.type == "SHADER" for output in other.node.outputs):
                    names.add(socket.name)
                elif other not in seen:
                    seen.add(other)
                    pending.append(other)
        return sorted(names)

    def reaches_output(self, instance: NodeInstance) -> bool:
        """Whether any output of the material, for any renderer or AOV, depends on this node."""
        ends = (each for each in self.instances if not each.node.outputs)
        sources = (self.ancestors(end, socket) for end in ends for socket in end.node.inputs)
        return any(each.instance == instance for found in sources for each in found)

    def _visit(self, groups: tuple[Node, ...], tree: NodeTree) -> Iterator[NodeInstance]:
        self.animated |= animated_parts(tree)
        for link in tree.links:
            if link.is_valid and not link.is_muted:
                self._links[link.to_socket] = link.from_node, link.from_socket
        for node in tree.nodes:
            if node.mute or node.type in _PASSIVE:
                continue
            if node.type != "GROUP":
                yield NodeInstance(groups, node)
            elif node.node_tree is not None:
                yield from self._visit((*groups, node), node.node_tree)


def _uses_nodes(material: Material) -> bool:
    """From Blender 5 all materials do, and asking is deprecated."""
    return bpy.app.version >= (5, 0) or bool(material.use_nodes)


def _matching(sockets: Any, other: NodeSocket) -> NodeSocket | None:
    return next((each for each in sockets if each.identifier == other.identifier), None)
