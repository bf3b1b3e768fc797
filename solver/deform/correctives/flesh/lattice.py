"""What holds the flesh of a region: springs along its bones, and on its skin."""

import numpy as np
from scipy import sparse

from ....arrays import Floats
from ....geometry.measures import signed_measures
from ....optimiser.newton.penalty import Springs
from ....optimiser.problem import Problem
from ....optimiser.renumbering import renumbered_solid
from ....runtime.progress import Progress
from ...contact.sampling import vertex_areas
from ...proxy.embedding import element_stiffness
from ...proxy.locate import locate
from ...proxy.weights import barycentric_weights, mls_weights
from ..joints.hinge import Hinge
from ..joints.skeleton import SPACING, BoneMotions
from ..joints.skin import WeldedSkin
from .freedom import JointClaims, TurnedJoints
from .region import JointRegion

# The stiffness of the springs, relative to the material's. Along a bone:
BONE_STIFFNESS = 1000.0
# On skin that is held, on the outside of a bend, and on free skin, where they only keep the twist.
HELD_STIFFNESS, OUTER_STIFFNESS, FREE_STIFFNESS = 30.0, 30.0, 0.3


class BonedLattice:
    """A region's lattice as the optimiser's problem, in the frame of the region's main bone.

    Its surface is at `skinned + embedding @ nodes`: each vertex follows the lattice as far as it
    is free, and the armature for the rest.
    """

    skinned: Floats  # (r, 3)
    swelling: Floats  # (r, 3) the displacement by which the volume is restored

    def __init__(
        self,
        skin: WeldedSkin,
        joints: TurnedJoints,
        region: JointRegion,
        posed: Floats,
        claims: JointClaims,
        progress: Progress,
    ) -> None:
        """`posed` (r, 3) and the `claims` are those of the region's vertices."""
        self._pose, self._skin, binding = joints.pose, skin, region.binding
        rest, nodes = self._rest, _ = binding.rest, binding.nodes
        elements, hosts = binding.elements.astype(np.int64), binding.hosts.astype(np.int64)
        self.weights, painted = skin.weights[region.vertices], skin.stiffness[region.vertices]
        self.cell = cell = binding.cell_width
        hinges = [Hinge.of(joint, joints.pose, skin.parents) for joint in joints.corrected]

        softening = np.min([hinge.softening(nodes[elements].mean(axis=1)) for hinge in hinges], 0)
        material = binding.fill * softening
        if painted.any():
            material *= element_stiffness(binding, painted)
        solid = renumbered_solid(nodes, binding.elements, "symmetric_dirichlet", weights=material)
        self.renumbered, self.problem = solid[0], Problem.free(solid[1].as_one_piece(), True)
        order, self.volume = solid[0].vertices, np.abs(signed_measures(nodes, elements)) @ material

        own = np.isin(joints.bones.owners, self.weights.indices)
        points, owners = joints.bones.points[own], joints.bones.owners[own]
        self._radial = radial = joints.bones.radial[region.vertices]
        inside, outside = locate(nodes, elements, points, within=cell / 2)
        self._points, self._owners, inside = (a[outside == 0] for a in (points, owners, inside))
        held, freedom = np.vstack([rest, self._points]), claims.freedom
        rows = barycentric_weights(nodes, elements, np.append(hosts, inside), held)[:, order]
        outer = (claims.shares * [hinge.outerness(radial) for hinge in hinges]).sum(axis=0)
        areas = vertex_areas(rest, region.triangles) / (joints.radius * self.volume)
        on_skin = HELD_STIFFNESS * (1 - freedom) ** 2 + OUTER_STIFFNESS * outer + FREE_STIFFNESS
        on_bones = np.full(len(inside), BONE_STIFFNESS * SPACING * skin.size / self.volume)
        one_piece = np.zeros(len(held), np.int64)
        self.springs = Springs(rows, held, np.append(on_skin * areas, on_bones), one_piece, 1)
        self.skin_rows = rows[: len(rest)]
        self.damper = Springs(self.skin_rows, rest, areas, one_piece[: len(rest)], 1)

        free = sparse.diags_array(freedom)
        self.embedding = (free @ mls_weights(nodes, elements, hosts, rest, progress))[:, order]
        self.local, self._freedom = free @ self.skin_rows, freedom[:, None]
        angles = np.array([joint.angle for joint in joints.corrected])
        amounts = claims.shares * (angles / angles.max())[:, None] ** 2
        self._swelling = np.einsum("jn,jni->ni", amounts, claims.swelling)

        self._anchor = anchor = int(self.weights.sum(axis=0).argmax())
        final = BoneMotions.towards(skin, joints.pose, 1.0)
        self._frame = final.rotations[anchor], final.translations[anchor]
        linear = final.seen_from(anchor).blend(self.weights, rest)
        self._nonlinear = (posed - self._frame[1]) @ self._frame[0] - linear

    def move(self, fraction: float) -> None:
        """Put the bones this fraction of the way from rest to the pose.

        Free skin is drawn to where it would be if it kept its distance from the bones.
        """
        motions = BoneMotions.towards(self._skin, self._pose, fraction).seen_from(self._anchor)
        weights, rest, freedom = self.weights, self._rest, self._freedom
        self.skinned = (1 - freedom) * (
            motions.blend(weights, rest) + fraction**2 * self._nonlinear
        )
        turns = motions.turns(weights)
        rounded = motions.blend(weights, rest - self._radial)
        rounded += np.einsum("nij,nj->ni", turns, self._radial)
        bones = np.einsum("kij,kj->ki", motions.rotations[self._owners], self._points)
        bones += motions.translations[self._owners]
        self.springs.targets = np.vstack([self.skinned + freedom * rounded, bones])
        self.swelling = np.einsum("nij,nj->ni", turns, self._swelling)

    def to_armature(self, points: Floats) -> Floats:
        """(k, 3) points of this frame, in the posed armature's space."""
        return points @ self._frame[0].T + self._frame[1]
