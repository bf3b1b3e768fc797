"""A solve that failed is never written, and a bug is never passed off as the artist's mistake."""

from dataclasses import replace

import bpy
import numpy as np
import pytest

from flipfree import solver
from flipfree.solver.errors import UserError
from flipfree.solver.optimiser.renumbering import RenumberedProblem
from flipfree.solver.runtime.memory import TooLarge
from flipfree.solver.uv import pipeline
from tests.support import meshes, rigs, scene, skinned

pytestmark = pytest.mark.usefixtures("blender")


def deform():
    obj = rigs.limb()
    bottom, top = rigs.ends(obj)
    rigs.add_group(obj, "Pins", bottom | top)
    bpy.ops.flipfree.bind(resolution=rigs.COARSE)
    rigs.set_positions(obj, scene.positions(obj) + top[:, None] * [1, 0, 0])
    return bpy.ops.flipfree.deform


def bake():
    obj, _, top = rigs.rigged_limb()
    obj.flipfree_rig.live = False
    rigs.animate(top, 1, 3, (1, 0, 0))
    return bpy.ops.flipfree.bake


def correct_pose():
    _, rig = skinned.limbs()
    skinned.turn(rig, "Lower", bend=60)
    return lambda: bpy.ops.flipfree.correct_pose(resolution=6)


def map_volume():
    vertices, faces = meshes.sphere()
    inner = scene.add_object(vertices / 4, faces, "Inner")
    target = scene.add_object(vertices * (1, 1, 2), faces, "Target")
    scene.select_only(scene.add_object(vertices, faces), inner)
    return lambda: bpy.ops.flipfree.map_volume(target=target.name, resolution=4)


@pytest.mark.parametrize(
    ("status", "cause"),
    [(solver.Status.INFEASIBLE, "no flip-free"), (solver.Status.MAX_ITERATIONS, "not converge")],
)
@pytest.mark.parametrize("prepare", [deform, bake, correct_pose, map_volume])
def test_a_result_with_no_flips_but_a_failed_status_is_refused(monkeypatch, prepare, status, cause):
    tool, result = prepare(), RenumberedProblem.result
    before = rigs.inventory()
    with monkeypatch.context() as patch:
        patch.setattr(
            RenumberedProblem, "result", lambda *given: replace(result(*given), status=status)
        )
        with pytest.raises(RuntimeError, match=f"Cannot .*{cause}.* nothing was changed"):
            tool()
    assert rigs.inventory() == before
    assert tool() == {"FINISHED"} and rigs.inventory() != before


def test_errors_for_the_artist_have_one_base_which_is_a_value_error():
    for kind in UserError, solver.UVError, solver.ConstraintConflict, TooLarge:
        assert issubclass(kind, solver.InputError)
    assert issubclass(solver.InputError, ValueError)


def test_a_bug_keeps_its_traceback_and_changes_nothing(monkeypatch):
    vertices, faces = meshes.bump()
    obj = scene.add_object(vertices, faces, uv=vertices[:, :2])
    before = scene.corner_uvs(obj)
    monkeypatch.setattr(pipeline, "flatten", lambda *_: np.ones(2) + np.ones(3))
    with pytest.raises(RuntimeError, match=r"(?s)Traceback.*pipeline\.py.*broadcast") as caught:
        bpy.ops.flipfree.unwrap()
    assert "Cannot unwrap" not in str(caught.value) and (scene.corner_uvs(obj) == before).all()
