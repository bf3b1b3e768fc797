"""`flipfree.deform`, on the objects that artists have."""

from types import SimpleNamespace

import bpy
import numpy as np
import pytest
from mathutils import Euler, Matrix

from flipfree.bridge.deform import binding, pose, screen
from flipfree.bridge.deform.overlay_data import read_distortion
from tests.support import meshes, rigs, scene

pytestmark = pytest.mark.usefixtures("blender")

RIGID = Matrix.LocRotScale((1, -2, 0.5), Euler((0.4, -0.7, 1.1)), None)


def pinned_limb(**placement):
    """`(limb, rest, pins, rest with its top pushed aside)`"""
    obj = rigs.limb()
    for name, value in placement.items():
        setattr(obj, name, value)
    bpy.context.view_layer.update()
    rest, (bottom, top) = scene.positions(obj), rigs.ends(obj)
    rigs.add_group(obj, "Pins", bottom | top)
    bpy.ops.flipfree.bind(resolution=rigs.COARSE)
    return obj, rest, bottom | top, rest + np.outer(top, (1.5, 0, -0.3))


def pinned_sheet(matrix):
    vertices, faces = meshes.grid(12, 4, (3, 1))
    obj = scene.add_object(rigs.transformed(matrix, vertices), faces)
    left, right = vertices[:, 0] == 0, vertices[:, 0] == 3
    rigs.add_group(obj, "Pins", left | right)
    bpy.ops.flipfree.bind()
    return obj, vertices, faces, right


@pytest.mark.parametrize("mode", ["OBJECT", "EDIT"])
def test_a_rigid_motion_of_the_pins_moves_the_mesh_rigidly(mode):
    obj, rest, pins, _ = pinned_limb()
    expected = rigs.transformed(RIGID, rest)
    rigs.set_positions(obj, np.where(pins[:, None], expected, rest))
    targets = scene.positions(obj)[pins]
    bpy.ops.object.mode_set(mode=mode)
    assert bpy.ops.flipfree.deform(pin_group="Pins") == {"FINISHED"}
    assert obj.mode == mode and obj.data.shape_keys is None
    assert np.array_equal(scene.positions(obj)[pins], targets)
    assert np.allclose(scene.positions(obj), expected, atol=2e-3)


def test_without_a_group_the_selection_is_pinned():
    obj, rest, pins, _ = pinned_limb()
    rigs.select(obj, pins)
    bpy.ops.object.mode_set(mode="EDIT")
    bpy.ops.transform.translate(value=(0, 2, 0))
    bpy.ops.flipfree.deform(pin_group="")
    assert np.allclose(scene.positions(obj) - rest, (0, 2, 0), atol=1e-3)


def test_a_planar_mesh_in_any_plane_deforms_within_it():
    obj, vertices, faces, right = pinned_sheet(RIGID)
    rigs.set_positions(obj, rigs.transformed(RIGID, vertices + np.outer(right, (-1, 2, 0))))
    bpy.ops.flipfree.deform()
    planar = rigs.transformed(RIGID.inverted(), scene.positions(obj))
    assert np.abs(planar[:, 2]).max() < 1e-5
    assert (rigs.signed_areas(planar, faces) > 0).all()
    assert np.abs(rigs.edge_stretch(obj, planar, vertices) - 1).mean() < 0.15


@pytest.mark.parametrize("mode", ["OBJECT", "EDIT"])
def test_the_active_shape_key_is_written_and_no_other(mode):
    obj, rest, pins, pushed = pinned_limb()
    for name, shape in ("Basis", rest), ("Fat", 1.1 * rest), ("Pose", pushed):
        rigs.set_positions(obj.shape_key_add(name=name), shape)
    obj.active_shape_key_index = 2
    before = [rigs.key_positions(key) for key in obj.data.shape_keys.key_blocks]
    bpy.ops.object.mode_set(mode=mode)
    bpy.ops.flipfree.deform()
    bpy.ops.object.mode_set(mode="OBJECT")
    basis, fat, pose = (rigs.key_positions(key) for key in obj.data.shape_keys.key_blocks)
    assert np.array_equal(basis, before[0]) and np.array_equal(fat, before[1])
    assert np.array_equal(scene.positions(obj), rest)
    assert np.array_equal(pose[pins], before[2][pins])
    assert rigs.edge_stretch(obj, pose, rest).max() < 1.4


