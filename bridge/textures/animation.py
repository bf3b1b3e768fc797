"""Which parts of a node tree or an object have keyframes or drivers."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from bpy.types import NodeTree, Object, bpy_struct


def animated_parts(owner: NodeTree | Object) -> set[bpy_struct]:
    """Its nodes, sockets, modifiers and settings that an action, NLA strip or driver changes."""
    found = set()
    if animation := owner.animation_data:
        strips = [strip for track in animation.nla_tracks for strip in track.strips]
        for curve in [*animation.drivers, *_curves([animation, *strips])]:
            with suppress(ValueError):  # its node is gone
                found.add(owner.path_resolve(curve.data_path.rpartition(".")[0]))
    return found


def _curves(owners: list[Any]) -> Iterator[Any]:
    """Since Blender 4.4, those of an action belong to its slots."""
    for owner in owners:
        yield from _curves(list(getattr(owner, "strips", ())))  # of a meta strip
        if owner.action and not hasattr(owner, "action_slot"):
            yield from owner.action.fcurves
        elif owner.action and owner.action_slot:
            strips = (strip for layer in owner.action.layers for strip in layer.strips)
            bags = (strip.channelbag(owner.action_slot) for strip in strips)
            yield from (curve for bag in bags if bag for curve in bag.fcurves)
