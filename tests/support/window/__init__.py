"""Tests in a real Blender window, with the add-on installed from its zip.

A scenario is a generator that runs inside Blender, and yields to let it handle events and draw:

    @scenario
    def test_tab_enters_edit_mode(ui):
        scene.add_object(*meshes.bump())
        yield from ui.press("TAB")
        assert bpy.context.mode == "EDIT_MESH"
        yield from ui.screenshot("editing")  # out/window/test_tab_enters_edit_mode/editing.png

`ui` is a `driver.Driver`. Blender imports the scenario's file too, and has no pytest.
"""


def scenario(steps):
    """Turn a generator into a test that plays it in a window of its own."""

    def test():
        from .session import play

        play(steps)

    test.steps = steps
    test.__name__, test.__doc__ = steps.__name__, steps.__doc__
    return test


def real_input(steps):
    """Give a generator an `xdotool.RealDriver` as its `ui`. This goes under `@scenario`."""
    steps.has_real_input = True
    return steps
