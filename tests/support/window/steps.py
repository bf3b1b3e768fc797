"""Steps that several scenarios take."""

import threading
from contextlib import contextmanager

import bpy


@contextmanager
def jobs_blocked(ui):
    """No job gets past its start until the block has ended."""
    installation, gate = ui.module("operators.installation"), threading.Event()
    wait = installation.wait
    installation.wait = lambda progress: (gate.wait(), wait(progress))
    try:
        yield
    finally:
        installation.wait = wait
        gate.set()


def solving(ui, operator, meanwhile, **arguments):
    """Run a tool that is blocked until the generator `meanwhile` has ended."""
    with jobs_blocked(ui):
        assert ui.invoke(operator, **arguments) == {"RUNNING_MODAL"}
        yield from meanwhile
    yield from ui.finish()


def change_options(ui, **options):
    """What changing options in the redo panel does."""
    for name, value in options.items():
        setattr(bpy.context.window_manager.operators[-1].properties, name, value)
    with ui.inside():
        bpy.ops.ed.undo_redo("EXEC_DEFAULT", True)
    yield from ui.process_events()


def repeat_finished(ui):
    """Wait for a redo or a repeat that has gone on in the background."""
    yield from ui.until(lambda: ui.module("operators.repeating").DeferredRun.current is None)
    yield from ui.finish()


def redo(ui, **options):
    yield from change_options(ui, **options)
    yield from repeat_finished(ui)


def preview_shown(ui):
    """Wait until the preview is that of the current UVs."""
    yield from ui.process_events()
    scheduler = ui.module("operators.uv.measure").scheduler
    yield from ui.until(lambda: scheduler.is_idle and not scheduler.is_edited)
    yield from ui.process_events()


def open_uv_editor(ui):
    """In place of the 3D View, with the mouse over it."""
    ui.area().ui_type = "UV"
    yield from ui.process_events()
    with ui.inside("IMAGE_EDITOR"):
        bpy.ops.image.view_all(fit_view=True)
    yield from ui.move(ui.centre("IMAGE_EDITOR"))


def uv_pixel(ui, uv):
    region = ui.region("IMAGE_EDITOR")
    x, y = region.view2d.view_to_region(*uv, clip=False)
    return region.x + x, region.y + y


def around(picture, point, radius=3):
    """(k, 3) the pixels of a window's screenshot near a point."""
    x, y = map(round, point)
    return (
        picture[::-1][y - radius : y + radius + 1, x - radius : x + radius + 1]
        .reshape(-1, 3)
        .astype(int)
    )
