"""The flesh around some joints, solved as an elastic solid with bones inside it.

After McAdams et al. (2011). The bones move to the pose in stages, so that nothing flips and no
contact grows deep. Further rounds at the pose then close in on the contacts and the volume.
"""

from dataclasses import replace

import numpy as np

from ....arrays import Floats
from ....optimiser.monitor import Monitor
from ....optimiser.newton.descent import Newton
from ....result import require_solved
from ....runtime.progress import Progress
from ...contact.self_contact import SelfContact
from ...proxy.planar import is_planar
from ..joints.blends import group_blends
from ..joints.enclosed_volume import EnclosedVolumes
from ..joints.skeleton import largest_turn
from ..joints.skin import WeldedSkin
from ..task import CorrectiveTask
from .freedom import JointClaims, TurnedJoints
from .lattice import BonedLattice
from .region import JointRegion

# The most that a joint turns in one stage: freely, and once its two sides are close.
STAGE_ANGLE, CONTACT_STAGE_ANGLE = np.radians(30), np.radians(15)
STEPS, MAX_ROUNDS, TOLERANCE = 8, 6, 3e-3
# Each round holds the skin this much more firmly where it is. Contact has no friction, and would
# otherwise slide off the planes that it was linearised on.
DAMPING = 8.0
# The most that flesh is shrunk and swollen, by scaling it from its bones (Rohmer et al. 2009). A
# pressure would swell the softest place, which makes a knob of an elbow.
MIN_SCALING, MAX_SCALING = -0.1, 0.6


def solve_pose(
    skin: WeldedSkin,
    task: CorrectiveTask,
    joints: TurnedJoints,
    claims: JointClaims,
    stage: str,
    progress: Progress,
) -> Floats:
    """(j, n, 3) each corrected joint's part of the move from skinning to the solved flesh."""
    moves = np.zeros_like(claims.swelling)
    for group in group_blends(joints.corrected):
        progress.begin(f"{stage}Solving {task.names[group[0].bone]}")
        rows = np.array([joints.corrected.index(each) for each in group])
        own = replace(joints, corrected=group)
        if (free := claims.strengths[rows].any(axis=0)).any():  # or rigid parts hold it all
            resolution = round(task.resolution * len(group) ** 0.2)
            region = JointRegion.around(skin, own, free, resolution, progress)
            here = np.ix_(rows, region.vertices)
            needs = JointClaims(claims.strengths[here], claims.swelling[here])
            posed = (joints.pose.posed + moves.sum(axis=0))[region.vertices]
            solved = _solve_region(skin, own, region, posed, needs, task, progress)
            moves[here] = needs.shares[..., None] * (solved - posed)
    return moves


def _solve_region(
    skin: WeldedSkin,
    joints: TurnedJoints,
    region: JointRegion,
    posed: Floats,
    claims: JointClaims,
    task: CorrectiveTask,
    progress: Progress,
) -> Floats:
    """(r, 3) the region's corrected vertices, from those `posed` and the joints' claims on them."""
    flesh = BonedLattice(skin, joints, region, posed, claims, progress)
    surface, vertices = (region.binding.rest, region.triangles), region.vertices
    nodes = region.binding.nodes
    volume, monitor = EnclosedVolumes.of(*surface), Monitor(progress=progress)
    contact = SelfContact(
        *surface,
        flesh.embedding,
        flesh.local,
        flesh.cell,
        flesh.volume,
        lambda one, other: joints.is_foreign(vertices[one], vertices[other]),
    )
    newton = Newton(flesh.problem, monitor, flesh.springs, flesh.damper, contact)
    positions, fraction, rounds = nodes[flesh.renumbered.vertices], 0.0, 0
    swollen, scaling = np.zeros_like(posed), 0.0
    angle = max(largest_turn(flesh.weights, joints.pose.rotations), STAGE_ANGLE)
    while True:
        before = fraction
        step = (CONTACT_STAGE_ANGLE if contact.is_near else STAGE_ANGLE) / angle
        if fraction < 1:
            stages = np.ceil((1 - fraction) / step - 1e-6)
            fraction = 1 - (1 - fraction) * (stages - 1) / stages
            flesh.move(fraction)
            contact.shift(flesh.skinned + swollen)
        flesh.damper.targets = flesh.skin_rows @ positions
        flesh.damper.stiffness = DAMPING * max(rounds - 1, 0)
        newton.invalidate_factor()
        with monitor.stage(before, fraction, intermediate=True):
            positions = newton.minimise(positions, TOLERANCE, STEPS)
        embedded = flesh.skinned + flesh.embedding @ positions
        now = embedded + scaling * flesh.swelling
        if slope := np.vdot(volume.gradient(now), flesh.swelling):
            scaling = np.clip(scaling - volume.change(now) / slope, MIN_SCALING, MAX_SCALING)
        swollen = scaling * flesh.swelling
        if task.contact:
            contact.update(flesh.skinned + swollen, positions, push=rounds > 0)
        if fraction == 1:
            rounds += 1
            if rounds > MAX_ROUNDS or (contact.is_resolved and not monitor.is_unconverged):
                break
    monitor.is_unconverged = False  # every iterate is flip-free, and the fit bounds the surface
    result = flesh.renumbered.result(flesh.problem, positions, monitor, nodes)
    require_solved(result.status, f'Cannot correct "{task.names[joints.corrected[0].bone]}"')
    solved = flesh.to_armature(embedded + swollen)
    if is_planar(posed):  # a cut-out stays flat
        normal = np.linalg.eigh(np.cov(posed.T))[1][:, 0]
        solved -= np.outer((solved - posed) @ normal, normal)
    return solved
