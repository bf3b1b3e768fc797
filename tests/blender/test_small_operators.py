"""What can be shown without a window of the operators that panels, timers and the mouse call."""

import webbrowser

import bpy
import pytest

from flipfree.operators.uv import marking_loop, notices
from flipfree.panels import manual
from flipfree.panels.statistics import MEANINGS
from tests.support import ROOT, meshes, scene, textured
from tests.support.uv_editing import edit, uv_editor
from tools.manual import files as manual_files

pytestmark = pytest.mark.usefixtures("blender")


def test_the_dragging_tools_ask_for_a_window():
    vertices, faces = meshes.grid()
    obj = scene.add_object(vertices, faces, uv=vertices[:, :2])
    for operator in (
        bpy.ops.flipfree.drag,
        bpy.ops.flipfree.pull_pin,
        bpy.ops.flipfree.take_tool,
    ):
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


def test_a_warning_outlasts_other_tools_and_selects_its_object():
    vertices, faces = meshes.grid(2, 2)
    obj = scene.add_object(vertices, faces, uv=vertices[:, :2] / 2)
    textured.add_material(obj, textured.add_image(textured.smooth_pixels(8)))
    bpy.ops.flipfree.pack()
    scene.select_only(scene.add_object(vertices, faces, "Other"))
    bpy.ops.flipfree.unwrap()
    (notice,) = notices.current()
    assert "no longer fits" in notice.message
    bpy.ops.flipfree.select_problem()
    assert bpy.context.selected_objects == [obj] and bpy.context.object == obj
    bpy.ops.flipfree.dismiss_error()
    assert not notices.current()


def test_each_page_that_a_panel_links_to_is_shipped_and_opens(monkeypatch, tmp_path):
    monkeypatch.setattr(webbrowser, "open", (opened := []).append)
    monkeypatch.setattr(manual, "FOLDER", tmp_path / manual.FOLDER.relative_to(ROOT))
    with pytest.raises(RuntimeError, match="not installed"):
        bpy.ops.flipfree.open_manual(panel="unwrap")
    shipped = {tmp_path / name: content for name, content in manual_files().items()}
    for path, content in shipped.items():
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(content)
    for name in manual.PAGES:
        bpy.ops.flipfree.open_manual(panel=name)
    assert len(opened) == len(manual.PAGES) and set(opened) <= {k.as_uri() for k in shipped}


def test_a_saved_preset_brings_its_options_back(monkeypatch, tmp_path):
    monkeypatch.setattr(bpy.utils, "user_resource", lambda *_, **__: str(tmp_path))
    settings = bpy.context.scene.flipfree_unwrap
    settings.margin, settings.stacks = 0.125, "MIRROR"
    bpy.ops.flipfree.save_preset(name="Mine")
    bpy.ops.flipfree.preset(preset="DEFAULT")
    (path,) = tmp_path.glob("*.py")
    bpy.ops.script.execute_preset(filepath=str(path), menu_idname="FLIPFREE_PT_presets")
    assert (settings.margin, settings.stacks) == (0.125, "MIRROR")


@pytest.mark.parametrize("tool", ["unwrap", "pack", "set_density"])
def test_under_uv_sync_with_nothing_selected_the_tools_take_what_is_shown(tool):
    vertices, faces = meshes.grid(2, 2, quads=True)
    obj = scene.add_object(vertices, faces, uv=vertices[:, :2] / 8)
    before = scene.corner_uvs(obj)
    bpy.context.scene.tool_settings.use_uv_select_sync = True
    edit(obj, [])
    with uv_editor():
        getattr(bpy.ops.flipfree, tool)()
    assert (scene.corner_uvs(obj) != before).any(axis=1).sum() >= 15
