"""Automatic seams on Blender's data: sharp edges, painted groups, and Suggest Seams."""

import bpy
import numpy as np
import pytest
from mathutils import Vector

from flipfree.bridge.uv.read import read_objects
from flipfree.solver import Surface, UVSettings, measure, unwrap
from flipfree.solver.stretch import distortion_of
from tests.support import meshes, scene

pytestmark = pytest.mark.usefixtures("blender")


def seams(obj):
    """(k, 3) the middles of the edges marked as seams."""
    ends = [edge.vertices[:] for edge in obj.data.edges if edge.use_seam]
    return scene.positions(obj)[np.array(ends, int).reshape(-1, 2)].mean(axis=1)


def test_suggest_seams_marks_edges_and_changes_no_uv():
    bpy.ops.mesh.primitive_cylinder_add(vertices=32)
    obj = bpy.context.object
    before = scene.corner_uvs(obj)
    assert bpy.ops.flipfree.suggest_seams() == {"FINISHED"}
    assert len(seams(obj)) == 65 and (scene.corner_uvs(obj) == before).all()
    assert bpy.ops.flipfree.unwrap(cuts="NONE") == {"FINISHED"}


@pytest.mark.parametrize(("smooth", "count"), [(True, 4), (False, 0)])
def test_sharp_edges_are_seams_unless_all_faces_are_flat_shaded(smooth, count):
    points, faces = meshes.grid(4, 4, quads=True)
    points[:, 2] = 0.2 * np.abs(points[:, 0] - 0.5)
    obj = scene.add_object(points, faces)
    obj.data.shade_smooth() if smooth else obj.data.shade_flat()
    for edge in obj.data.edges:
        edge.use_edge_sharp = all(obj.data.vertices[v].co.x == 0.5 for v in edge.vertices)
    bpy.ops.flipfree.suggest_seams()
    assert len(seams(obj)) == count and not obj.data.uv_layers


def test_custom_normals_that_are_split_on_a_flat_wall_are_a_seam():
    mesh = (obj := scene.add_object(*meshes.grid(4, 4, quads=True))).data
    mesh.shade_smooth()
    mesh.normals_split_custom_set(
        [
            Vector((np.sign(face.center.x - 0.5), mesh.vertices[v].co.y, 2)).normalized()
            for face in mesh.polygons
            for v in face.vertices
        ]
    )
    bpy.ops.flipfree.suggest_seams()
    assert seams(obj)[:, 0].tolist() == [0.5] * 4


def test_the_slider_is_the_limit_in_percent_of_stretch():
    settings = bpy.context.scene.flipfree_unwrap
    assert settings.stretch_limit == pytest.approx(20, abs=0.01)
    settings.stretch_limit = 100  # lengths double and halve
    assert settings.distortion_limit == pytest.approx((4 + 1 / 4) / 2)
    counts = []
    for percent in 50, 5:
        bpy.ops.mesh.primitive_uv_sphere_add()
        bpy.ops.flipfree.suggest_seams(front="-Y", stretch_limit=percent)
        counts.append(len(seams(bpy.context.object)))
    assert counts[0] < counts[1]


def test_the_front_and_a_vertex_group_move_the_slit():
    for options, sign in ({}, 1), ({"front": "Y"}, -1), ({"avoid_seams": "Back"}, -1):
        scene.reset()
        obj = scene.add_object(*meshes.tube(16, 4, quads=True))
        back = [vertex.index for vertex in obj.data.vertices if vertex.co.y > -0.1]
        obj.vertex_groups.new(name="Back").add(back, 1.0, "REPLACE")
        bpy.ops.flipfree.unwrap(mark_seams=True, **options)
        assert (sign * seams(obj)[:, 1] > 0).all() and len(seams(obj)) == 4


def test_auto_unwrap_welds_split_vertices_and_leaves_the_mesh_as_it_is():
    points, faces = meshes.half_pipe()
    obj = scene.add_object(points[faces].reshape(-1, 3), np.arange(faces.size).reshape(-1, 3))
    bpy.ops.flipfree.unwrap(cuts="AUTO")
    assert len(obj.data.vertices) == faces.size
    assert len(np.unique(scene.corner_uvs(obj), axis=0)) == len(points)


