"""What earlier releases stored must keep working. Never write these files again."""

import bpy
import numpy as np
import pytest

from tests.support import ROOT, rigs, scene

pytestmark = pytest.mark.usefixtures("blender")


def stored_limb(name):
    with bpy.data.libraries.load(str(ROOT / "tests" / "data" / name)) as (stored, wanted):
        wanted.objects = stored.objects
    for obj in wanted.objects:
        bpy.context.scene.collection.objects.link(obj)
    return bpy.data.objects["Limb"]


def test_format_1():
    """A limb, scaled 1.5 times in y, with a handle at each end; the top one is moved by 1 in x."""
    obj = stored_limb("rig_format_1.blend")
    assert obj.data["flipfree_binding"]["format"] == obj.flipfree_rig.format == 1
    rest, (bottom, top) = scene.positions(obj) * (1, 1.5, 1), rigs.ends(obj)
    assert np.allclose((rigs.evaluated(obj) - rest)[top], (1, 0, 0), atol=1e-5)
    assert np.allclose(rigs.evaluated(obj)[bottom], rest[bottom], atol=1e-5)

    obj.flipfree_rig.handles[0].target.location.x += 1
    assert np.allclose(rigs.evaluated(obj) - rest, (1, 0, 0), atol=2e-3)


def test_a_bake_in_format_1():
    """A limb with the artist's key "Own". Its top moves by 1 in x, baked over frames 1 to 3."""
    obj = stored_limb("bake_format_1.blend")
    scene.select_only(obj)
    baked = {f"Flip-Free 000{frame}" for frame in (1, 2, 3)}
    assert {item.name for item in obj.flipfree_rig.baked_keys} == baked
    moved = rigs.evaluated(obj, 3) - rigs.evaluated(obj, 1)
    assert np.allclose(moved[rigs.ends(obj)[1]], (1, 0, 0), atol=1e-4)

    keys = set(obj.data.shape_keys.key_blocks.keys())
    assert bpy.ops.flipfree.clear_bake() == {"FINISHED"}
    assert set(obj.data.shape_keys.key_blocks.keys()) == keys - baked


def test_handles_in_format_2_and_a_follower_in_format_1():
    """A skinned limb whose top handle is raised by 1.5, and a buckle that is painted stiff."""
    obj, buckle = stored_limb("rig_format_2.blend"), bpy.data.objects["Buckle"]
    scene.select_only(obj)
    stored = [rigs.key_positions(each.data.shape_keys.key_blocks[1]) for each in (obj, buckle)]
    obj.flipfree_rig.handles[1].target.location.z += 1e-4
    bpy.context.view_layer.update()
    for each, before in zip((obj, buckle), stored, strict=True):
        change = np.abs(rigs.key_positions(each.data.shape_keys.key_blocks[1]) - before).max()
        assert 0 < change < 5e-3
    assert obj.flipfree_rig.format == 2 and buckle.data["flipfree_follower"]["format"] == 1

    def stretch():
        bpy.context.view_layer.update()
        return rigs.edge_stretch(buckle, rigs.evaluated(buckle), scene.positions(buckle)).max()

    assert stretch() > 1.2
    bpy.ops.flipfree.bind(resolution=5, keep_rest=True)
    assert buckle.data["flipfree_follower"]["format"] == 2 and stretch() < 1.001
