"""The shape keys that Fit Clothes writes, and the record that tells them from the artist's own.

The record is `flipfree_fitted`, a custom property of the garment's shape keys. It holds `format`,
1; and `keys`, JSON that gives each fitted key's target, if any, and a checksum of its offsets.

Fitting again replaces the tool's own keys, unless they were edited or locked; if the body's key was
renamed, the garment's takes the new name. If a garment has a key of the artist's or of Correct
Pose's with the name of one of the body's, that is kept, and a warning names it.
"""

import json
from typing import NamedTuple

from bpy.types import Object, ShapeKey

from ...solver.arrays import Floats
from ...solver.errors import UserError
from . import shapes, written_keys

KEY = "flipfree_fitted"
FORMAT = 1


class FittedKey(NamedTuple):
    """An entry of the record."""

    target: str  # the object that the key was fitted to; empty if it follows a key of the body
    checksum: list[float]  # of its offsets, as they were written


def target_keys(obj: Object) -> list[str]:
    """The names of the garment's keys that show it on some target."""
    return [name for name, each in _read(obj).items() if each.target]


def write_target_key(obj: Object, target: str, offsets: Floats) -> None:
    """Write the key for this target and turn it on, and turn those for other targets off."""
    entries = _read(obj)
    earlier = [name for name, each in entries.items() if each.target == target]
    name = next((name for name in earlier if is_replaceable(obj, _block(obj, name))), None)
    key = _write(obj, None if name is None else _block(obj, name), target, target, offsets)
    for name in target_keys(obj):
        _block(obj, name).value = 0.0
    key.value, key.mute = 1.0, False


def takes_key(obj: Object, leader: ShapeKey) -> bool:
    """Whether the garment has no key for the body's, or one that may be replaced."""
    return (old := _key_for(obj, leader)) is None or is_replaceable(obj, old)


def write_following_key(obj: Object, leader: ShapeKey, offsets: Floats) -> None:
    """Write a key that has the name and the effect of the body's. See `takes_key` first."""
    if (old := _key_for(obj, leader)) is not None and _block(obj, leader.name) is None:
        old.name = leader.name
    key = _write(obj, old, leader.name, "", offsets)
    key.slider_min = -10.0  # each end of the range is clamped by the other
    key.slider_max, key.slider_min = leader.slider_max, leader.slider_min
    key.value, key.mute = leader.value, False
    written_keys.follow(key, leader)


def is_replaceable(obj: Object, key: ShapeKey) -> bool:
    """Whether Fit Clothes wrote the key, and the artist has neither edited nor locked it since."""
    if (entry := _read(obj).get(key.name)) is None or key.lock_shape:
        return False
    return written_keys.has_checksum(obj, key, [entry.checksum])


def require_readable(obj: Object) -> None:
    """Raise if a later version wrote the record, so that it is not overwritten."""
    _read(obj)


def _write(obj: Object, key: ShapeKey | None, name: str, target: str, offsets: Floats) -> ShapeKey:
    positions = shapes.read_shape(obj.data, shapes.basis_key(obj)) + offsets
    if key is None:
        key = shapes.add_key(obj, name, positions)
    else:
        shapes.write_shape(obj, key, positions)
    entries = _read(obj) | {key.name: FittedKey(target, written_keys.checksum(obj, key))}
    obj.data.shape_keys[KEY] = {"format": FORMAT, "keys": json.dumps(entries)}
    return key


def _key_for(obj: Object, leader: ShapeKey) -> ShapeKey | None:
    """The garment's key that follows the body's, or else has its name."""
    return written_keys.following_key(obj, leader) or _block(obj, leader.name)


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
