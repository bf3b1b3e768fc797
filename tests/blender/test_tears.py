"""No tool reports success for a surface that is torn, or that a sum of handles has folded."""

import bpy
import numpy as np
import pytest

from tests.support import meshes, rigs, scene, solids

pytestmark = pytest.mark.usefixtures("blender")


def strapped():
    """Two bound balls as one mesh, with a follower from one to the other; and the right ball."""
    points, faces = solids.joined(*(solids.ball((x, 0, 0), 0.5) for x in (-0.7, 0.7)))
    strap = scene.add_object([[-0.7, 0, 0.5], [0.7, 0, 0.5], [0.7, 0.1, 0.5]], [[0, 1, 2]], "Strap")
    scene.select_only(body := scene.add_object(points, faces, "Body"), strap)
    bpy.ops.flipfree.bind(resolution=6)
    scene.select_only(body)
    return body, strap, points[:, 0] > 0


def test_deform_stretches_a_follower_but_does_not_tear_it():
    body, strap, right = strapped()
    rest = scene.positions(body)
    rigs.add_group(body, "Pins", np.ones(len(rest), bool))
    rigs.set_positions(body, rest + np.outer(right, [1, 0, 0]))
    bpy.ops.flipfree.deform()
    stretched = scene.positions(strap)
    assert np.ptp(stretched[:, 0]) == pytest.approx(2.4, abs=0.1)
    rigs.set_positions(body, rest + np.outer(right, [6, 0, 0]))
    with pytest.raises(RuntimeError, match='would tear "Strap"'):
        bpy.ops.flipfree.deform()
    assert np.array_equal(scene.positions(strap), stretched)


def test_bake_names_the_frame_that_tears_a_follower():
    body, _, right = strapped()
    for side in ~right, right:
        rigs.add_handle(body, side)
    body.flipfree_rig.live = False
    rigs.animate(body.flipfree_rig.handles[1].target, 1, 2, offset=(6, 0, 0))
    with pytest.raises(RuntimeError, match=r'frame 2 .* would tear "Strap"'):
        bpy.ops.flipfree.bake(frame_start=1, frame_end=2)
    assert not body.flipfree_rig.baked_keys


def test_bake_refuses_the_frame_in_which_two_ranges_fold_the_mesh():
    points, faces = meshes.grid(30, 30, (2, 2))
    points = np.column_stack([points[:, :2] - 1, np.zeros(len(points))])
    scene.select_only(sheet := scene.add_object(points, faces))
    for frames in (1, 3), (3, 5):
        rigs.add_handle(sheet, np.linalg.norm(points, axis=1) < 0.01, reach=0.6)
        handle = sheet.flipfree_rig.handles[-1]
        handle.use_frames, handle.ease_in, handle.ease_out = True, 0, 0
        handle.frame_start, handle.frame_end = frames
        handle.target.location.x += 0.35
    with pytest.raises(RuntimeError, match=r"at frame 3 .* flip"):
        bpy.ops.flipfree.bake(frame_start=1, frame_end=5)
    for handle in sheet.flipfree_rig.handles:
        handle.target.location.x -= 0.25
    bpy.ops.flipfree.bake(frame_start=1, frame_end=5)
    assert (rigs.evaluated(sheet, 3) - points)[:, 0].max() == pytest.approx(0.2, abs=0.01)
