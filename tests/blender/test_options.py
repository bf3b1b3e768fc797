"""The options of the operators and the presets reach the solver."""

import bpy
import pytest

from flipfree import solver
from flipfree.bridge.uv.options import solver_settings
from flipfree.solver import UVSettings
from tests.support import meshes, scene

pytestmark = pytest.mark.usefixtures("blender")


@pytest.mark.parametrize("tool", ["suggest_seams", "unwrap"])
def test_the_options_that_move_seams_reach_the_solver(tool, monkeypatch):
    chosen = {"symmetry": True, "tile_count": 3, "front": "x", "up": "-y", "surface_type": "hard"}
    chosen |= {"cut_sharp": False, "cut_materials": False, "distortion_limit": 1.25}
    solve, given = getattr(solver, tool), []
    monkeypatch.setattr(solver, tool, lambda *each: given.append(each[1]) or solve(*each))
    scene.add_object(*meshes.grid(2, 2, quads=True))
    options = {k: each.upper() if isinstance(each, str) else each for k, each in chosen.items()}
    assert getattr(bpy.ops.flipfree, tool)(**options) == {"FINISHED"}
    assert {name: getattr(given[0], name) for name in chosen} == chosen


def test_a_preset_sets_its_options_and_resets_those_of_the_last():
    panel = bpy.context.scene.flipfree_unwrap
    bpy.ops.flipfree.preset(preset="SCAN")
    assert panel.merge_textures and not solver_settings(bpy.context, panel).cut_sharp
    bpy.ops.flipfree.preset(preset="HARD_SURFACE")
    found = solver_settings(bpy.context, panel)
    assert (found.cuts, found.surface_type, found.cut_sharp) == ("auto", "hard", True)
    bpy.ops.flipfree.preset(preset="LIGHTMAP")
    assert panel.uv_map == "Lightmap" and panel.texture_size == 2048  # which the bakers use too
    bpy.ops.flipfree.preset(preset="DEFAULT")
    assert vars(solver_settings(bpy.context, panel)) == pytest.approx(vars(UVSettings()))
