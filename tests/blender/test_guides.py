"""Marks, Make Rectangle and symmetry through the operators, on what Blender stores."""

import bpy  # first, as it brings bmesh

# isort: split
import bmesh
import numpy as np
import pytest
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from flipfree.bridge.objects import stored_mesh
from flipfree.bridge.uv.edited import EditedUVs, read_shown
from flipfree.bridge.uv.marking import marked_segments
from flipfree.bridge.uv.marks import MARKS, read_marks, write_marks
from flipfree.bridge.uv.read import ReadOptions
from flipfree.solver.uv.guides.kinds import GuideKind
from tests.support import guides, meshes, scene

pytestmark = pytest.mark.usefixtures("blender")


def select_path(obj, path):
    bpy.ops.object.mode_set(mode="EDIT")
    bpy.ops.mesh.select_mode(type="EDGE")
    bpy.ops.mesh.select_all(action="DESELECT")
    edited = bmesh.from_edit_mesh(obj.data)
    for edge in edited.edges:
        if all(vertex.index in path for vertex in edge.verts):
            edge.select = True


def mark(obj, path, direction):
    select_path(obj, path)
    assert bpy.ops.flipfree.mark_straight(direction=direction) == {"FINISHED"}
    bpy.ops.object.mode_set(mode="OBJECT")


def marks(obj):
    with stored_mesh(obj) as mesh:
        return read_marks(obj, mesh)


def vertex_uvs(obj):
    return guides.at_vertices(
        np.array([loop.vertex_index for loop in obj.data.loops]), scene.corner_uvs(obj)
    )


@pytest.mark.parametrize("pack_shape", ["BOX", "EXACT"])
def test_chains_and_symmetry_are_exact_after_packing_among_islands_that_rotate(pack_shape):
    vertices, faces, rows = guides.hill(8)
    marked = scene.add_object(vertices * [1, 3, 1] + [0.2, 0, 0] * vertices[:, 2:], faces)
    mark(marked, rows[2], "HORIZONTAL")
    mark(marked, rows[:, 0], "VERTICAL")
    mark(marked, rows[:, 6], "STRAIGHT")
    mirrored = scene.add_object(vertices * [1, 2, 1], faces)
    mirrored.rotation_euler = 0.3, 0.5, 0.7
    free = scene.add_object(*guides.ramp(90)[:2])
    scene.select_only(marked, mirrored, free)
    bpy.ops.flipfree.unwrap(symmetry=True, upright=False, pack_shape=pack_shape)
    uv = vertex_uvs(marked)
    assert np.ptp(uv[rows[2], 1]) == 0 and np.ptp(uv[rows[:, 0], 0]) == 0
    guides.assert_straight(uv, scene.positions(marked), rows[:, 6])
    guides.assert_upright_mirror(vertex_uvs(mirrored), rows, rows[:, ::-1])
    assert all((scene.uv_areas(obj) > 0).all() for obj in (marked, mirrored, free))


def test_suzanne_gets_a_symmetric_head():
    bpy.ops.mesh.primitive_monkey_add()
    obj = bpy.context.object
    bpy.ops.flipfree.unwrap(symmetry=True)
    _, faces, uv = scene.uv_map(obj)
    links = coo_array((np.ones(faces.size), (faces.ravel(), np.roll(faces, 1, axis=1).ravel())))
    islands = connected_components(links, directed=False)[1]
    guides.assert_own_mirror_image(uv[islands == np.bincount(islands).argmax()])
    assert (scene.uv_areas(obj) > 0).all()


def test_marks_survive_saving_subdividing_and_joining(tmp_path):
    vertices, faces, rows = guides.hill(4)
    mark(scene.add_object(vertices, faces, "Marked"), rows[2], "HORIZONTAL")
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "marks.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "marks.blend"))
    obj = scene.add_object(*meshes.grid(1, 1))
    scene.select_only(obj, bpy.data.objects["Marked"])
    bpy.ops.object.join()
    bpy.ops.object.mode_set(mode="EDIT")
    bpy.ops.mesh.select_all(action="SELECT")
    bpy.ops.mesh.subdivide()
    assert np.bincount(marks(obj)).tolist()[1:] == [2 * 8]