def test_deforming_the_basis_keeps_the_offsets_of_other_keys():
    obj, rest, _, pushed = pinned_limb()
    for name, shape in ("Basis", pushed), ("Fat", pushed + 0.1 * rest):
        rigs.set_positions(obj.shape_key_add(name=name), shape)
    bpy.ops.flipfree.deform()
    basis, fat = (rigs.key_positions(key) for key in obj.data.shape_keys.key_blocks)
    assert np.array_equal(basis, scene.positions(obj)) and np.abs(basis - pushed).max() > 0.5
    assert np.allclose(fat - basis, 0.1 * rest, atol=1e-5)


@pytest.mark.parametrize("mode", ["OBJECT", "EDIT"])
def test_a_new_key_holds_the_result_and_the_basis_the_rest_shape(mode):
    obj, rest, pins, pushed = pinned_limb()
    rigs.set_positions(obj, pushed)
    bpy.ops.object.mode_set(mode=mode)
    bpy.ops.flipfree.deform(new_key=True)
    bpy.ops.object.mode_set(mode="OBJECT")
    assert np.allclose(rigs.evaluated(obj)[pins], pushed[pins], atol=1e-6)
    assert rigs.edge_stretch(obj, rigs.evaluated(obj), rest).max() < 1.4
    obj.active_shape_key.value = 0
    assert np.array_equal(rigs.evaluated(obj), rest)


@pytest.mark.parametrize("scale", [(1, 1, 3), (-1, 2, 0.5), (1e-3, 1e-3, 1e-3)])
def test_distortion_is_measured_on_the_scaled_shape(scale):
    obj, rest, pins, _ = pinned_limb(scale=scale, rotation_euler=(0.3, 0.2, 0.1))
    # This is rigid only once it is scaled.
    rotated = rigs.transformed(RIGID.to_3x3().to_4x4(), rest * scale) / scale
    rigs.set_positions(obj, np.where(pins[:, None], rotated, rest))
    bpy.ops.flipfree.deform()
    assert np.allclose(scene.positions(obj), rotated, atol=5e-3)


def test_the_stored_pose_is_a_start_only_while_the_mesh_is_near_it():
    obj, rest, _, pushed = pinned_limb()
    rigs.set_positions(obj, pushed)
    bpy.ops.flipfree.deform()
    bound = binding.read_bound(obj, obj.data)
    assert pose.read_start(obj, bound, scene.positions(obj)) is not None
    assert pose.read_start(obj, bound, rest) is None


def test_painted_stiffness_keeps_a_part_rigid():
    obj, rest, _, _ = pinned_limb()
    rigs.add_group(obj, "Bone", rest[:, 2] <= rigs.LENGTH / 2)
    rigs.set_positions(obj, rest + np.outer(rigs.ends(obj)[1], (0, 0, 2)))
    rise = {}
    for group in "", "Bone":
        obj.flipfree_rig.stiffness_group = group
        bpy.ops.flipfree.deform()
        rise[group] = (scene.positions(obj) - rest)[np.isclose(rest[:, 2], 5 / 3), 2].mean()
    assert rise[""] > 0.6 and rise["Bone"] < 0.1


def test_a_loose_part_with_no_pin_stays_where_it_is():
    vertices, faces = meshes.sphere(8, 4)
    count = len(vertices)
    obj = scene.add_object([*vertices, *(vertices + 5)], [*faces, *(faces + count)])
    rigs.add_group(obj, "Pins", np.arange(2 * count) == 0)
    bpy.ops.flipfree.bind(resolution=rigs.COARSE)
    rest = scene.positions(obj)
    rigs.set_positions(obj, [rest[0] + 1, *rest[1:count], *(rest[count:] + 3)])
    bpy.ops.flipfree.deform()
    assert np.allclose(scene.positions(obj) - rest, [[1]] * count + [[3]] * count, atol=1e-5)