@pytest.mark.parametrize("cuts, levels", [("AUTO", 0), ("AUTO", 2), ("NEEDED", 0)])
def test_a_model_that_is_only_a_head_has_no_seam_across_its_face(cuts, levels):
    bpy.ops.mesh.primitive_monkey_add()
    bpy.context.object.modifiers.new("Smooth", "SUBSURF").levels = levels
    bpy.ops.object.convert(target="MESH")
    bpy.ops.flipfree.unwrap(cuts=cuts, mark_seams=True)
    x, y, z = seams(bpy.context.object).T
    is_eye = np.hypot(np.abs(x) - 0.35, z - 0.24) < 0.2
    is_inside = is_eye | (np.hypot(x, z + 0.7) < 0.15)  # or in the mouth
    assert not ((y < -0.6) & (np.abs(x) < 0.3) & (z > -0.8) & (z < 0.4) & ~is_inside).any()


def centre_line_widths(obj):
    """For each island, how far the ends of its centre line's edges that are no seams vary in u."""
    mesh, uvs = obj.data, scene.corner_uvs(obj)
    islands = measure(read_objects(bpy.context, [obj]).surface).face_islands
    on_plane, found = np.abs(scene.positions(obj)[:, 0]) < 1e-6, {}
    for face in mesh.polygons:
        for corner in face.loop_indices:
            edge = mesh.edges[mesh.loops[corner].edge_index]
            if on_plane[list(edge.vertices)].all() and not edge.use_seam:
                found.setdefault(islands[face.index], []).append(uvs[corner, 0])
    return [np.ptp(each) for each in found.values() if len(each) > 3]


@pytest.mark.parametrize("enabled", [True, False])
def test_under_a_mirror_modifier_a_plain_unwrap_lays_the_centre_line_straight(enabled):
    points, faces = meshes.grid(8, 16, quads=True)
    x, y = ((each - each.min()) / np.ptp(each) for each in points.T[:2])
    obj = scene.add_object(np.column_stack([x, 2 * y, -0.5 * x**2 - (y - 0.5) ** 2]), faces)
    obj.rotation_euler = 0.3, 0.2, 1
    obj.modifiers.new("Mirror", "MIRROR").show_viewport = enabled
    bpy.ops.flipfree.unwrap()
    (width,) = centre_line_widths(obj)
    assert (width < 1e-6) == enabled


def test_under_a_mirror_modifier_a_closed_half_gets_the_seams_of_the_whole():
    bpy.ops.mesh.primitive_uv_sphere_add()
    sphere = bpy.context.object
    faces = [face.vertices[:] for face in sphere.data.polygons if face.center.x > 0]
    obj = scene.add_object(scene.positions(sphere), faces)
    obj.modifiers.new("Mirror", "MIRROR")
    scene.select_only(obj)
    bpy.ops.flipfree.unwrap(cuts="AUTO", mark_seams=True)
    widths = centre_line_widths(obj)
    assert len(widths) > 0 and max(widths) < 1e-6
    assert measure(read_objects(bpy.context, [obj]).surface).mean_distortion < 1.04


def test_a_flat_shaded_model_is_not_cut_at_every_fold_after_an_import(tmp_path):
    bpy.ops.mesh.primitive_ico_sphere_add()
    bpy.ops.wm.obj_export(filepath=str(path := tmp_path / "ball.obj"))
    bpy.ops.flipfree.suggest_seams()
    native = len(seams(bpy.context.object))
    scene.reset()
    bpy.ops.wm.obj_import(filepath=str(path))
    bpy.ops.flipfree.suggest_seams()
    assert native / 1.5 < len(seams(bpy.context.object)) < 1.5 * native < 120  # of all its edges


def test_a_limit_that_is_missed_is_named_in_percent_with_a_remedy():
    points, faces = meshes.bump(8, quads=True)
    surface = Surface.from_faces(points, faces, avoid_seams=np.ones(len(points)))
    (warning,) = unwrap(
        surface, UVSettings(cuts="auto", distortion_limit=distortion_of(0.01))
    ).warnings
    assert "above the limit of 1%" in warning and "mark more seams" in warning


def test_a_tight_limit_cuts_the_recessed_panels_of_a_crate():
    bpy.ops.mesh.primitive_cube_add(enter_editmode=True)
    bpy.ops.mesh.inset(thickness=0.24, use_individual=True)
    bpy.ops.mesh.inset(thickness=0, depth=-0.1, use_individual=True)
    bpy.ops.object.mode_set(mode="OBJECT")
    bpy.ops.flipfree.unwrap(cuts="AUTO", stretch_limit=5)
    surface = read_objects(bpy.context, [bpy.context.object]).surface
    assert measure(surface).mean_distortion <= distortion_of(0.05)