def test_clearing_takes_the_selected_marks_and_then_leaves_no_trace():
    vertices, faces, rows = guides.hill(4)
    obj = scene.add_object(vertices, faces)
    mark(obj, rows[0], "HORIZONTAL")
    mark(obj, rows[4], "STRAIGHT")
    select_path(obj, rows[0])
    bpy.ops.flipfree.clear_straight()
    assert np.bincount(marks(obj)).tolist()[1:] == [0, 0, 4]
    bpy.ops.flipfree.clear_straight(everywhere=True)
    assert bpy.context.mode == "EDIT_MESH"
    assert not [a.name for a in obj.data.attributes if "flipfree" in a.name]


def test_each_half_edge_can_have_its_own_mark():
    obj = scene.add_object(*meshes.sphere())
    wanted = np.random.default_rng(0).integers(0, 4, len(obj.data.loops))
    write_marks(obj.data, wanted)
    assert (marks(obj) == wanted).all()


def test_the_uv_editor_marks_only_the_selected_side_of_a_seam():
    vertices, faces = meshes.grid(2, 1, quads=True)
    obj = scene.add_object(vertices, faces, seams=[(1, 4)])
    bpy.ops.flipfree.unwrap()
    bpy.ops.object.mode_set(mode="EDIT")
    bpy.ops.mesh.select_all(action="DESELECT")
    edited = bmesh.from_edit_mesh(obj.data)
    next(iter(edited.faces)).select = True
    area = bpy.context.screen.areas[0]
    area.ui_type = "UV"
    bpy.context.scene.tool_settings.use_uv_select_sync = False
    with bpy.context.temp_override(area=area):
        bpy.ops.uv.select_all(action="SELECT")
        bpy.ops.flipfree.mark_straight(direction="VERTICAL")
    assert marks(obj).tolist() == [GuideKind.VERTICAL] * 4 + [GuideKind.NONE] * 4


def test_uvs_and_pins_are_written_live_to_several_meshes_and_put_back():
    vertices, faces = meshes.grid(3, 3, quads=True)
    objects = [scene.add_object(vertices, faces, uv=vertices[:, :2] + k) for k in range(2)]
    bpy.ops.object.mode_set(mode="EDIT")
    bpy.ops.mesh.select_all(action="SELECT")
    reading = read_shown(bpy.context, ReadOptions())
    before, edited = reading.surface, EditedUVs(reading)
    uvs = np.random.default_rng(0).random(before.uvs.shape, np.float32)
    for wanted in (uvs, uvs[:, 0] < 0.2), (before.uvs, before.pinned):
        edited.write(*wanted)
        after = read_shown(bpy.context, ReadOptions()).surface
        assert (after.uvs == wanted[0]).all() and (after.pinned == wanted[1]).all()
    assert len(reading.sources) == len(objects)
    bpy.ops.object.mode_set(mode="OBJECT")
    with pytest.raises(ValueError, match="Edit Mode was left"):
        edited.write(uvs, before.pinned)


def test_live_writing_survives_a_new_layer_and_stops_at_new_faces():
    vertices, faces = meshes.grid(9, 9, quads=True)
    obj = scene.add_object(vertices, faces, uv=vertices[:, :2])
    bpy.ops.object.mode_set(mode="EDIT")
    bpy.ops.mesh.select_all(action="SELECT")
    edited = EditedUVs(read_shown(bpy.context, ReadOptions()))
    for name in "ab":
        edited.write(edited.uvs + 1, edited.pinned)
        assert (read_shown(bpy.context, ReadOptions()).surface.uvs == edited.uvs).all()
        obj.data.attributes.new(name, "FLOAT_COLOR", "CORNER")  # moves every corner's data
    bpy.ops.mesh.subdivide()
    with pytest.raises(ValueError, match="the mesh was changed"):
        edited.write(edited.uvs + 1, edited.pinned)


