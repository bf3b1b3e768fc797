"""Enabling and disabling, each in a fresh Blender."""

import os
import subprocess
import sys
import textwrap

from tests.support import ROOT

PREAMBLE = """
import sys, threading, bpy
import tests.support  # loads the checkout
import flipfree
"""
# Before 4.4, the wheel crashes at exit after any add-on has registered a property group.
ENDING = """
if bpy.app.version < (4, 4):
    flipfree.unregister()
    __import__("os")._exit(0)
"""


def run(script, **environment):
    done = subprocess.run(
        [sys.executable, "-c", PREAMBLE + textwrap.dedent(script) + ENDING],
        cwd=ROOT,
        env=os.environ | environment,
        capture_output=True,
        text=True,
        timeout=900,
    )
    assert done.returncode == 0 and "Traceback" not in done.stderr, done.stdout + done.stderr


def test_enabling_loads_nothing_heavy_and_disabling_leaves_nothing():
    run("""
        def state():
            handlers = bpy.app.handlers
            menus = [getattr(bpy.types, name) for name in dir(bpy.types) if "_MT_" in name]
            keymaps = bpy.context.window_manager.keyconfigs.addon.keymaps
            return (
                [list(each) for each in handlers if isinstance(each, list)],
                [draw for menu in menus for draw in getattr(menu.draw, "_draw_funcs", ())
                 if "flipfree" in draw.__module__],
                [name for name in dir(bpy.types) if "flipfree" in name.lower()],
                [kind.bl_rna.properties.keys()
                 for kind in (bpy.types.Scene, bpy.types.Object, bpy.types.WindowManager)],
                sum(len(keymap.keymap_items) for keymap in keymaps),
                threading.enumerate(),
            )

        before, loaded = state(), set(sys.modules)
        flipfree.register()
        assert not {"numpy", "scipy", "numba"} & (set(sys.modules) - loaded)
        assert state() != before
        flipfree.unregister()
        flipfree.register()
        assert bpy.ops.flipfree.unwrap() == {"FINISHED"}
        flipfree.unregister()
        assert state() == before
        flipfree.register()  # a script may well end without unregistering
    """)


def test_a_script_waits_only_for_the_kernels_that_it_calls(tmp_path):
    """Nor does its end wait for the rest: that would leave the cache marked as complete."""
    run(
        f"""
        from pathlib import Path
        from flipfree.operators import installation
        from flipfree.solver.runtime import cache
        cache.set_folder(Path({str(tmp_path)!r}))
        flipfree.register()
        assert bpy.ops.flipfree.select_flipped() == {{"FINISHED"}}
        assert installation.is_compiling()
        from flipfree.solver.runtime.kernels import KERNELS
        files = [kernel.file for kernel in KERNELS if kernel._compiled]
        assert files and all(files)
        """,
        FLIPFREE_CACHE="",
    )
    assert not list(tmp_path.glob("ready-*"))


def test_a_library_that_cannot_load_is_explained(tmp_path):
    (tmp_path / "numba.py").write_text("raise ImportError('Numba needs NumPy 1.20 or less')")
    run(
        f"""
        sys.path.insert(0, {str(tmp_path)!r})
        flipfree.register()
        try:
            bpy.ops.flipfree.unwrap()
        except RuntimeError as error:
            assert "cannot load (ImportError: Numba needs NumPy" in str(error), error
        else:
            raise AssertionError("it unwrapped")
        from flipfree.operators.diagnostics import diagnostics
        assert "Kernels failed" in diagnostics() and bpy.app.version_string in diagnostics()
        """,
        FLIPFREE_CACHE=str(tmp_path),
    )


def test_a_compiler_that_cannot_start_matters_only_once_a_shipped_kernel_is_missing(tmp_path):
    run(
        f"""
        from pathlib import Path
        from flipfree.operators import installation
        from flipfree.solver.runtime import cache
        cache.SHIPPED, sys.executable = Path({str(tmp_path)!r}), "no-such-python"
        cache.set_folder(cache.SHIPPED / "cache")
        installation.prepare()
        installation.warmup.wait()
        assert installation.warmup.failure and not installation.explanation()
        installation.wait_for_kernel("missing", [], lambda: None)
        assert "cannot load (FileNotFoundError" in installation.explanation()[0]
        """,
        FLIPFREE_CACHE="",
    )


def test_a_clashing_wheel_is_named(blender, monkeypatch):
    from flipfree.operators import installation

    installed = installation.libraries()["scipy"][0]
    monkeypatch.setattr(installation, "manifest", lambda: {"wheels": ["./w/scipy-0.1-py3.whl"]})
    monkeypatch.setattr(installation, "_import_failure", "ImportError: no such name")
    assert f"Another add-on has installed scipy {installed}" in installation.explanation()[1]
