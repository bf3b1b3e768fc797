"""`flipfree.unwrap` on Blender's data: what it reads, what it writes, and what it refuses."""

import bpy
import numpy as np
import pytest

from tests.support import maps, meshes, scene
from tests.support.uv_editing import (
    edit,
    face_corners,
    pin,
    selected_faces,
    stretches,
    uv_editor,
)

pytestmark = pytest.mark.usefixtures("blender")


def sheet(name="Mesh", size=(1.0, 1.0)):
    """A planar 4 by 4 sheet of quads whose UVs are squeezed, and far from the first tile."""
    vertices, faces = meshes.grid(4, 4, size, quads=True)
    return scene.add_object(vertices, faces, name, uv=vertices[:, :2] * (0.3, 0.1) + 3.2)


def assert_isometric(obj):
    lengths = stretches(obj)
    assert (scene.uv_areas(obj) > 0).all()
    assert lengths.max() / lengths.min() < 1.002


@pytest.mark.parametrize("method", ["AUTO", "ADMM"])
@pytest.mark.parametrize("energy", ["SYMMETRIC_GRADIENT", "SYMMETRIC_DIRICHLET"])
def test_a_developable_surface_gets_a_new_undistorted_map_that_fills_the_tile(energy, method):
    obj = scene.add_object(*meshes.half_pipe(quads=True))
    assert bpy.ops.flipfree.unwrap(energy=energy, method=method) == {"FINISHED"}
    assert_isometric(obj)
    uvs = scene.corner_uvs(obj)
    assert (uvs.min(), uvs.max()) == pytest.approx((0.001, 0.999))


@pytest.mark.parametrize("energy", ["dirichlet", "gradient"])
def test_a_spherical_cap_reaches_the_least_distortion(energy):
    vertices, faces = meshes.cap(rings=16)
    obj = scene.add_object(vertices, faces)
    bpy.ops.flipfree.unwrap(energy=f"SYMMETRIC_{energy.upper()}", prevent_overlap=False)
    rest, triangles, uv = scene.uv_map(obj)
    assert len(uv) == len(vertices)
    best = maps.least_of_azimuthal_maps(vertices, faces, energy)
    assert 0.98 * best < maps.distortion(rest, triangles, uv, energy, best_scale=True) < best


@pytest.mark.parametrize("scale", [(1e-5,) * 3, (1e5,) * 3, (3, 1, 0.5), (-2, 1, 1)])
def test_lengths_are_those_of_the_placed_object(scale):
    obj = scene.add_object(*meshes.half_pipe())
    obj.scale, obj.rotation_euler = scale, (0.3, 0.5, 0.7)
    obj.location = [1e3 * abs(scale[1])] * 3
    bpy.ops.flipfree.unwrap()
    assert_isometric(obj)


@pytest.mark.parametrize("options", [{}, {"upright": False}, {"pack_shape": "EXACT"}])
def test_objects_and_seams_make_islands_packed_apart_at_one_density(options):
    small = sheet("Small")
    large = scene.add_object(*meshes.grid(2, 1, (4, 1), quads=True), seams=[(1, 4)])
    bpy.ops.flipfree.unwrap(**options)
    assert len(scene.uv_map(large)[2]) == 8
    assert stretches(small).mean() == pytest.approx(stretches(large).mean(), rel=1e-3)
    uvs = np.concatenate([scene.corner_uvs(small), scene.corner_uvs(large)])
    assert uvs.min() >= 0 and 0.9 < uvs.max() <= 1
    bpy.ops.flipfree.select_overlapping()
    assert not selected_faces(small) and not selected_faces(large)


def test_packing_leaves_upright_islands_upright_and_nothing_in_the_file():
    walls = []
    for size in [(5, 1), (1, 4), (2, 1), (1, 3)]:
        vertices, faces = meshes.grid(1, 1, size, quads=True)
        walls.append(scene.add_object(vertices[:, [0, 2, 1]], faces))
    bpy.ops.flipfree.unwrap()
    for wall in walls:
        rest, _, uv = scene.uv_map(wall)
        assert np.corrcoef(rest[:, 2], uv[:, 1])[0, 1] > 0.9999
    assert (len(bpy.data.scenes), len(bpy.data.objects), len(bpy.data.meshes)) == (1, 4, 4)
    assert len(bpy.context.selected_objects) == 4


