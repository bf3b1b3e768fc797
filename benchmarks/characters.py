"""Correct Pose on whole characters, beside skinning, Preserve Volume and Corrective Smooth.

python -m benchmarks.characters [MODEL ...] [--poses NAME,...] [--action NAME] [--frame N]

Files are opened by Blender's importers, for their armatures. An animated character is corrected in
one frame. Any other is posed by hand, which needs the bone names of Rigify's human metarig.

The targets, in every frame: rigid parts move by at most 0.1% of the character's size, soles and
fingertips ("tips") by 0.5%, and any vertex by 6%. Against plain skinning: a human's elbow and knee
have at most 15% of the volume inside itself ("doubled") and a fifth of the change in volume; no
more faces newly cross in the corrected frame, and 10% more in the action's others ("worst").
"Layers" are faces that cross another object's and did not before, "folds" are edges bent 40° more
than at rest, and "step" is the most that a vertex's correction changes from one frame to the next.
"""

import time
from functools import partial

import bpy
import numpy as np

import flipfree
from benchmarks import inputs, sheet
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
    "raised": ((0.3, -1, -0.3), (("upper_arm.L", -75, "Y"),)),
    "hip": ((1, -0.5, 0), (("thigh.L", -100, "X"),)),
    "wrist": ((0, -1, 0.5), (("hand.L", 120, "X"),)),
    "crouch": ((1, -1, 0.2), CROUCH),
}


def applied(figure, scope, methods):
    """Each method's name and processor seconds. It holds until the next is asked for."""
    for method in methods:
        for obj in figure.objects:
            obj.modifiers[0].use_deform_preserve_volume = method == "Preserve Volume"
            if method == "Corrective Smooth":
                obj.modifiers.new("Smooth", "CORRECTIVE_SMOOTH")
            elif "Smooth" in obj.modifiers:
                obj.modifiers.remove(obj.modifiers["Smooth"])
        start = time.process_time()
        if method == "Correct Pose":
            bpy.ops.flipfree.correct_pose(scope=scope)
        yield method, time.process_time() - start


def frames(figure):
    """(1 + f, n, 3) the present pose, and then the frames of the action."""
    is_animated = getattr(figure.rig.animation_data, "action", None)
    return np.array([figure.shown(), *(figure.over_action(np.copy) if is_animated else ())])


def count_keys(figure):
    blocks = (obj.data.shape_keys.key_blocks for obj in figure.objects if obj.data.shape_keys)
    return len({key.name for keys in blocks for key in keys if key.name.startswith("Correct")})


def run(name, figure, options, eye=(1, -0.5, 0), turns=()):
    """A line of figures for each method, and a row of their pictures."""
    for turn in turns:
        figure.turn(*turn)
    skinned = frames(figure)
    before = np.array([figure.new_crossings(each) for each in skinned])
    millilitres = 1e6 * (1.72 / figure.size) ** 3  # as if each were as large as the human
    lines, shapes = [], {}
    for method, seconds in applied(figure, options.scope, METHODS[:: 3 if options.brief else 1]):
        shown = shapes[method] = frames(figure)
        posed, moves = shown[0], np.linalg.norm(shown - skinned, axis=2) / figure.size
        steps = np.linalg.norm(np.diff((shown - skinned)[1:], axis=0), axis=2) / figure.size
        after = np.array([figure.new_crossings(each) for each in shown])
        off = np.abs([figure.volume_change(each) for each in shown])
        lines.append(
            f"{name:22.21}{method:18}{millilitres * figure.doubled_volume(posed):8.0f}"
            f"{millilitres * figure.volume_change(posed):8.0f}{after[0]:6}"
            f"{figure.through_layers(posed, skinned[0]):7}{figure.folds(posed):6}"
            f"{moves[:, figure.rigid].max(initial=0):8.2%}{moves[:, figure.tips].max():7.2%}"
            f"{moves.max():7.2%}{steps.max(initial=0):7.2%}"
            f"{(np.maximum(after, 0.5) / np.maximum(before, 0.5)).max():7.0%}"
            f"{millilitres * off.mean():8.0f}{count_keys(figure):6}{seconds:8.1f}"
        )
    frame, vertex = np.unravel_index(moves.argmax(), moves.shape)
    centre, whole = skinned[frame, vertex], skinned[frame]
    views = [(eye, (whole.min(axis=0) + whole.max(axis=0)) / 2, 1.1 * np.ptp(whole, axis=0).max())]
    if len(turns) == 1:
        views = [
            (
                eye,
                figure.rig.matrix_world @ figure.rig.pose.bones[turns[0][0]].head,
                0.28 * figure.size,
            )
        ]
        views.append((np.add(eye, (0.9, -0.6, -0.9)), *views[0][1:]))
    else:  # a close-up of the largest change
        outwards = (centre - whole.mean(axis=0)) * [1, 1, 0]
        views.append((outwards, centre, 0.35 * figure.size))
    row = [
        (f"{name}: {method}", picture(figure, shown[frame], *view))
        for view in views
        for method, shown in shapes.items()
    ]
    return lines, row


def picture(figure, posed, eye, centre, width):
    crossing = np.zeros(len(posed), bool)
    for face in figure.crossing_faces(posed) - figure.crossing_faces(figure.rest):
        crossing[figure.faces[face]] = True
    marked = crossing[figure.triangles].all(axis=1)
    return sheet.render(posed, figure.triangles, marked, eye, np.array(centre), width)


def cases(source, options):
    """The results of `run` on one character."""
    path, name = (None, source) if isinstance(source, str) else (source, source.stem)
    if path and path.suffix == ".npz":
        raise LookupError(f"{path} has no armature")
    load = partial(characters.load, path, options.action, options.dressed, options.rigify)
    figure = load()
    if action := getattr(figure.rig.animation_data, "action", None):
        middle = round(sum(action.frame_range) / 2)
        bpy.context.scene.frame_set(middle if options.frame is None else options.frame)
        return [run(name, figure, options)]
    poses, bones = options.poses.split(","), set(figure.rig.pose.bones.keys())
    if missing := {turn[0] for pose in poses for turn in POSES[pose][1]} - bones:
        raise LookupError(f"{source} has no action, and no bone {min(missing)} to pose")
    return [run(f"{name}, {pose}", load(), options, *POSES[pose]) for pose in poses]


def main():
    parser = inputs.parser(__doc__, {"figure": None})
    parser.add_argument("--poses", default=",".join(POSES), help="any of %(default)s")
    parser.add_argument("--action", help="the start of its name; by default, the active one")
    parser.add_argument("--frame", type=int, help="by default, the middle of the action")
    parser.add_argument("--dressed", action="store_true", help="add a suit to a human of 1.7 m")
    parser.add_argument("--rigify", action="store_true", help="generate a metarig's rig, and squat")
    parser.add_argument("--brief", action="store_true", help="only skinning and Correct Pose")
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
    print(f"{'':41}{'in the pose':37}over the action")
    pose = " doubled  volume cross layers folds"
    print(f"{'':40}{pose}   rigid   tips    any   step  worst  volume  keys seconds")
    print("\n".join(line for lines, _ in results for line in lines))
    if options.sheet:
        sheet.save([pictures for _, pictures in results], options.sheet)
    flipfree.unregister()


if __name__ == "__main__":
    main()
