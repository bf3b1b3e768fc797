"""The shape key offsets that add volume at a joint, by scaling its flesh away from the bones."""

import numpy as np
from scipy import sparse

from ...arrays import Floats, arange
from .blends import blend_at
from .character import SkinnedPose
from .freedom import bulge
from .hinge import Hinge
from .skeleton import bone_samples, radial_offsets
from .skin import WeldedSkin

# Bones are sampled at intervals of this fraction of the character's size.
BONE_SPACING = 0.005


class SwellingFields:
    """For any joint: the offsets of a unit scaling, of the flesh that it blends and more widely."""

    radial: Floats  # (n, 3) to each vertex from its bones

    def __init__(self, skin: WeldedSkin, pose: SkinnedPose, is_wide: bool) -> None:
        """Unless `is_wide`, the second field of each joint is zero."""
        self._skin, self._is_wide = skin, is_wide
        samples = bone_samples(skin, pose, arange(len(skin.parents)), BONE_SPACING * skin.size)
        self.radial = radial_offsets(pose.reference, skin.weights, *samples)

    def __call__(self, pose: SkinnedPose, bone: int) -> sparse.csr_array:
        """(2, 3 n). With no vertex on both sides of the joint, the faces across it count."""
        skin, weights = self._skin, self._skin.beyond(bone)
        joint = blend_at(pose, bone, 0.0, weights)
        joint = joint or blend_at(pose, bone, 0.0, (weights + skin.ring_means @ weights) / 2)
        if joint is None:
            return sparse.csr_array((2, skin.rest.size))
        amounts = np.array([joint.blending, self._is_wide * bulge(skin, pose, joint)])
        directions = Hinge.of(joint, pose, skin.parents).swelling(self.radial)
        fields: Floats = (amounts * skin.mobility * (1 - skin.stiffness))[:, :, None] * directions
        return sparse.csr_array(fields.reshape(2, -1))