def test_a_wide_margin_does_not_crush_many_islands():
    vertices, faces = meshes.grid(6, 6, quads=True)
    obj = scene.add_object(vertices[faces].reshape(-1, 3), np.arange(144).reshape(36, 4))
    bpy.ops.flipfree.unwrap(margin=0.25)
    assert scene.uv_areas(obj).sum() > 0.1


def test_a_given_density_is_met_in_the_scenes_units():
    objects = sheet(), sheet(size=(2.0, 1.0))
    bpy.context.scene.unit_settings.scale_length = 0.5
    bpy.ops.flipfree.unwrap(use_density=True, density=200, texture_size=1000)
    for obj in objects:
        assert stretches(obj) == pytest.approx(200 * 0.5 / 1000, rel=1e-3)


def test_a_vertex_group_gets_more_texture():
    plain, painted = sheet(), sheet()
    painted.vertex_groups.new(name='Fa"ce é').add(range(25), 1.0, "REPLACE")
    bpy.ops.flipfree.unwrap(more_texture='Fa"ce é', texture_boost=3)
    assert stretches(painted).mean() == pytest.approx(3 * stretches(plain).mean(), rel=0.01)
    with pytest.raises(RuntimeError, match='no vertex group "Hand"'):
        bpy.ops.flipfree.unwrap(less_distortion="Hand")


@pytest.mark.parametrize("far", [(0.4, 0.3), (1.0, 1.0), (3.0, 2.5)])
def test_pins_are_met_exactly_and_free_islands_are_still_packed(far):
    pinned, free = sheet("Pinned"), sheet("Free")
    pins = {0: (0.0, 0.0), 24: far}
    pin(pinned, pins)
    bpy.ops.flipfree.unwrap()
    uv = scene.uv_map(pinned)[2]
    assert (uv[list(pins)] == np.float32(list(pins.values()))).all()
    assert_isometric(free)
    uvs = scene.corner_uvs(free)
    assert uvs.min() >= 0 and uvs.max() <= 1 and np.ptp(uvs) > 0.2


@pytest.mark.parametrize("sync", [False, True])
def test_unselected_and_hidden_faces_keep_their_uvs(sync):
    obj = sheet()
    before = scene.corner_uvs(obj)
    bpy.context.scene.tool_settings.use_uv_select_sync = sync
    mesh = edit(obj, range(8))
    mesh.faces[0].hide_set(True)
    bpy.ops.flipfree.unwrap()
    assert bpy.context.mode == "EDIT_MESH"
    assert selected_faces(obj) == list(range(1, 8))
    changed = (scene.corner_uvs(obj) != before).any(axis=1)
    assert np.flatnonzero(changed).tolist() == face_corners(range(1, 8))


@pytest.mark.parametrize("sync", [False, True])
def test_the_uv_editor_unwraps_what_is_selected_in_it(sync):
    obj = sheet()
    before = scene.corner_uvs(obj)
    bpy.context.scene.tool_settings.use_uv_select_sync = sync
    edit(obj, range(4))
    with uv_editor():
        if not sync:
            bpy.ops.uv.select_all(action="SELECT")
            edit(obj, range(16), keep_uv_selection=True)
        bpy.ops.flipfree.unwrap()
    changed = (scene.corner_uvs(obj) != before).any(axis=1)
    assert np.flatnonzero(changed).tolist() == face_corners(range(4))


def test_edit_mode_is_read_as_it_is_now_and_keeps_its_objects():
    first, second, outside = sheet("First"), sheet("Second"), sheet("Outside")
    before = scene.corner_uvs(outside)
    scene.select_only(first, second)
    first.modifiers.new("Subdivision", "SUBSURF")
    bpy.ops.object.mode_set(mode="EDIT")
    bpy.ops.mesh.select_all(action="SELECT")
    bpy.ops.mesh.subdivide()
    second.select_set(False)
    outside.select_set(True)
    bpy.ops.flipfree.unwrap()
    assert [obj.mode for obj in (first, second, outside)] == ["EDIT", "EDIT", "OBJECT"]
    assert set(bpy.context.selected_objects) == {first, outside}
    bpy.ops.object.mode_set(mode="OBJECT")
    assert_isometric(first)
    assert_isometric(second)
    assert (scene.corner_uvs(outside) == before).all()


