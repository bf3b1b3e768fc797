"""What can be shown without a window of the operators that panels, timers and the mouse call."""

import bpy
import pytest

from flipfree.operators.uv import marking_loop, notices
from flipfree.panels.statistics import MEANINGS
from tests.support import meshes, scene
from tests.support.uv_editing import edit, uv_editor

pytestmark = pytest.mark.usefixtures("blender")


def test_the_dragging_tools_ask_for_a_window():
    vertices, faces = meshes.grid()
    obj = scene.add_object(vertices, faces, uv=vertices[:, :2])
    for operator in bpy.ops.flipfree.drag, bpy.ops.flipfree.pull_pin:
        with pytest.raises(RuntimeError, match="needs the mouse"):
            operator()
    edit(obj, [])
    with uv_editor():
        for operator in bpy.ops.flipfree.live_unwrap, bpy.ops.flipfree.pull_uv_pin:
            with pytest.raises(RuntimeError, match="needs the mouse"):
                operator()


def test_a_marked_seam_parts_the_uvs():
    vertices, faces = meshes.grid(4, 4, quads=True)
    obj = scene.add_object(vertices, faces, uv=vertices[:, :2])
    mesh = edit(obj, [])
    bpy.context.scene.flipfree_unwrap.unwrap_on_mark = True
    marking_loop._tick()  # as the timer would, to note the seams that the UVs are for
    for edge in mesh.edges:
        edge.seam = all(vertex.co.x == 0.5 for vertex in edge.verts)
    assert bpy.ops.flipfree.unwrap_marked() == {"FINISHED"}
    assert len(scene.uv_map(obj)[2]) == len(vertices) + 5 and (scene.uv_areas(obj) > 0).all()


def test_an_error_can_be_closed():
    scene.add_object(*meshes.sphere())
    with pytest.raises(RuntimeError, match="Cannot unwrap"):
        bpy.ops.flipfree.unwrap(cuts="NONE")
    assert notices.current()
    bpy.ops.flipfree.dismiss_error()
    assert not notices.current()


def test_a_figure_is_explained_and_diagnostics_are_copied(capfd):
    bpy.ops.flipfree.explain_figure(figure="Islands")
    bpy.ops.flipfree.copy_diagnostics()
    printed = capfd.readouterr().out
    assert MEANINGS["Islands"] in printed and "Diagnostics copied" in printed
