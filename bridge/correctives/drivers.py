"""Drivers from a joint's rotation to a shape key. They run without the add-on or Python.

A driver is 1 in its key's pose, and 0 at rest, when the joint turns the other way, and in the poses
of the joint's other keys. So a further key leaves the earlier poses as they were. It reads the
bone's local swing and twist, so constraints and inverse kinematics count. Under plain skinning it
eases in as the joint collapses; under Preserve Volume it is linear. It is one of Blender's simple
expressions, so it needs neither the add-on nor Auto Run Python Scripts.

On a control rig such as Rigify's, a limb belongs to the deforming bone that its parent coincides
with, so leaning the whole figure turns no key on. A bone that is not parented to the flesh it
joins, or does not inherit its rotation, is left alone, and named.
"""

import re

import numpy as np
from bpy.types import Driver, Object, ShapeKey

from ...solver.arrays import Floats
from ...solver.deform.correctives.pose_space import MAX_EASING_ANGLE, KeyWeight
from ..deform.written_keys import leader_of

# Which of a joint's three angles each kind of driver follows.
CHANNELS = {"AUTO": (1.0, 1.0, 1.0), "BEND": (1.0, 0.0, 1.0), "TWIST": (0.0, 1.0, 0.0)}
MAX_EXPRESSION = 255  # characters: Blender cuts off the rest
_TERM = r"\+?(-?\d+\.?\d*(?:e[-+]?\d+)?)\*([xyz])"
_FIRST_BAND = re.compile(rf"clamp\(.*?((?:{_TERM})+)")


def add_driver(key: ShapeKey, rig: Object, bone: str, weight: KeyWeight) -> None:
    """Drive the key by the bone's local swing and twist. Its name is not in the expression."""
    driver = key.driver_add("value").driver
    for name in "xyz":
        variable = driver.variables.new()
        variable.name, variable.type = name, "TRANSFORMS"
        target = variable.targets[0]
        target.id, target.bone_target = rig, bone
        target.transform_type, target.transform_space = f"ROT_{name.upper()}", "LOCAL_SPACE"
        target.rotation_mode = "SWING_TWIST_Y"
    texts = (expression(weight, decimals) for decimals in (6, 5, 4, 3, 2))
    driver.expression = next(text for text in texts if len(text) <= MAX_EXPRESSION)


def expression(weight: KeyWeight, decimals: int) -> str:
    """The weight as a simple expression of the angles x, y and z."""
    along, half = _linear(weight.slope, decimals + 1), weight.half_angle
    bands = "".join(f",{_linear(band, decimals)}" for band in weight.bands)
    if not half:
        return f"clamp(min({along}{bands}))" if bands else f"clamp({along})"
    angle = f"clamp({half:.7g}*({along}),0,{MAX_EASING_ANGLE / 2:.5g})"
    eased = f"(1/cos({angle})-1)/{1 / np.cos(half) - 1:.7g}"
    return f"clamp({eased}*min(1{bands}))" if bands else f"clamp({eased})"


def _linear(factors: Floats, decimals: int) -> str:
    terms = zip(factors.round(decimals), ("*x", "*y", "*z", ""), strict=False)
    return "".join(f"{factor:+.9g}{name}" for factor, name in terms if factor).lstrip("+")


def driver_of(key: ShapeKey) -> Driver | None:
    """The driver of the key's value, or of the key that it follows."""
    key = leader_of(key) or key
    animation = key.id_data.animation_data
    curve = animation and animation.drivers.find(key.path_from_id("value"))
    return curve.driver if curve else None


def keyed_rotations(obj: Object, rig: Object) -> dict[int, dict[str, Floats]]:
    """By bone, its keys in their order, each with the (3,) angles of its pose, from its driver.

    The first linear function in that is the band from rest, which reaches 1 in the key's pose.
    """
    found: dict[int, dict[str, Floats]] = {}
    for key in obj.data.shape_keys.key_blocks if obj.data.shape_keys else ():
        if (driver := driver_of(key)) is None:
            continue
        targets = [variable.targets[0] for variable in driver.variables]
        band = _FIRST_BAND.search(driver.expression.replace(" ", ""))
        is_ours = all(t.id == rig and t.rotation_mode == "SWING_TWIST_Y" for t in targets)
        if band and targets and is_ours and targets[0].bone_target in rig.data.bones:
            factors = {name: float(factor) for factor, name in re.findall(_TERM, band[1])}
            if (slope := np.array([factors.get(name, 0.0) for name in "xyz"])).any():
                known = found.setdefault(rig.data.bones.find(targets[0].bone_target), {})
                known[key.name] = slope / (slope @ slope)
    return found
