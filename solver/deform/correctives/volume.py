"""Restoring each joint's volume by a geometric correction, after Rohmer et al. (2009).

A pressure would swell the softest place, which makes a knob of an elbow. Here the flesh is scaled
away from its bones, which spreads the volume along the limb and keeps skin and cloth in order.
"""

import numpy as np

from ...arrays import Floats, Ints
from .enclosed_volume import EnclosedVolumes

# The most that the flesh is shrunk, and swollen.
MIN_SCALING, MAX_SCALING = -0.3, 0.6
# Up to this much, only the flesh that skinning blends is scaled. So a nod leaves the face alone.
LOCAL_SCALING = 0.06
# The whole region's volume counts this many times more than that of one joint.
TOTAL_WEIGHT = 20.0
# Tikhonov's, relative to a joint's own volume: where joints overlap, that is only roughly known.
DAMPING = 0.5
STEPS = 3


class VolumeCorrection:
    """The amount of each joint's displacement field that restores the volumes."""

    def __init__(self, rest: Floats, triangles: Ints, claims: Floats) -> None:
        """A triangle belongs to the joint that has the most `claims` (j, n) on it."""
        self._amounts, on_triangles = np.zeros(len(claims)), claims[:, triangles].sum(axis=2)
        moving, owners = on_triangles.any(axis=0), on_triangles.argmax(axis=0)
        patches = [moving, *(moving & (owners == k) for k in range(len(claims)) if len(claims) > 1)]
        self._enclosures = [EnclosedVolumes.of(rest, triangles[each]) for each in patches]
        self._weights = np.append(TOTAL_WEIGHT, np.ones(len(patches) - 1))

    def displacements(self, surface: Floats, fields: Floats) -> Floats:
        """(n, 3) what to add to a surface, by Gauss-Newton steps from the last answer.

        Of each joint's two `fields` (2, j, n, 3), the second takes what is too much for the first.
        """
        for _ in range(STEPS):
            self._step(surface, fields)
        return self._combined(fields)

    def _step(self, surface: Floats, both: Floats) -> None:
        now = surface + self._combined(both)
        fields = np.where((np.abs(self._amounts) < LOCAL_SCALING)[:, None, None], *both)
        errors = self._weights * [each.change(now) for each in self._enclosures]
        gradients = np.array([each.gradient(now) for each in self._enclosures])
        jacobian = self._weights[:, None] * np.einsum("gni,jni->gj", gradients, fields)
        matrix = np.vstack([jacobian, DAMPING * np.diag(np.linalg.norm(jacobian[1:], axis=0))])
        goal = np.append(jacobian @ self._amounts - errors, np.zeros(len(fields)))
        amounts, free = np.zeros(len(fields)), np.ones(len(fields), bool)
        for _ in fields:  # an amount that reaches its bound stays there, and the others make up
            wanted = np.linalg.lstsq(matrix * free, goal - matrix @ (amounts * ~free), 1e-6)[0]
            amounts[free] = np.clip(wanted, MIN_SCALING, MAX_SCALING)[free]
            free &= amounts == wanted
        self._amounts = amounts

    def _combined(self, fields: Floats) -> Floats:
        local = np.clip(self._amounts, -LOCAL_SCALING, LOCAL_SCALING)
        return np.tensordot(np.array([local, self._amounts - local]), fields, 2)
