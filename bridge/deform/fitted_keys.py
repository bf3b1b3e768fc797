"""The shape keys that Fit Clothes writes, and the record that tells them from the artist's own.

The record is a custom property of the garment's shape keys. docs/clothes.md lists its fields.
"""

import json
from typing import NamedTuple

import numpy as np
from bpy.types import Object, ShapeKey

from ...solver.arrays import Floats
from ...solver.errors import UserError
from . import shapes

KEY = "flipfree_fitted"
FORMAT = 1
# A key has been edited if the norm of its offsets has changed by this fraction of the mesh's size.
# Less is the rounding that an edit of the basis causes.
EDITED = 1e-5


class FittedKey(NamedTuple):
    """An entry of the record."""

    target: str  # the object that the key was fitted to; empty if it follows a key of the body
    norm: float  # of its offsets, as they were written


def target_keys(obj: Object) -> list[str]:
    """The names of the garment's keys that show it on some target."""
    return [name for name, each in _read(obj).items() if each.target]


def write_target_key(obj: Object, target: str, offsets: Floats) -> None:
    """Write the key for this target and turn it on, and turn those for other targets off."""
    entries = _read(obj)
    earlier = [name for name, each in entries.items() if each.target == target]
    name = next((name for name in earlier if _is_replaceable(obj, name)), None)
    key = _write(obj, None if name is None else _block(obj, name), target, target, offsets)
    for name in target_keys(obj):
        _block(obj, name).value = 0.0
    key.value, key.mute = 1.0, False


def write_following_key(obj: Object, leader: ShapeKey, offsets: Floats) -> bool:
    """Write a key that has the name and the value of the body's, unless the artist has one."""
    old = _block(obj, leader.name)
    if old is not None and not _is_replaceable(obj, leader.name):
        return False
    key = _write(obj, old, leader.name, "", offsets)
    key.slider_min = -10.0  # each end of the range is clamped by the other
    key.slider_max, key.slider_min = leader.slider_max, leader.slider_min
    key.value, key.mute = leader.value, leader.mute
    key.driver_remove("value")
    driver = key.driver_add("value").driver
    driver.type = "SUM"  # which runs without Python
    source = driver.variables.new().targets[0]
    source.id_type, source.id = "KEY", leader.id_data
    source.data_path = leader.path_from_id("value")
    return True


def require_readable(obj: Object) -> None:
    """Raise if a later version wrote the record, so that it is not overwritten."""
    _read(obj)


def _write(obj: Object, key: ShapeKey | None, name: str, target: str, offsets: Floats) -> ShapeKey:
    positions = shapes.read_shape(obj.data, shapes.basis_key(obj)) + offsets
    if key is None:
        key = shapes.add_key(obj, name, positions)
    else:
        shapes.write_shape(obj, key, positions)
    entries = _read(obj) | {key.name: FittedKey(target, _measure(obj, key)[0])}
    obj.data.shape_keys[KEY] = {"format": FORMAT, "keys": json.dumps(entries)}
    return key


def _block(obj: Object, name: str) -> ShapeKey:
    return obj.data.shape_keys.key_blocks.get(name) if obj.data.shape_keys else None


def _read(obj: Object) -> dict[str, FittedKey]:
    """The entries whose keys still exist."""
    if (stored := obj.data.shape_keys and obj.data.shape_keys.get(KEY)) is None:
        return {}
    if stored["format"] > FORMAT:
        raise UserError(f'"{obj.name}" was fitted by a newer Flip-Free: update the add-on')
    entries = json.loads(stored["keys"]).items()
    return {name: FittedKey(*each) for name, each in entries if _block(obj, name) is not None}


def _is_replaceable(obj: Object, name: str) -> bool:
    """Whether Fit Clothes wrote the key, and the artist has neither edited nor locked it since."""
    entry, key = _read(obj).get(name), _block(obj, name)
    norm, size = _measure(obj, key)
    return entry is not None and not key.lock_shape and abs(norm - entry.norm) <= EDITED * size


def _measure(obj: Object, key: ShapeKey) -> tuple[float, float]:
    """The norm of the key's offsets, and the largest coordinate of the basis."""
    basis = shapes.read_shape(obj.data, shapes.basis_key(obj))
    squares = (shapes.read_shape(obj.data, key) - basis) ** 2
    return float(np.sqrt(squares.sum())), float(np.abs(basis).max())