def test_a_shared_mesh_is_unwrapped_once_into_its_active_map_only():
    obj = sheet()
    first = scene.corner_uvs(obj)
    obj.data.uv_layers.active = obj.data.uv_layers.new(name="Zweite.ü")
    instance = obj.copy()
    bpy.context.scene.collection.objects.link(instance)
    scene.select_only(obj, instance)
    bpy.ops.flipfree.unwrap()
    assert np.ptp(scene.corner_uvs(obj), axis=0) == pytest.approx([0.998, 0.998], abs=1e-3)
    obj.data.uv_layers.active_index = 0
    assert (scene.corner_uvs(obj) == first).all()


@pytest.mark.parametrize(("mode", "ratio"), [("OBJECT", 2.0), ("EDIT", 3.0)])
def test_shape_keys_count_as_they_are_seen_and_are_not_changed(mode, ratio):
    obj = sheet()
    obj.shape_key_add()
    key = obj.shape_key_add()
    wide = (scene.positions(obj) * (3, 1, 1)).ravel()
    key.data.foreach_set("co", wide)
    key.value, obj.active_shape_key_index = 0.5, 1
    if mode == "EDIT":
        edit(obj, range(16))
    bpy.ops.flipfree.unwrap()
    bpy.ops.object.mode_set(mode="OBJECT")
    short, long = np.sort(np.ptp(scene.corner_uvs(obj), axis=0))
    assert long / short == pytest.approx(ratio, rel=1e-3)
    assert [x for point in key.data for x in point.co] == wide.tolist()
    assert scene.positions(obj).max() == 1


def test_a_muted_shape_key_does_not_count():
    obj = sheet()
    obj.shape_key_add()
    key = obj.shape_key_add()
    key.data.foreach_set("co", (scene.positions(obj) * (3, 1, 1)).ravel())
    key.value, key.mute = 1, True
    bpy.ops.flipfree.unwrap()
    width, height = np.ptp(scene.corner_uvs(obj), axis=0)
    assert width == pytest.approx(height, rel=1e-3)


def test_marking_the_cuts_keeps_the_artists_seams():
    points, faces = meshes.torus(quads=True)
    obj = scene.add_object(points, faces, seams=[faces[0, :2]])
    (own,) = (edge.index for edge in obj.data.edges if edge.use_seam)
    bpy.ops.flipfree.unwrap(mark_seams=True)
    assert obj.data.edges[own].use_seam and sum(edge.use_seam for edge in obj.data.edges) > 1


def test_an_oblong_image_is_allowed_for():
    obj = sheet()
    material = bpy.data.materials.new("Oblong")
    if bpy.app.version < (5, 0):
        material.use_nodes = True
    material.node_tree.nodes.new("ShaderNodeTexImage").image = bpy.data.images.new("Wide", 64, 16)
    obj.data.materials.append(material)
    for correct, expected in ((True, 4), (False, 1)):
        bpy.ops.flipfree.unwrap(correct_aspect=correct)
        width, height = np.ptp(scene.corner_uvs(obj), axis=0)
        assert height / width == pytest.approx(expected, rel=1e-3)


def test_subdivision_surface_gives_the_lengths_on_request():
    vertices, faces = meshes.grid(3, 3, quads=True)
    vertices[:, 0] **= 3  # uneven, so that smoothing slides the vertices along the sheet
    obj = scene.add_object(vertices, faces)
    obj.modifiers.new("Subdivision", "SUBSURF").levels = 2
    smooth = scene.positions(obj, evaluated=True)[:16]
    bpy.ops.flipfree.unwrap(use_subdivision=True)
    uv = scene.uv_map(obj)[2]
    ratios = np.linalg.norm(uv[1:] - uv[0], axis=1) / np.linalg.norm(smooth[1:] - smooth[0], axis=1)
    assert ratios.max() / ratios.min() < 1.005
    assert len(bpy.data.meshes) == 1


@pytest.mark.parametrize("mark", [False, True])
def test_cuts_become_seams_only_on_request(mark):
    obj = scene.add_object(*meshes.torus(quads=True))
    bpy.ops.flipfree.unwrap(mark_seams=mark)
    assert (scene.uv_areas(obj) > 0).all()
    assert any(edge.use_seam for edge in obj.data.edges) == mark
    if mark:
        assert bpy.ops.flipfree.unwrap(cuts="NONE") == {"FINISHED"}


