"""What differs between systems and between versions of Blender."""

import bpy
import numpy as np
import pytest

from flipfree.bridge.attributes import read_array, write_array
from flipfree.operators.installation import manifest
from tests.support import meshes, overlaps, scene
from tests.support.uv_editing import edit, pin, selected_faces

pytestmark = pytest.mark.usefixtures("blender")


@pytest.mark.parametrize(("dtype", "code"), [(np.int32, "i"), (np.uint32, "I"), (np.float32, "f")])
def test_arrays_reach_blender_in_the_format_that_it_copies_at_once(dtype, code):
    formats = []

    class Collection(list):
        def foreach_get(self, name, buffer):
            formats.append(memoryview(buffer).format)

        foreach_set = foreach_get

    read_array(Collection([0]), "value", dtype, 2)
    write_array(Collection([0]), "value", dtype, np.zeros((1, 2), dtype))
    assert formats == [code, code]


def test_the_manifest_asks_for_the_clipboard_that_copy_diagnostics_writes():
    assert set(manifest()["permissions"]) == {"files", "clipboard"}


@pytest.mark.parametrize("tool", ["select_flipped", "select_overlapping"])
def test_selecting_on_a_mesh_that_has_never_been_in_edit_mode(tool):
    vertices, faces = meshes.grid(4, 4, quads=True)
    uv = vertices[:, :2].copy()
    uv[24] = 0.6, 0.6
    obj = scene.add_object(vertices, faces, uv=uv)
    getattr(bpy.ops.flipfree, tool)()
    assert 15 in selected_faces(obj) and len(selected_faces(obj)) < 6
    assert 4 <= obj.data.total_edge_sel <= 4 * len(selected_faces(obj))


@pytest.mark.parametrize("cuts", ["NEEDED", "AUTO"])
def test_suzanne(cuts):
    bpy.ops.mesh.primitive_monkey_add()
    bpy.ops.flipfree.unwrap(cuts=cuts)
    assert (scene.uv_areas(bpy.context.object) > 0).all()


def test_more_vertices_than_the_root_of_the_largest_int32():
    """With pins, a straight edge, a cut and an overlap to remove, all in one run."""
    along, across = 1000, 50
    vertices, faces = overlaps.ramp(1.3, along, across, rise=0.2)
    rows = np.arange(len(vertices)).reshape(along + 1, across + 1)
    ball, shell = meshes.sphere()
    obj = scene.add_object(
        np.vstack([vertices, ball + 5]),
        np.vstack([faces, shell + len(vertices)]),
        uv=np.zeros((len(vertices) + len(ball), 2)),
    )
    assert len(vertices) > 50_000
    pins = {rows[500, 0]: (0.6, 0.5), rows[500, -1]: (0.8, 0.5)}
    pin(obj, pins)
    edited = edit(obj, [])
    bpy.context.scene.tool_settings.mesh_select_mode = (False, True, False)
    end = set(rows[-1].tolist())
    for vertex in end:
        for edge in edited.verts[vertex].link_edges:
            edge.select_set(all(each.index in end for each in edge.verts))
    bpy.ops.flipfree.mark_straight(direction="STRAIGHT")
    bpy.ops.object.mode_set(mode="OBJECT")

    def overlapping(**options):
        bpy.ops.flipfree.unwrap(mark_seams=True, **options)
        bpy.ops.flipfree.select_overlapping(stacked=False)
        count = obj.data.total_face_sel
        bpy.ops.object.mode_set(mode="OBJECT")
        return count

    assert overlapping(prevent_overlap=False) > 1000 and overlapping() == 0
    assert (scene.uv_areas(obj) > 0).all() and any(edge.use_seam for edge in obj.data.edges)
    uv = np.empty((len(vertices), 2))
    uv[faces.ravel()] = scene.corner_uvs(obj)[: faces.size]
    assert (uv[list(pins)] == np.float32(list(pins.values()))).all()
    assert uv[rows[-1]] == pytest.approx(np.linspace(*uv[rows[-1, [0, -1]]], across + 1), abs=1e-6)
