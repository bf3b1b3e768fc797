"""Time binding a dense mesh, baking an animation, and following a dragged pin, in Blender.

python -m benchmarks.rigs [MODEL ...] [--only bind|bake|drag|reach]

The handles hold the lowest and the highest tenth of a model. For a pull with a reach, the model is
subdivided to 100,000 triangles or more, skinned and bent.
"""

import time
from functools import partial

import bpy
import numpy as np

import flipfree
from benchmarks import inputs
from benchmarks.report import timed
from flipfree.bridge.deform.drag import DragEdit
from flipfree.bridge.deform.edit import ShapeEdit
from flipfree.operators.deform import time_slice
from flipfree.operators.dragging.session import TICK_SECONDS
from flipfree.operators.interactive import InteractiveSolver
from flipfree.solver.deform.posing.solver import Pins
from tests.support import rigs, scene, skinned

FRAMES = 100
DRAG_SECONDS = 2.0
DENSE = 100_000


def finished(operator):
    seconds, status = timed(operator)
    assert status == {"FINISHED"}
    return seconds


def tets(obj):
    return len(obj.data["flipfree_binding"]["fill"])


def monkey():
    """Suzanne is open, intersects herself and has loose eyes."""
    bpy.ops.mesh.primitive_monkey_add()
    bpy.ops.object.mode_set(mode="EDIT")
    bpy.ops.mesh.subdivide(number_cuts=10, smoothness=0.5)
    bpy.ops.object.mode_set(mode="OBJECT")
    return bpy.context.object


GENERATED = {"limb": partial(rigs.limb, 32, 60), "monkey": monkey}


def add(source):
    """The model alone in the scene, standing on z = 0 and as tall as the limb."""
    if source in GENERATED:
        scene.reset()
        obj = GENERATED[source]()
    else:
        model = next(inputs.models([source], {}))
        scene.reset()
        obj = scene.add_object(model.vertices, model.faces)
    points = scene.positions(obj)
    scale = rigs.LENGTH / (np.ptp(points[:, 2]) or 1)
    rigs.set_positions(obj, (points - [*points.mean(axis=0)[:2], points[:, 2].min()]) * scale)
    return obj


def bind(obj):
    seconds = finished(bpy.ops.flipfree.bind)
    print(f"bind: {len(scene.triangles(obj)):,} triangles, {tets(obj):,} tets, {seconds:.2f} s")


def bake(obj):
    obj, _, top = rigs.rigged_limb(12, obj)
    rigs.animate(top, 1, FRAMES, offset=(2, 0, -1), rotation=(0, np.pi / 2, np.pi / 2))
    seconds = finished(bpy.ops.flipfree.bake)
    frames = np.array([rigs.evaluated(obj, frame) for frame in range(1, FRAMES + 1)])
    steps = np.linalg.norm(np.diff(frames, axis=0), axis=2)
    jump = (steps.max(axis=1) / steps[:, rigs.ends(obj)[1]].max(axis=1)).max()
    print(
        f"bake: {FRAMES} frames, {tets(obj):,} tets, {seconds:.2f} s; between frames no vertex "
        f"moves more than {jump:.2f} times as far as the handle's"
    )


def follow(solver, goal_at, show):
    """The loop of `flipfree.drag`, writing to the mesh, but with no mouse and no drawing."""
    interactive = InteractiveSolver(partial(time_slice.advance, solver), False)
    started = time.perf_counter()
    interactive.set_goal(goal_at(0.01))
    interactive.finish()
    first, shown, started = time.perf_counter() - started, 0, time.perf_counter()
    processor = time.process_time()
    while True:
        tick = time.perf_counter()
        if (fraction := (tick - started) / DRAG_SECONDS) < 1:
            interactive.set_goal(goal_at(fraction))
        elif interactive.converged:
            break
        if (step := interactive.take()) is not None:
            show(step.shape)
            bpy.context.view_layer.update()
            shown += fraction < 1
        time.sleep(max(tick + TICK_SECONDS - time.perf_counter(), 0))
    rate, lag = shown / DRAG_SECONDS, (fraction - 1) * DRAG_SECONDS
    cost = 1000 * (time.process_time() - processor) / shown
    return (
        f"first shape in {first:.2f} s, {rate:.0f} shapes a second at {cost:.0f} ms of processor "
        f"time each, settled {lag:.2f} s later"
    )


def drag(obj):
    bpy.ops.flipfree.bind()
    edit = ShapeEdit(obj)
    vertices = np.argsort(edit.positions[:, 2])[[0, len(edit.positions) // 2, -1]]

    def goal_at(fraction):
        return Pins(vertices, edit.positions[vertices] + np.outer([0, 0, fraction], (1.5, 0, -0.7)))

    print(f"drag: {tets(obj):,} tets, {follow(edit.solver, goal_at, partial(edit.show, obj))}")


def reach(obj):
    """A pull by half the default reach, on the front of the model."""
    while len(scene.triangles(obj)) < DENSE:
        modifier = obj.modifiers.new("Dense", "SUBSURF")
        modifier.levels = 1
        bpy.ops.object.modifier_apply(modifier=modifier.name)
    rest, rig = scene.positions(obj), skinned.add_armature([("Upper", "Lower", 0)])
    ramp = np.clip(rest[:, 2] - rigs.LENGTH / 2 + 0.5, 0, 1)
    skinned.paint(obj, "Upper", 1 - ramp)
    skinned.paint(obj, "Lower", ramp)
    obj.modifiers.new("Armature", "ARMATURE").object = rig
    skinned.turn(rig, bend=30)
    scene.select_only(obj)
    bpy.ops.flipfree.bind()
    vertex = np.linalg.norm(rest - (0, rest[:, 1].min(), 0.6 * rigs.LENGTH), axis=1).argmin()
    seconds, pull = timed(lambda: DragEdit(bpy.context, obj).begin_pull(bpy.context, obj))
    length, others = obj.flipfree_rig.reach, np.empty(0, np.int64)

    def goal_at(fraction):
        target = pull.positions[vertex] + fraction * length * np.array([0.2, -0.4, 0.2])
        return pull.goal(vertex, target, length, others)

    figures = follow(pull, goal_at, partial(pull.show, obj))
    moved = (pull.shown.positions != pull.positions).any(axis=1).sum()
    size = f"{len(scene.triangles(obj)):,} triangles, {moved:,} vertices move"
    print(f"reach: {size}, read in {seconds:.2f} s, {figures}")


def main():
    cases = {case.__name__: case for case in (bind, bake, drag, reach)}
    parser = inputs.parser(__doc__, GENERATED)
    parser.add_argument("--only", choices=cases)
    arguments = parser.parse_args()
    flipfree.register()
    scene.reset()
    obj, _, top = rigs.rigged_limb()  # loads the kernels
    top.location.x += 1
    rigs.evaluated(obj)
    for source in arguments.models:
        print(source)
        for name in [arguments.only] if arguments.only else cases:
            cases[name](add(source))
    flipfree.unregister()


if __name__ == "__main__":
    main()
