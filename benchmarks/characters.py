"""Correct Pose on real characters, beside skinning, Preserve Volume and Corrective Smooth.

python -m benchmarks.characters [--sheet sheet.png] [--scope POSE] [CASE ...]

It needs the shared folder. The targets, against plain skinning: no bone's flesh moves by over 2% of
the character's size; at most 15% of the volume inside itself (or 2 ml) and a fifth of the change in
volume; no more faces that newly cross in the corrected frame, and 10% more in the action's others;
no face that crosses another object's and did not before ("layers"). Over the action it gives the
worst frame's crossings, the mean change in volume, and the frames in which that is over skinning's.
"""

import argparse
import time
from typing import NamedTuple

import bpy
import numpy as np

import flipfree
from benchmarks import sheet
from tests.support import characters

METHODS = ("Plain skinning", "Preserve Volume", "Corrective Smooth", "Correct Pose")
ELBOW, KNEE, ARM = ("forearm.L", -130, "Z"), ("shin.L", 130, "X"), ("upper_arm.L", 70, "Y")
CROUCH = (
    *(("shin.L", 110, "X"), ("thigh.L", -90, "X"), ("shin.R", 60, "X"), ("thigh.R", -30, "X")),
    *(("forearm.L", -100, "Z"), ("upper_arm.L", 60, "Y"), ("forearm.R", 70, "Z")),
    *(("upper_arm.R", 50, "Y"), ("hand.R", 80, "X"), ("spine.001", 25, "X")),
)


class Case(NamedTuple):
    character: str
    eye: tuple
    turns: tuple = ()  # (bone, degrees, axis), for a pose by hand
    frame: int | None = None
    action: str | None = None


CASES = {
    "elbow": Case("human", (0, 0, 1), (ELBOW,)),
    "knee": Case("human", (1, 0, 0), (KNEE,)),
    "armpit": Case("human", (0.2, -1, 0), (ARM,)),
    "hip": Case("human", (1, -0.5, 0), (("thigh.L", -100, "X"),)),
    "wrist": Case("human", (0, -1, 0.5), (("hand.L", 120, "X"),)),
    "crouch": Case("human", (1, -1, 0.2), CROUCH),
    "sleeve": Case("dressed", (0, 0, 1), (ELBOW,)),
    "dressed": Case("dressed", (1, -1, 0.2), CROUCH),
    "CesiumMan": Case("CesiumMan", (1, -0.4, 0), frame=12),
    "Fox": Case("Fox", (1, -0.2, 0.1), frame=8, action="Run"),
    "Knight": Case("Knight", (1, -1, 0), frame=6, action="Running_A"),
    "Kenney": Case("Kenney", (1, -0.6, 0), frame=9),
}


def shapes(figure, scope):
    """Each method's name, posed vertices and seconds. It holds until the next is asked for."""
    yield METHODS[0], figure.shown(), 0
    for obj in figure.objects:
        obj.modifiers[0].use_deform_preserve_volume = True
    yield METHODS[1], figure.shown(), 0
    for obj in figure.objects:
        obj.modifiers[0].use_deform_preserve_volume = False
        obj.modifiers.new("Smooth", "CORRECTIVE_SMOOTH")
    yield METHODS[2], figure.shown(), 0
    for obj in figure.objects:
        obj.modifiers.remove(obj.modifiers["Smooth"])
    started = time.perf_counter()
    bpy.ops.flipfree.correct_pose(scope=scope)
    yield METHODS[3], figure.shown(), time.perf_counter() - started


def run(name, scope):
    """A line of figures and a picture, for each method."""
    case = CASES[name]
    figure = characters.load(case.character, case.action)
    if case.frame is not None:
        bpy.context.scene.frame_set(case.frame)
    for turn in case.turns:
        figure.turn(*turn)
    skinned, before = figure.shown(), figure.over_action(figure.new_crossings)
    lost = np.abs(figure.over_action(figure.volume_change))
    centre, width = (
        (skinned.min(axis=0) + skinned.max(axis=0)) / 2,
        1.1 * np.ptp(skinned, axis=0).max(),
    )
    if len(case.turns) == 1:
        centre = np.array(figure.rig.matrix_world @ figure.rig.pose.bones[case.turns[0][0]].head)
        width = 0.28 * figure.size
    millilitres = 1e6 * (1.72 / figure.size) ** 3  # as if each were as large as the human
    lines, pictures = [], []
    for method, posed, seconds in shapes(figure, scope):
        worst = (figure.over_action(figure.new_crossings) / np.maximum(before, 0.5)).max()
        off = np.abs(figure.over_action(figure.volume_change))
        lines.append(
            f"{name:10}{method:18}{figure.drift(posed, skinned):7.2%}"
            f"{millilitres * figure.doubled_volume(posed):9.1f}"
            f"{millilitres * figure.volume_change(posed):9.1f}{figure.new_crossings(posed):7}"
            f"{figure.through_layers(posed, skinned):8}{figure.cracks(posed):9.0e}{seconds:9.1f}"
            f"{worst:9.0%}{millilitres * off.mean():9.0f}{(off > lost).sum():4} of {len(off)}"
        )
        crossing = np.zeros(len(posed), bool)
        for face in figure.crossing_faces(posed) - figure.crossing_faces(figure.rest):
            crossing[figure.faces[face]] = True
        marked = crossing[figure.triangles].all(axis=1)
        picture = sheet.render(posed, figure.triangles, marked, case.eye, centre, width)
        pictures.append((f"{name}: {method}", picture))
    return lines, pictures


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("cases", nargs="*", default=list(CASES), help=", ".join(CASES))
    parser.add_argument("--scope", default="POSE", choices=("POSE", "RANGE", "ACTION"))
    parser.add_argument("--sheet", help="draw the poses in this PNG file; new crossings are red")
    options = parser.parse_args()
    flipfree.register()
    results = [run(name, options.scope) for name in options.cases]
    print(f"{'':28}{'in the pose':58}over the action")
    pose = "  drift  doubled   volume  cross  layers   cracks  seconds"
    print(f"{'':28}{pose}    cross   volume   worse")
    print("\n".join(line for lines, _ in results for line in lines))
    if options.sheet:
        sheet.save([pictures for _, pictures in results], options.sheet)
    flipfree.unregister()


if __name__ == "__main__":
    main()
