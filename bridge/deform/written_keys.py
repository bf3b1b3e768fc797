"""Shape keys that a tool wrote: whether one has been edited since, and the key that it follows."""

import numpy as np
from bpy.types import Object, ShapeKey

from ...solver.arrays import Floats, arange
from . import shapes

# An edit of the basis rounds each offset anew, by far less than this fraction of the coordinates.
ROUNDING = 1e-6
_SOURCES = "value", "mute"


def checksum(obj: Object, key: ShapeKey) -> list[float]:
    """Sums of the key's offsets, each turned by an angle of its own, so that no edit cancels."""
    offsets = shapes.read_shape(obj.data, key) - _basis(obj)
    angles = arange(len(offsets)) ** 2.0
    return (np.array([np.cos(angles), np.sin(angles)]) @ offsets).ravel().tolist()


def has_checksum(obj: Object, key: ShapeKey, known: list[list[float]]) -> bool:
    """Whether the key has one of these checksums, to the rounding that edits of the basis cause."""
    basis, own = _basis(obj), np.array(checksum(obj, key))
    tolerance = ROUNDING * np.sqrt(len(basis)) * np.abs(basis).max(initial=0)
    return any(np.linalg.norm(own - each) <= tolerance for each in known)


def follow(key: ShapeKey, leader: ShapeKey) -> None:
    """Drive the key to have the effect that another mesh's has. This runs without Python."""
    key.driver_remove("value")
    driver = key.driver_add("value").driver
    for name in _SOURCES:
        variable = driver.variables.new()
        variable.name, target = name, variable.targets[0]
        target.id_type, target.id = "KEY", leader.id_data
        target.data_path = leader.path_from_id(name)
    driver.expression = "value * (1 - mute)"


def leader_of(key: ShapeKey) -> ShapeKey | None:
    """The key that this one follows, whatever the two are now called."""
    animation = key.id_data.animation_data
    curve = animation and animation.drivers.find(key.path_from_id("value"))
    targets = [t for each in curve.driver.variables for t in each.targets] if curve else []
    if not targets or targets[0].id_type != "KEY" or (keys := targets[0].id) is None:
        return None
    try:
        leader = keys.path_resolve(targets[0].data_path.removesuffix(".value"))
    except ValueError:  # it has been deleted
        return None
    if not isinstance(leader, ShapeKey):
        return None
    expected = [(keys, leader.path_from_id(name)) for name in _SOURCES]
    return leader if [(t.id, t.data_path) for t in targets] == expected else None


def following_key(obj: Object, leader: ShapeKey) -> ShapeKey | None:
    """The object's key that follows this one."""
    blocks = obj.data.shape_keys.key_blocks if obj.data.shape_keys else ()
    return next((key for key in blocks if leader_of(key) == leader), None)


def _basis(obj: Object) -> Floats:
    return shapes.read_shape(obj.data, shapes.basis_key(obj))
