"""The keys of earlier runs that a run of Correct Pose replaces. It solves the skin without them.

These keys stay, and if they have a driver, their joint gets no other for that rotation:

- a key that was sculpted, or whose vertex group or driver expression was changed. A warning names
  it. Keys from earlier releases count as sculpted;
- a key that was renamed;
- a key that a later key of its joint, for another pose, was solved on top of.

A key with no driver is recognised by its name, as long as it is left on. A key that Fit Clothes
made for one of the body's is replaced along with it.
"""

import re

import numpy as np
from bpy.types import Object, ShapeKey

from ...solver.arrays import Floats
from ...solver.deform.correctives.pose_space import SAME_POSE
from . import drivers, fingerprints

Replaced = dict[int, list[str]]  # the names of one mesh's keys, by bone

_NAME = re.compile(r"Correct \d+° (.+?)(\.\d{3})?")


def key_name(bone: str, angles: Floats) -> str:
    """The name of a key for these (3,) angles."""
    return f"Correct {np.degrees(np.linalg.norm(angles)):.0f}° {bone}"


def replaced_keys(
    obj: Object, rig: Object, rotations: dict[int, Floats], images: dict[int, tuple[int, Floats]]
) -> tuple[Replaced, list[str]]:
    """Each joint's last keys, as far back as they are for its (p, 3) `rotations` in this run.

    Keys before those stay, since a later one was solved on top of them. Under Mirror, `images` has
    each joint's twin, and the mirror images of those rotations.

    A key that the artist has renamed or edited stays too. Also returns the names of the edited.
    """
    fingerprints.recorded(obj)
    names, driven, found = rig.data.bones.keys(), drivers.keyed_rotations(obj, rig), Replaced()
    wanted = dict(rotations)
    for twin, angles in images.values():
        wanted[twin] = np.vstack([angles, wanted.get(twin, angles)])
    for bone, angles in wanted.items():
        found[bone] = []
        for name, own in reversed(driven.get(bone, {}).items()):
            made = _NAME.fullmatch(name)
            is_ours = made and names[bone].startswith(made[1])  # Blender cuts long names short
            if not is_ours or np.linalg.norm(angles - own, axis=1).min() >= SAME_POSE:
                break
            found[bone].insert(0, name)
    # A key with no driver is known by its name alone. It was left on, and its mirror image off.
    for bone, angles in rotations.items():
        if keys := _undriven(obj, key_name(names[bone], angles[0]), 1.0):
            found[bone] += keys
            if bone in images:
                twin, mirrored = images[bone]
                found[twin] += _undriven(obj, key_name(names[twin], mirrored[0]), 0.0)
    edited = []
    for keys in found.values():
        blocks = [obj.data.shape_keys.key_blocks[name] for name in keys]
        if changed := [key.name for key in blocks if not fingerprints.is_untouched(obj, key)]:
            edited += changed
            del keys[: keys.index(changed[-1]) + 1]
    return {bone: keys for bone, keys in found.items() if keys}, edited


def _undriven(obj: Object, name: str, value: float) -> list[str]:
    """The last key of this name and value that nothing drives, if there is one."""
    blocks: list[ShapeKey] = obj.data.shape_keys.key_blocks if obj.data.shape_keys else []
    named = (key for key in blocks if re.fullmatch(rf"{re.escape(name)}(\.\d{{3}})?", key.name))
    return [key.name for key in named if key.value == value and not drivers.driver_of(key)][-1:]
