"""The bones' anatomical parents, which on a control rig are not the ones that they have."""

import numpy as np
from bpy.types import Object

from ...solver.arrays import Bools, Ints
from ...solver.deform.correctives.character import subtrees_of
from ...solver.geometry import groups

# Two bones coincide if their rest matrices differ by less than this, on a rig of size 1.
TOLERANCE = 1e-3


def read_anatomy(rig: Object, weighted: Ints) -> tuple[Ints, Bools]:
    """`Character.parents` and `Character.drivable`, given the bones that have weights.

    A bone with no flesh stands for one with flesh that it coincides with, as Rigify's ORG-spine
    does for DEF-spine: its children are that one's.
    """
    bones = rig.data.bones
    parents = np.array([bones.find(b.parent.name) if b.parent else -1 for b in bones], np.int64)
    has_flesh = groups.present(weighted, len(bones))
    frames = np.array([bone.matrix_local for bone in bones], float)
    frames[:, :3, 3] /= np.ptp(frames[:, :3, 3], axis=0).max() or 1
    subtrees = subtrees_of(parents)
    for bone in np.flatnonzero((parents >= 0) & ~has_flesh[parents]):
        coincides = np.abs(frames - frames[parents[bone]]).max(axis=(1, 2)) < TOLERANCE
        if subtrees[bone] @ has_flesh and (hosts := coincides & has_flesh & ~subtrees[bone]).any():
            parents[bone] = hosts.argmax()
            subtrees = subtrees_of(parents)
    # A pelvis with no flesh of its own still joins the limbs that hang from it.
    below_flesh = (has_flesh @ subtrees)[parents] | subtrees[parents][:, has_flesh].all(axis=1)
    inherits = np.array([bone.use_inherit_rotation for bone in bones])
    return parents, (parents >= 0) & below_flesh & inherits
