"""All keys at once: the least swelling that keeps the volumes, within the bounds of every pose.

The bounds are met by cyclic projections (Agmon 1954). Skinning alone is within them all, so what
still breaks one after some rounds is drawn towards that, and there is always an answer.
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize import lsq_linear

from ....arrays import Floats, Ints
from ....geometry import groups
from ....runtime.progress import Progress
from ..character import SkinnedPose
from ..joints.enclosed_volume import EnclosedVolumes
from ..joints.skin import WeldedSkin
from .bounds import PoseBounds

# Tikhonov's weight on a key's swelling, relative to its effect on the volume.
DAMPING = 0.1
# A key is seen if it moves the skin by this fraction of the size, or a quarter as far as any does.
MIN_MOVE = 0.003
# The rounds of projection in one pose; the most that they lengthen an offset, as a fraction of its
# limit; and what each later round keeps of an offset that still breaks a bound.
ROUNDS, MAX_GROWTH, SHRINKING = 16, 0.15, 0.7


class Trial(NamedTuple):
    """A pose in which k keys are tried."""

    pose: SkinnedPose
    values: Floats  # (k,) of the keys
    previous: Floats  # (k,) their values a frame earlier, or else the same
    weight: float  # of its volume: 1 if it is solved, and 0 if it is only to get no worse


def fit_offsets(
    bounds: PoseBounds,
    fields: Floats,
    bones: Ints,
    originals: Ints,
    trials: list[Trial],
    progress: Progress,
) -> Floats:
    """(k, n, 3) k keys, from the bone of each, and (k, 2, n, 3) its shape and greatest swelling.

    `originals` (k,) has a key's own index, or that of the earlier key whose mirror image it is.
    """
    skin, shapes, swelling = bounds.skin, fields[:, 0], fields[:, 1]
    offsets = (
        shapes + _amounts(skin, fields, bones, originals, trials)[originals, None, None] * swelling
    )
    lengths, unchecked = np.linalg.norm(offsets, axis=2), np.ones(len(trials), bool)
    longest = lengths + MAX_GROWTH * bounds.limits
    acting = np.array([each.values + each.previous > 0 for each in trials])
    least = min(MIN_MOVE * skin.size, lengths.max() / 4)
    rounds, index = np.zeros(len(trials), np.int64), 0
    while True:
        if not unchecked.any():
            sizes = np.linalg.norm(offsets, axis=2).max(axis=1)
            offsets[unseen := (sizes > 0) & (sizes < least)] = 0
            if not (unchecked := acting[:, unseen].any(axis=1)).any():
                return offsets
        progress.report(1 - unchecked.mean())
        index = (index + int(np.roll(unchecked, -index).argmax())) % len(trials)
        (pose, values, previous, weight), keys = trials[index], acting[index]
        own, unchecked[index] = offsets[keys], False
        moves, before = (_moves(pose, each[keys], own) for each in (values, previous))
        kept = bounds.within_limits(moves, moves - before)
        broken, pushes = bounds.projection(pose, moves, weight)
        if not broken.any() and kept.min() == 1:
            continue
        rounds[index] += 1
        if rounds[index] <= ROUNDS:
            lengths = values[keys, None] * np.linalg.norm(own, axis=2)
            shares = groups.divide(lengths, values[keys] @ lengths)
            own += shares[..., None] * pushes
            own *= np.minimum(groups.divide(longest[keys], np.linalg.norm(own, axis=2)), 1)[
                ..., None
            ]
        else:
            kept[broken | (kept < 1)] *= SHRINKING * (rounds[index] < 2 * ROUNDS)
        own *= np.minimum(kept, skin.ring_means @ kept)[:, None]
        changed = np.flatnonzero(keys)[(own != offsets[keys]).any(axis=(1, 2))]
        offsets[keys], unchecked[index] = own, True
        unchecked |= acting[:, changed].any(axis=1)


def _moves(pose: SkinnedPose, values: Floats, offsets: Floats) -> Floats:
    return pose.displacements(np.einsum("k,kni->ni", values, offsets))


def _amounts(
    skin: WeldedSkin, fields: Floats, bones: Ints, originals: Ints, trials: list[Trial]
) -> Floats:
    """(k,) from -1 to 1, by least squares on the volume of each joint's flesh, and of all of it."""
    moved, rows = fields.any(axis=(1, 3)), []
    joints = np.unique([*(bones == bone for bone in bones), bones >= 0], axis=0)
    parts = [skin.triangles[moved[keys].any(axis=0)[skin.triangles].any(axis=1)] for keys in joints]
    volumes = [EnclosedVolumes.of(skin.rest, each) for each in parts]
    for pose, values, _, weight in (each for each in trials if each.weight):
        on, posed = np.flatnonzero(values), pose.posed + _moves(pose, values, fields[:, 0])
        swelling = np.array([values[key] * pose.displacements(fields[key, 1]) for key in on])
        for volume in (v for v, keys in zip(volumes, joints, strict=True) if keys[on].any()):
            gradient, row = volume.gradient(posed), np.zeros(len(bones) + 1)
            np.add.at(row, originals[on], np.einsum("kni,ni->k", swelling, gradient))
            row[-1] = volume.change(pose.reference) - volume.change(posed)
            if area := np.linalg.norm(gradient, axis=1).sum():
                rows.append(row * np.sqrt(weight / area / skin.size**4))
    system = np.reshape(rows, (-1, len(bones) + 1))
    damping = DAMPING * np.abs(system).max(axis=0, initial=1e-9)
    system = np.vstack([system, np.diag(damping)[:-1]])
    return lsq_linear(system[:, :-1], system[:, -1], (-1, 1), "bvls", tol=1e-14).x
