"""Correct Pose on whole characters, beside skinning, Preserve Volume and Corrective Smooth.

python -m benchmarks.characters [MODEL ...] [--poses NAME,...] [--action NAME] [--frame N]

Files are opened by Blender's importers, for their armatures. An animated character is corrected in
one frame. Any other is posed by hand, which needs the bone names of Rigify's human metarig.

The targets, against plain skinning: no bone's flesh moves by over 2% of the character's size; at
most 15% of the volume inside itself (or 2 ml) and a fifth of the change in volume; no more faces
that newly cross in the corrected frame, and 10% more in the action's others; no face that crosses
another object's and did not before ("layers"). Over the action it gives the worst frame's
crossings, the mean change in volume, and the frames in which that is over skinning's.
"""

from functools import partial

import bpy
import numpy as np

import flipfree
from benchmarks import inputs, sheet
from benchmarks.report import timed
from tests.support import characters

METHODS = ("Plain skinning", "Preserve Volume", "Corrective Smooth", "Correct Pose")
ELBOW, KNEE, ARM = ("forearm.L", -130, "Z"), ("shin.L", 130, "X"), ("upper_arm.L", 70, "Y")
CROUCH = (
    *(("shin.L", 110, "X"), ("thigh.L", -90, "X"), ("shin.R", 60, "X"), ("thigh.R", -30, "X")),
    *(("forearm.L", -100, "Z"), ("upper_arm.L", 60, "Y"), ("forearm.R", 70, "Z")),
    *(("upper_arm.R", 50, "Y"), ("hand.R", 80, "X"), ("spine.001", 25, "X")),
)
# The direction from which each is drawn, and its turns: (bone, degrees, axis).
POSES = {
    "elbow": ((0, 0, 1), (ELBOW,)),
    "knee": ((1, 0, 0), (KNEE,)),
    "armpit": ((0.2, -1, 0), (ARM,)),
    "hip": ((1, -0.5, 0), (("thigh.L", -100, "X"),)),
    "wrist": ((0, -1, 0.5), (("hand.L", 120, "X"),)),
    "crouch": ((1, -1, 0.2), CROUCH),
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
    seconds, _ = timed(partial(bpy.ops.flipfree.correct_pose, scope=scope))
    yield METHODS[3], figure.shown(), seconds


def run(name, figure, scope, eye=(1, -0.5, 0), turns=()):
    """A line of figures and a picture, for each method."""
    for turn in turns:
        figure.turn(*turn)
    skinned, before = figure.shown(), figure.over_action(figure.new_crossings)
    lost = np.abs(figure.over_action(figure.volume_change))
    centre, width = (
        (skinned.min(axis=0) + skinned.max(axis=0)) / 2,
        1.1 * np.ptp(skinned, axis=0).max(),
    )
    if len(turns) == 1:
        centre = np.array(figure.rig.matrix_world @ figure.rig.pose.bones[turns[0][0]].head)
        width = 0.28 * figure.size
    millilitres = 1e6 * (1.72 / figure.size) ** 3  # as if each were as large as the human
    lines, pictures = [], []
    for method, posed, seconds in shapes(figure, scope):
        worst = (figure.over_action(figure.new_crossings) / np.maximum(before, 0.5)).max()
        off = np.abs(figure.over_action(figure.volume_change))
        lines.append(
            f"{name:18}{method:18}{figure.drift(posed, skinned):7.2%}"
            f"{millilitres * figure.doubled_volume(posed):9.1f}"
            f"{millilitres * figure.volume_change(posed):9.1f}{figure.new_crossings(posed):7}"
            f"{figure.through_layers(posed, skinned):8}{figure.cracks(posed):9.0e}{seconds:9.1f}"
            f"{worst:9.0%}{millilitres * off.mean():9.0f}{(off > lost).sum():4} of {len(off)}"
        )
        crossing = np.zeros(len(posed), bool)
        for face in figure.crossing_faces(posed) - figure.crossing_faces(figure.rest):
            crossing[figure.faces[face]] = True
        marked = crossing[figure.triangles].all(axis=1)
        picture = sheet.render(posed, figure.triangles, marked, eye, centre, width)
        pictures.append((f"{name}: {method}", picture))
    return lines, pictures


def cases(source, options):
    """The results of `run` on one character."""
    path, name = (None, source) if isinstance(source, str) else (source, source.stem)
    if path and path.suffix == ".npz":
        raise LookupError(f"{path} has no armature")
    load = partial(characters.load, path, options.action, options.dressed)
    figure = load()
    if action := getattr(figure.rig.animation_data, "action", None):
        middle = round(sum(action.frame_range) / 2)
        bpy.context.scene.frame_set(middle if options.frame is None else options.frame)
        return [run(name, figure, options.scope)]
    poses, bones = options.poses.split(","), set(figure.rig.pose.bones.keys())
    if missing := {turn[0] for pose in poses for turn in POSES[pose][1]} - bones:
        raise LookupError(f"{source} has no action, and no bone {min(missing)} to pose")
    return [run(f"{name}, {pose}", load(), options.scope, *POSES[pose]) for pose in poses]


def main():
    parser = inputs.parser(__doc__, {"figure": None})
    parser.add_argument("--poses", default=",".join(POSES), help="any of %(default)s")
    parser.add_argument("--action", help="the start of its name; by default, the active one")
    parser.add_argument("--frame", type=int, help="by default, the middle of the action")
    parser.add_argument("--dressed", action="store_true", help="add a suit to a human of 1.7 m")
    parser.add_argument("--scope", default="POSE", choices=("POSE", "RANGE", "ACTION"))
    parser.add_argument("--sheet", help="draw the poses in this PNG file; new crossings are red")
    options = parser.parse_args()
    if unknown := set(options.poses.split(",")) - set(POSES):
        parser.error(f"there is no pose {min(unknown)}")
    flipfree.register()
    results = []
    for source in options.models:
        try:
            results += cases(source, options)
        except LookupError as error:
            print(f"Left out: {error}")
    if not results:
        raise SystemExit("None of the models can be posed")
    print(f"{'':36}{'in the pose':58}over the action")
    pose = "  drift  doubled   volume  cross  layers   cracks  seconds"
    print(f"{'':36}{pose}    cross   volume   worse")
    print("\n".join(line for lines, _ in results for line in lines))
    if options.sheet:
        sheet.save([pictures for _, pictures in results], options.sheet)
    flipfree.unregister()


if __name__ == "__main__":
    main()
