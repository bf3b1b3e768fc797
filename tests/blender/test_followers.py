"""Several meshes, bound as one character."""

import bpy
import numpy as np
import pytest

from flipfree.bridge.deform.drag import DragEdit
from flipfree.solver import Progress
from flipfree.solver.deform.posing.solver import Pins
from tests.support import rigs, scene, solids

pytestmark = pytest.mark.usefixtures("blender")

SHIFT = np.array([0, 1.5, 0])


def dressed():
    """A bound limb, and a badge that floats beside its top, in a space of its own."""
    badge = scene.add_object(*solids.ball(radius=0.2, around=8), "Badge")
    badge.location, badge.scale, badge.rotation_euler = (0.65, 0, 3.8), (0.5, -0.5, 0.5), (1, 0, 2)
    body = rigs.limb()
    scene.select_only(body, badge)
    bpy.context.view_layer.update()
    assert bpy.ops.flipfree.bind(resolution=6) == {"FINISHED"}
    return body, badge


def pull_top(body, **options):
    bottom, top = rigs.ends(body)
    rigs.set_positions(body, scene.positions(body) + top[:, None] * SHIFT)
    rigs.add_group(body, "Pins", bottom | top)
    assert bpy.ops.flipfree.deform(**options) == {"FINISHED"}


def shift_of(obj, before, frame=None):
    return (rigs.evaluated(obj, frame) - before).mean(axis=0)


def test_a_follower_goes_along_and_comes_back_with_its_modelling():
    body, badge = dressed()
    before = rigs.evaluated(badge)
    pull_top(body)
    assert shift_of(badge, before) == pytest.approx(SHIFT, abs=0.15)
    assert badge.data.shape_keys is None
    badge.data.vertices[0].co.x += 1
    bpy.ops.flipfree.bind(resolution=5, keep_rest=True)
    bpy.ops.flipfree.restore_rest()
    moved = np.linalg.norm(rigs.evaluated(badge) - before, axis=1)
    assert moved[0] == pytest.approx(0.5, abs=1e-5) and moved[1:].max() < 1e-5


def test_a_new_key_drives_the_followers_key_after_reopening(tmp_path):
    body, badge = dressed()
    before = rigs.evaluated(badge)
    pull_top(body, new_key=True)
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "dressed.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "dressed.blend"), use_scripts=False)
    body, badge = bpy.data.objects["Limb"], bpy.data.objects["Badge"]
    bpy.ops.flipfree.deform()
    assert badge.data.shape_keys.key_blocks.keys() == ["Basis", "Deform"]
    body.data.shape_keys.key_blocks["Deform"].value = 0.5
    assert shift_of(badge, before) == pytest.approx(SHIFT / 2, abs=0.1)


@pytest.mark.parametrize("storage", ["SHAPE_KEYS", "MESH_CACHE"])
def test_live_and_bake_take_followers_and_unbind_leaves_nothing(storage, tmp_path):
    body, badge = dressed()
    before = rigs.evaluated(badge)
    scene.select_only(body)
    _, top = (rigs.add_handle(body, end) for end in rigs.ends(body))
    rigs.animate(top, 1, 3, SHIFT)
    assert shift_of(badge, before, 3) == pytest.approx(SHIFT, abs=0.15)
    bpy.ops.flipfree.bake(storage=storage, filepath=str(tmp_path / "limb.pc2"))
    assert shift_of(badge, before, 2) == pytest.approx(SHIFT / 2, abs=0.1)
    body.flipfree_rig.live = True
    assert shift_of(badge, before, 3) == pytest.approx(SHIFT, abs=0.15)
    bpy.ops.flipfree.clear_bake()
    bpy.ops.flipfree.unbind()
    assert badge.data.shape_keys is None and not badge.modifiers and not badge.data.keys()


@pytest.mark.parametrize("on_a_key", [False, True])
def test_a_cancelled_drag_restores_the_followers(on_a_key):
    body, badge = dressed()
    if on_a_key:
        body.shape_key_add(name="Basis")
        body.shape_key_add(name="Lean").value = 1
        body.active_shape_key_index = 1
    before, inventory = rigs.evaluated(badge), rigs.inventory()
    edit, pins = DragEdit(bpy.context, body), np.flatnonzero(np.any(rigs.ends(body), axis=0))
    edit.show(body, edit.solver.pose(Pins(pins, edit.positions[pins] + SHIFT), Progress()))
    assert shift_of(badge, before) == pytest.approx(SHIFT, abs=1e-3)
    edit.restore()
    assert rigs.inventory() == inventory


def test_a_follower_that_has_changed_is_named_and_one_that_is_gone_is_forgotten():
    body, badge = dressed()
    scene.select_only(badge)
    with pytest.raises(RuntimeError, match='"Badge" follows "Limb"'):
        bpy.ops.flipfree.deform()
    scene.select_only(body)
    badge.data.vertices.add(1)
    with pytest.raises(RuntimeError, match=r'"Badge" has changed.*Rebuild Proxy'):
        pull_top(body)
    badge.data["flipfree_follower"]["format"] = 3
    for tool in bpy.ops.flipfree.deform, bpy.ops.flipfree.bind:
        with pytest.raises(RuntimeError, match="newer"):
            tool()
    assert badge.data["flipfree_follower"]["format"] == 3
    bpy.data.objects.remove(badge)
    assert bpy.ops.flipfree.deform() == {"FINISHED"}


@pytest.mark.parametrize(
    ("paint", "rigid_parts", "is_rigid"),
    [(None, True, True), (None, False, False), (1.0, False, True), (0.0, True, False)],
)
def test_a_small_follower_is_rigid_unless_told_otherwise(paint, rigid_parts, is_rigid):
    buckle = scene.add_object(*solids.ball((0.6, 0, 2), 0.2, 8), "Buckle")
    rest, buckle.flipfree_rig.rigid_parts = scene.positions(buckle), rigid_parts
    if paint is not None:
        rigs.add_group(buckle, "Stiff", np.ones(len(rest)), paint)
        buckle.flipfree_rig.stiffness_group = "Stiff"
    body = rigs.limb()
    scene.select_only(body, buckle)
    bpy.ops.flipfree.bind(resolution=rigs.COARSE)
    _, top = (rigs.add_handle(body, end) for end in rigs.ends(body))
    top.location.z += 1.5
    bpy.context.view_layer.update()
    change = np.abs(rigs.edge_stretch(buckle, rigs.evaluated(buckle), rest) - 1).max()
    assert change < 1e-4 if is_rigid else change > 0.2
    assert shift_of(buckle, rest)[2] == pytest.approx(0.75, abs=0.1)
