"""Time binding a dense mesh, baking an animation, and following a dragged pin, in Blender.

python -m benchmarks.rigs [MODEL ...] [--only bind|bake|drag]

The handles hold the lowest and the highest tenth of a model.
"""

import time
from functools import partial

import bpy
import numpy as np

import flipfree
from benchmarks import inputs
from benchmarks.report import timed
from flipfree.bridge.deform.edit import ShapeEdit
from flipfree.operators.deform import time_slice
from flipfree.operators.interactive import InteractiveSolver
from flipfree.solver.deform.posing.solver import Pins
from tests.support import rigs, scene

FRAMES = 100
DRAG_SECONDS = 2.0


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


def drag(obj):
    """The loop of `flipfree.drag`, writing to the mesh, but with no mouse and no drawing."""
    bpy.ops.flipfree.bind()
    edit = ShapeEdit(obj)
    vertices = np.argsort(edit.positions[:, 2])[[0, len(edit.positions) // 2, -1]]
    interactive = InteractiveSolver(
        lambda pins, budget: time_slice.advance(edit.solver, pins, budget), False
    )
    interactive.set_goal(Pins(vertices, edit.positions[vertices]))
    interactive.finish()
    shown, started = 0, time.perf_counter()
    while True:
        if (fraction := (time.perf_counter() - started) / DRAG_SECONDS) < 1:
            targets = edit.positions[vertices] + np.outer([0, 0, fraction], (1.5, 0, -0.7))
            interactive.set_goal(Pins(vertices, targets))
        elif interactive.converged:
            break
        if (step := interactive.take()) is not None:
            edit.show(obj, step.shape)
            bpy.context.view_layer.update()
            shown += fraction < 1
        time.sleep(1 / 120)
    rate, lag = shown / DRAG_SECONDS, (fraction - 1) * DRAG_SECONDS
    print(f"drag: {tets(obj):,} tets, {rate:.0f} shapes a second, settled {lag:.2f} s later")


def main():
    cases = {case.__name__: case for case in (bind, bake, drag)}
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
