"""Fit Clothes, Push Out, and Map Volume on what is outside its mesh."""

import bpy
import numpy as np
import pytest

from flipfree.bridge.deform import clothes
from tests.support import rigs, scene, skinned, solids
from tests.support.clothes import crossing, growths, radii, sleeve, swollen, triangulated, trunk

pytestmark = pytest.mark.usefixtures("blender")

BODY, FACES = trunk()


def dressed(garment=None):
    """The body, active; a garment, selected; and the body's copy called Heavy."""
    points, faces = garment or sleeve(0.156, 0.5, 1.1)
    heavy = scene.add_object(swollen(BODY), FACES, "Heavy")
    top = scene.add_object(points, faces, "Top", uv=points[:, 1:])
    scene.select_only(body := scene.add_object(BODY, FACES, "Body"), top)
    return body, top, heavy


def add_key(obj, name, points):
    if obj.data.shape_keys is None:
        obj.shape_key_add(name="Basis")
    key = obj.shape_key_add(name=name, from_mix=False)
    key.points.foreach_set("co", np.float32(points).ravel())
    key.value = 0
    return key


def shown(obj):
    bpy.context.view_layer.update()
    seen = obj.evaluated_get(bpy.context.evaluated_depsgraph_get())
    points = np.array([seen.matrix_world @ vertex.co for vertex in seen.data.vertices])
    return points, np.array([each.vertices for each in seen.data.loop_triangles])


def keys_of(obj):
    return {k.name: rigs.key_positions(k).tolist() for k in obj.data.shape_keys.key_blocks}


def test_a_target_is_worn_wherever_it_stands_and_nothing_else_changes():
    body, top, heavy = dressed()
    rest, uvs = scene.positions(top), scene.corner_uvs(top)
    add_key(top, "Heavy", rest + 0.01)
    heavy.location.x, heavy.rotation_euler.x = 2, 1
    own = keys_of(top)
    assert bpy.ops.flipfree.fit_clothes(target="Heavy") == {"FINISHED"}
    assert not crossing(shown(top), shown(heavy))
    local = solids.rotated(shown(top)[0] - [2, 0, 0], (-np.degrees(1), 0, 0))
    assert radii(local).max() == pytest.approx(0.216, abs=0.003)
    first = keys_of(top)
    assert own.items() <= first.items() and (scene.corner_uvs(top) == uvs).all()
    bpy.ops.flipfree.fit_clothes(target="Heavy")
    assert keys_of(top) == first

    scene.add_object(swollen(BODY, -0.2), FACES[::-1], "Thin")
    scene.select_only(body, top)
    bpy.ops.flipfree.fit_clothes(target="Thin")
    assert skinned.key_values(top) == [0, 0, 1]
    assert radii(shown(top)[0]).min() == pytest.approx(0.127, abs=0.004)


def test_each_key_of_the_body_gets_one_that_follows_it_and_the_artists_are_kept():
    body, top, _ = dressed()
    name = 'Fat "x"]\\ é'
    fat, half = add_key(body, name, swollen(BODY)), add_key(body, "Half", swollen(BODY))
    skinned.paint(body, "Mask", np.full(len(BODY), 0.5))
    half.vertex_group, fat.slider_min = "Mask", -1
    add_key(body, "Own", swollen(BODY))
    add_key(body, "Still", BODY)
    add_key(top, "Own", scene.positions(top) * 1.01)
    own = keys_of(top)
    assert bpy.ops.flipfree.fit_clothes() == {"FINISHED"}
    first = keys_of(top)
    assert list(first) == ["Basis", "Own", name, "Half", "Still"] and own.items() <= first.items()
    assert first["Still"] == first["Basis"]
    for fat.value, half.value, radius in (1, 0, 0.216), (0.5, 0, 0.186), (0, 1, 0.186):
        assert radii(shown(top)[0]).max() == pytest.approx(radius, abs=0.003)
        assert not crossing(shown(top), shown(body))
    fat.value, half.value = -0.5, 0
    assert radii(shown(top)[0]).min() < 0.13

    top.data.shape_keys.key_blocks["Half"].points[150].co.x += 0.01
    edited = keys_of(top)
    bpy.ops.flipfree.fit_clothes()
    assert keys_of(top) == edited and len(top.data.shape_keys.animation_data.drivers) == 3
    bpy.ops.flipfree.fit_clothes(looseness=1)
    assert [k for k, points in keys_of(top).items() if points != edited[k]] == [name]


def test_a_mirrored_subdivided_and_posed_garment_is_fitted_as_it_is_seen():
    points, quads = sleeve(0.165, 0.5, 1.1, 12, 8)
    used, quads = np.unique(quads[(points[quads, 0] > -1e-9).all(axis=1)], return_inverse=True)
    body, top, _ = dressed((points[used], quads.reshape(-1, 4)))
    top.modifiers.new("Mirror", "MIRROR")
    rig = skinned.add_armature([("Upper", "Lower", 0)])
    for obj in body, top:
        skinned.paint(obj, "Upper", np.ones(len(obj.data.vertices)))
        obj.modifiers.new("Armature", "ARMATURE").object = rig
    top.modifiers.new("Subdivision", "SUBSURF").levels = 2
    skinned.turn(rig, "Upper", bend=50)
    key, count = add_key(body, "Fat", swollen(BODY, 0.6)), len(shown(top)[0])
    scene.select_only(body, top)
    assert not crossing(shown(top), shown(body))
    bpy.ops.flipfree.fit_clothes()
    key.value = 1
    assert not crossing(shown(top), shown(body)) and len(shown(top)[0]) == count
    add_key(body, "Aside", np.add(BODY, [0.2, 0, 0]))
    with pytest.raises(RuntimeError, match='"Aside" is not symmetric'):
        bpy.ops.flipfree.fit_clothes()