def test_under_a_mirror_modifier_the_halves_stay_joined():
    vertices, faces = meshes.sphere(12, 6)
    used, faces = np.unique(faces[(vertices[faces, 0] > -1e-6).all(axis=1)], return_inverse=True)
    obj = scene.add_object(vertices[used], faces.reshape(-1, 3))
    obj.modifiers.new("Mirror", "MIRROR")
    rest = scene.positions(obj)
    side, pole = rest[:, 0] > 0.9, rest[:, 2] > 0.99
    rigs.add_group(obj, "Pins", side | pole)
    bpy.ops.flipfree.bind(resolution=rigs.COARSE)
    rigs.set_positions(obj, rest + np.outer(side, (0.6, 0, 0.3)))
    bpy.ops.flipfree.deform()
    result = scene.positions(obj)
    assert np.abs(result - rest)[~side].max() > 0.1
    assert len(rigs.evaluated(obj)) == len(vertices)

    rigs.set_positions(obj, result + np.outer(pole, (0.3, 0, 0)))
    with pytest.raises(RuntimeError, match=r"one-sided.*Apply the modifier"):
        bpy.ops.flipfree.deform()


def test_pins_that_force_flips_are_an_error_and_change_nothing():
    obj = scene.add_object(*meshes.grid(4, 4))
    rigs.add_group(obj, "Pins", np.arange(25) != 18)
    bpy.ops.flipfree.bind()
    obj.data.vertices[6].co = -0.5, -0.5, 0
    before = rigs.inventory()
    with pytest.raises(RuntimeError, match=r"pins force .* to flip. Show Stretch marks"):
        bpy.ops.flipfree.deform()
    assert rigs.inventory() == before


@pytest.mark.parametrize(
    ("case", "message"),
    [
        ("unbound", "Bind it"),
        ("no group", 'no vertex group "Pins"'),
        ("empty group", "is empty"),
        ("no stiffness", 'no vertex group "Gone"'),
        ("locked key", "is locked"),
    ],
)
def test_bad_input_is_named_and_changes_nothing(case, message):
    obj, rest, _, pushed = pinned_limb()
    rigs.set_positions(obj, pushed)
    if case == "unbound":
        bpy.ops.flipfree.unbind()
    elif case == "no group":
        obj.vertex_groups.clear()
    elif case == "empty group":
        obj.vertex_groups["Pins"].remove(list(range(len(rest))))
    elif case == "no stiffness":
        obj.flipfree_rig.stiffness_group = "Gone"
    else:
        obj.shape_key_add().lock_shape = True
    before = rigs.inventory()
    with pytest.raises(RuntimeError, match=message):
        bpy.ops.flipfree.deform()
    assert rigs.inventory() == before


def test_the_preview_measures_stretch_and_finds_flips():
    obj, vertices, faces, _ = pinned_sheet(Matrix())
    stretched = vertices * (2, 1, 1)
    rigs.set_positions(obj, stretched)
    preview = read_distortion(obj, bpy.context.evaluated_depsgraph_get())
    assert np.allclose(preview.distortion, (4 + 1 / 4 + 1 + 1) / 4) and not preview.flipped.any()

    stretched[19, 1] = -0.3
    rigs.set_positions(obj, stretched)
    flipped = rigs.signed_areas(stretched, faces) <= 0
    preview = read_distortion(obj, bpy.context.evaluated_depsgraph_get())
    assert flipped.any() and np.array_equal(preview.flipped, np.sort(flipped)), "they come last"
    assert np.allclose(preview.points[preview.flipped][..., :2], stretched[faces[flipped]][..., :2])


@pytest.mark.parametrize("perspective", [False, True])
def test_a_click_picks_a_corner_of_the_front_triangle_or_else_a_nearby_vertex(perspective):
    # Looking down -z. The depths of the two triangles are too close for float32 to tell apart.
    matrix = np.diag([0.01, 0.01, -1e-9, 1])
    if perspective:
        matrix = np.array([[1, 0, 0, 0], [0, 1, 0, 0], [0, 0, -1, -0.02], [0, 0, -1, 0]])
    region = SimpleNamespace(data=SimpleNamespace(perspective_matrix=matrix), width=200, height=200)
    back = [(9, 9, -100.001), (90, 9, -100.001), (9, 90, -100.001)]
    front = [(0, 0, -100), (50, 0, -100), (0, 50, -100)]
    points = screen.project(region, Matrix(), np.array([*back, *front]))
    for faces in [(0, 1, 2), (3, 4, 5)], [(5, 4, 3), (2, 1, 0)]:
        clicks = (110, 110), (100, 100), (140, 102), (170, 112), (195, 105), (190, 190)
        picked = [screen.pick(points, np.array(faces), pixel, 12) for pixel in clicks]
        assert picked == [3, 3, 4, 1, 1, None]