def test_an_island_that_needs_cuts_is_named_and_can_be_selected():
    planar, ball = sheet("Planar"), scene.add_object(*meshes.sphere(), name="Ball")
    before = scene.corner_uvs(planar)
    with pytest.raises(RuntimeError, match='Cannot unwrap "Ball": '):
        bpy.ops.flipfree.unwrap(cuts="NONE")
    assert not ball.data.uv_layers and (scene.corner_uvs(planar) == before).all()
    bpy.ops.flipfree.select_problem()
    assert len(selected_faces(ball)) == len(ball.data.polygons) and not selected_faces(planar)
    bpy.ops.flipfree.unwrap()
    assert not bpy.ops.flipfree.select_problem.poll()


def test_faces_that_pins_flip_are_selected():
    vertices, faces = meshes.grid(4, 4)
    obj = scene.add_object(vertices, faces, uv=vertices[:, :2])
    pin(obj, dict(enumerate(vertices[:, :2])) | {12: (0.85, 0.6)})
    before, flipped = scene.corner_uvs(obj), np.flatnonzero(scene.uv_areas(obj) <= 0)
    assert len(flipped)
    edit(obj, range(32))
    with pytest.raises(RuntimeError, match=r"pin.*selected"):
        bpy.ops.flipfree.unwrap()
    assert selected_faces(obj) == flipped.tolist()
    assert (scene.corner_uvs(obj) == before).all()


def test_nothing_to_unwrap_is_an_error():
    with pytest.raises(RuntimeError, match="No mesh is selected"):
        bpy.ops.flipfree.unwrap()
    scene.add_object(np.eye(3), [], name="Points")
    with pytest.raises(RuntimeError, match='no faces in "Points"'):
        bpy.ops.flipfree.unwrap()
    obj = sheet()
    assert bpy.ops.flipfree.unwrap() == {"FINISHED"}
    bpy.context.scene.tool_settings.use_uv_select_sync = False  # on by default from Blender 5
    edit(obj, [])
    with pytest.raises(RuntimeError, match="No faces are selected"):
        bpy.ops.flipfree.unwrap()


@pytest.mark.parametrize("value", [np.nan, np.inf])
def test_coordinates_that_are_not_finite_are_an_error(value):
    sheet("Good")
    bad = sheet("Bad")
    bad.data.vertices.foreach_set("co", np.append(scene.positions(bad).ravel()[1:], value))
    with pytest.raises(RuntimeError, match=r'Cannot unwrap "Bad": .*finite'):
        bpy.ops.flipfree.unwrap()


def test_linked_data_is_an_error(tmp_path):
    bpy.data.libraries.write(str(tmp_path / "library.blend"), {sheet().data})
    scene.reset()
    with bpy.data.libraries.load(str(tmp_path / "library.blend"), link=True) as (there, here):
        here.meshes = there.meshes
    sheet().data = here.meshes[0]
    with pytest.raises(RuntimeError, match="linked from another file"):
        bpy.ops.flipfree.unwrap()


def test_a_script_gets_the_defaults_whatever_the_panel_or_the_last_run_had():
    obj = sheet()
    bpy.context.scene.flipfree_unwrap.margin = 0.2
    bpy.ops.flipfree.unwrap(margin=0.1)
    assert scene.corner_uvs(obj).min() == pytest.approx(0.1)
    bpy.ops.flipfree.unwrap()
    assert scene.corner_uvs(obj).min() == pytest.approx(0.001)


def test_settings_from_a_newer_version_are_refused():
    from flipfree.bridge.uv import options

    bpy.context.scene.flipfree_unwrap.format = options.FORMAT + 1
    with pytest.raises(ValueError, match="newer Flip-Free"):
        options.panel_settings(bpy.context)


def _move(mesh):
    mesh.verts[0].co.z += 1


def _mark(mesh):
    mesh.edges[0].seam = True


def _slide(mesh):
    mesh.faces[0].loops[0][mesh.loops.layers.uv.active].uv.x += 1


@pytest.mark.parametrize("change", [_move, _mark, _slide, lambda m: m.faces.remove(m.faces[0])])
def test_a_mesh_edited_after_it_was_read_is_not_written(change):
    from flipfree.bridge.objects import object_mode
    from flipfree.bridge.uv.read import read_selection
    from flipfree.bridge.uv.write import write_uvs

    other, obj = sheet("Other"), sheet()
    before = scene.corner_uvs(other)
    edit(obj, range(16))
    reading = read_selection(bpy.context)
    change(edit(obj, []))
    with pytest.raises(ValueError, match='"Mesh" was edited'), object_mode(bpy.context):
        write_uvs(reading, reading.surface.uvs + 1)
    assert (scene.corner_uvs(other) == before).all()
