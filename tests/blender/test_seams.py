"""Automatic seams on Blender's data: sharp edges, painted groups, and Suggest Seams."""

import bpy
import numpy as np
import pytest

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
    obj = scene.add_object(*meshes.grid(4, 4, quads=True))
    obj.data.shade_smooth() if smooth else obj.data.shade_flat()
    for edge in obj.data.edges:
        edge.use_edge_sharp = all(obj.data.vertices[v].co.x == 0.5 for v in edge.vertices)
    bpy.ops.flipfree.suggest_seams()
    assert len(seams(obj)) == count and not obj.data.uv_layers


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
