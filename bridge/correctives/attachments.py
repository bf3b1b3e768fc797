"""Meshes that are parented to a bone, such as eyes and hats. They are rigid, and get no keys."""

from typing import NamedTuple

import numpy as np
from bpy.types import Context, Object

from ...solver.arrays import Floats, Ints
from ...solver.deform.posing.space import transform
from ..attributes import read_positions
from ..deform import shapes
from ..deform.skinning import find_rig

# A bone that is flattened by more than this factor, or to nothing, hides what it carries.
MAX_FLATTENING = 1e3


class Attachments(NamedTuple):
    """All of an armature's, as one mesh in its space and its rest position."""

    points: Floats  # (k, 3)
    triangles: Ints  # (t, 3)
    bones: Ints  # (k,)

    @classmethod
    def of(cls, context: Context, rig: Object) -> "Attachments":
        """Those that are visible, with their modifiers, and as they now sit on their bones."""
        depsgraph = context.evaluated_depsgraph_get()
        posed = rig.evaluated_get(depsgraph)
        points, triangles, bones = (
            np.empty((0, 3)),
            np.empty((0, 3), np.int64),
            np.empty(0, np.int64),
        )
        for each in context.view_layer.objects:
            is_rigid = each.type == "MESH" and each.visible_get() and find_rig(each) is None
            if not is_rigid or (name := _parent_bone(each, rig)) not in rig.data.bones:
                continue
            obj = each.evaluated_get(depsgraph)
            motion = np.array(posed.pose.bones[name].matrix_channel, float)
            to_rig = np.array(posed.matrix_world.inverted_safe() @ obj.matrix_world, float)
            own = transform(to_rig, read_positions(obj.data).astype(float))
            if (
                np.isfinite(own).all()
                and np.isfinite(motion).all()
                and np.linalg.cond(motion[:3, :3]) < MAX_FLATTENING
            ):
                triangles = np.vstack([triangles, len(points) + shapes.read_faces(obj.data)])
                points = np.vstack([points, transform(np.linalg.inv(motion), own)])
                bones = np.append(bones, np.full(len(own), rig.data.bones.find(name), np.int64))
        return cls(points, triangles, bones)

    def posed(self, motions: Floats) -> Floats:
        """(k, 3) the points, when the bones have these (b, 4, 4) motions from rest."""
        own = motions[self.bones]
        return np.einsum("kij,kj->ki", own[:, :3, :3], self.points) + own[:, :3, 3]


def _parent_bone(obj: Object, rig: Object) -> str:
    """The bone that carries an object, or one of its ancestors; empty if none does."""
    while obj.parent is not None and obj.parent != rig:
        obj = obj.parent
    return obj.parent_bone if obj.parent is not None and obj.parent_type == "BONE" else ""