def test_marking_nothing_is_an_error():
    select_path(scene.add_object(*meshes.grid()), [])
    with pytest.raises(RuntimeError, match="No edge of a face is selected"):
        bpy.ops.flipfree.mark_straight()


def test_marks_of_a_newer_format_are_refused_until_cleared():
    obj = scene.add_object(*meshes.grid())
    obj.data.attributes.new(MARKS[0][:-1] + "2", "FLOAT", "EDGE")
    with pytest.raises(RuntimeError, match=r"newer Flip-Free \(format 2\)"):
        bpy.ops.flipfree.unwrap()
    bpy.ops.flipfree.clear_straight()
    assert bpy.ops.flipfree.unwrap() == {"FINISHED"}


def test_a_conflict_selects_its_faces_and_changes_no_uv():
    vertices, faces = meshes.grid(4, 4)
    obj = scene.add_object(vertices, faces, "Sheet", uv=vertices[:, :2])
    mark(obj, faces[10], "STRAIGHT")
    mark(obj, faces[10][:2], "VERTICAL")
    mark(obj, faces[10][1:], "VERTICAL")
    with pytest.raises(RuntimeError, match=r'"Sheet": its vertical edges would squash 1 face'):
        bpy.ops.flipfree.unwrap()
    assert [face.index for face in obj.data.polygons if face.select] == [10]
    assert (vertex_uvs(obj) == vertices[:, :2]).all()


def test_the_side_of_a_cone_becomes_a_rectangle_and_its_caps_stay_round():
    bpy.ops.mesh.primitive_cone_add(vertices=16, radius2=0.4, calc_uvs=False)
    obj = bpy.context.object
    bpy.ops.object.mode_set(mode="EDIT")
    bpy.ops.mesh.select_mode(type="FACE")
    bpy.ops.mesh.select_face_by_sides(number=4, extend=False)
    assert bpy.ops.flipfree.rectangle() == {"FINISHED"}
    shown = marked_segments(obj, "IMAGE_EDITOR", synced=True)
    assert {len(shown[GuideKind.HORIZONTAL]), len(shown[GuideKind.VERTICAL])} == {2 * 32, 2 * 2}
    bpy.ops.object.mode_set(mode="OBJECT")
    bpy.ops.flipfree.unwrap()
    side = [k for face in obj.data.polygons if face.loop_total == 4 for k in face.loop_indices]
    assert len(np.unique(scene.corner_uvs(obj)[side, 1])) == 2
    top, bottom = (face for face in obj.data.polygons if face.loop_total == 16)
    for cap in top, bottom:
        uv = scene.corner_uvs(obj)[list(cap.loop_indices)]
        radii = np.linalg.norm(uv - uv.mean(axis=0), axis=1)
        assert radii == pytest.approx(radii.mean(), rel=0.01)
    assert (scene.uv_areas(obj) > 0).all()


def test_a_rectangle_stays_where_its_island_was_and_the_rest_is_untouched():
    vertices, faces, rows = guides.hill()
    obj = scene.add_object(vertices, faces, uv=vertices[:, :2] / 2 + 2.5)
    before = scene.corner_uvs(obj).reshape(-1, 4, 2)
    patch = np.isin(faces, rows[2:8, 1:7]).all(axis=1)
    select_path(obj, rows[2:8, 1:7])
    bmesh.from_edit_mesh(obj.data).select_flush_mode()
    bpy.ops.flipfree.rectangle()
    after = scene.corner_uvs(obj).reshape(-1, 4, 2)
    assert (after[~patch] == before[~patch]).all()
    assert after[patch].mean(axis=(0, 1)) == pytest.approx(
        before[patch].mean(axis=(0, 1)), abs=0.02
    )
    uv = guides.at_vertices(faces[patch].ravel(), after[patch].reshape(-1, 2))
    guides.assert_rectangle(uv, rows[2:8, 1:7])


def test_live_unwrap_needs_a_uv_editor():
    scene.add_object(*meshes.grid())
    with pytest.raises(RuntimeError, match="open a UV Editor"):
        bpy.ops.flipfree.live_unwrap()