def test_push_out_acts_once_in_the_worlds_units_and_keys_keep_their_offsets():
    body, top, _ = dressed(sleeve(lambda z: 0.15 + 0.05 * (z - 0.8), 0.5, 1.1))
    top.data.transform(np.diag([100, 100, 50, 1]).tolist())
    top.scale = 0.01, 0.01, 0.02
    add_key(top, "Own", scene.positions(top) + 1)
    assert crossing(shown(top), shown(body))
    bpy.ops.flipfree.push_out(clearance=0.01)
    first = keys_of(top)
    assert radii(shown(top)[0]).min() == pytest.approx(0.161, abs=0.002)
    np.testing.assert_allclose(np.subtract(first["Own"], first["Basis"]), 1, atol=1e-4)
    bpy.ops.flipfree.push_out(clearance=0.01)
    assert keys_of(top) == first
    bpy.ops.flipfree.push_out(clearance=0.02)
    assert radii(shown(top)[0]).min() == pytest.approx(0.171, abs=0.002)


def test_mistakes_are_named_and_change_nothing():
    body, top, _ = dressed()
    far = scene.add_object(*solids.ball((5, 0, 0)), "Far")
    wire = scene.add_object(BODY[:3], [], "Wire")
    order = np.random.default_rng(0).permutation(len(BODY))
    scene.add_object(BODY[np.argsort(order)], order[FACES], "Shuffled")
    scene.add_object(0 * BODY, FACES, "Point")
    before = rigs.inventory()
    for selection, target, message in [
        ([], "Heavy", "No garment is selected"),
        ([top], "", "has no shape keys"),
        ([top], "Nobody", "not another mesh"),
        ([top], "Far", "does not have the vertices"),
        ([top], "Shuffled", "does not have the vertices"),
        ([top], "Point", "in one place"),
        ([top, far], "Heavy", '"Far" is not on "Body"'),
        ([top, wire], "Heavy", "has no faces"),
    ]:
        scene.select_only(body, *selection)
        with pytest.raises(RuntimeError, match=message):
            bpy.ops.flipfree.fit_clothes(target=target)
    assert rigs.inventory() == before


def test_a_garment_that_changes_during_the_solve_is_not_written(monkeypatch):
    _, top, _ = dressed()
    read = clothes.read_for_target

    def read_and_edit(*given):
        found = read(*given)
        top.data.vertices[0].co.x += 0.1
        return found

    monkeypatch.setattr(clothes, "read_for_target", read_and_edit)
    with pytest.raises(RuntimeError, match="changed during the solve"):
        bpy.ops.flipfree.fit_clothes(target="Heavy")
    assert top.data.shape_keys is None


def test_a_record_from_a_newer_version_is_left_alone():
    _, top, _ = dressed()
    add_key(top, "Own", scene.positions(top)).id_data["flipfree_fitted"] = {"format": 2}
    with pytest.raises(RuntimeError, match="newer"):
        bpy.ops.flipfree.fit_clothes(target="Heavy")
    assert list(keys_of(top)) == ["Basis", "Own"]


def test_map_volume_fits_the_pieces_outside_and_maps_those_inside():
    skirt = triangulated(sleeve(lambda z: 0.16 + 0.4 * (0.9 - z), 0.1, 0.9))
    _, top, heavy = dressed(solids.joined(skirt, solids.ball((0, 0, 0.8), 0.08, 8)))
    count, rest = len(skirt[0]), scene.positions(top)
    add_key(top, "Own", np.add(rest, [0, 0, 0.01]))
    bpy.ops.flipfree.map_volume(target="Heavy", resolution=6)
    moved = scene.positions(top)
    assert not crossing(shown(top), shown(heavy))
    assert growths(skirt[0], moved[:count], skirt[1]).max() < 1.4
    assert radii(moved[:24]) == pytest.approx(0.48, abs=0.02)
    assert radii(moved[count:]).max() == pytest.approx(0.11, abs=0.01)
    offsets = np.linalg.norm(keys_of(top)["Own"] - moved, axis=1)
    np.testing.assert_allclose(offsets[:count], 0.01, rtol=0.02)


def test_map_volume_refuses_to_tear_what_lies_in_two_parts_that_separate():
    balls = [solids.ball((x, 0, 0), 0.5) for x in (-0.7, 0.7)]
    points, faces = solids.joined(*balls)
    scene.add_object(points + np.sign(points[:, :1]) * [6, 0, 0], faces, "Apart")
    strap = scene.add_object([[-0.7, 0, 0], [0.7, 0, 0], [0.7, 0, 0.1]], [[0, 1, 2]], "Strap")
    scene.select_only(scene.add_object(points, faces, "Body"), strap)
    before = rigs.inventory()
    with pytest.raises(RuntimeError, match='"Apart" would tear "Strap"'):
        bpy.ops.flipfree.map_volume(target="Apart", resolution=6)
    assert rigs.inventory() == before


def test_map_volume_keeps_a_mirrored_seam_closed_or_refuses():
    points, quads = sleeve(0.165, 0.5, 1.1, 12, 8)
    used, quads = np.unique(quads[(points[quads, 0] > -1e-9).all(axis=1)], return_inverse=True)
    _, top, heavy = dressed((points[used], quads.reshape(-1, 4)))
    top.modifiers.new("Mirror", "MIRROR")
    count, heavy.location.x = len(shown(top)[0]), 1
    with pytest.raises(RuntimeError, match='"Heavy" is not symmetric'):
        bpy.ops.flipfree.map_volume(target="Heavy", resolution=6)
    heavy.location.x = 0.004
    bpy.ops.flipfree.map_volume(target="Heavy", resolution=6)
    assert len(shown(top)[0]) == count and not crossing(shown(top), shown(heavy))
