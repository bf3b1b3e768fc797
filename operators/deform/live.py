"""Live: after each depsgraph update or frame change, solve the meshes whose handles moved.

In a window the solve runs on a thread, and a timer shows its steps. Without one, and in a render,
the handler waits for it, so that scripts and frames see the finished shape.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import bpy
from bpy.app import handlers
from bpy.types import Depsgraph, Object, Scene

from ...bridge.deform import record, rig
from ...bridge.editors import redraw_editors
from ...bridge.objects import find_object
from ..dragging.session import TICK_SECONDS, DragSession

if TYPE_CHECKING:
    from .live_solver import LiveHandleSolver

_solvers: dict[int, "LiveHandleSolver"] = {}  # by the object's `session_uid`
_pauses = 0


def last_error(obj: Object) -> str:
    """Why the mesh does not follow its handles, if it does not."""
    solver = _solvers.get(obj.session_uid)
    return solver.error if solver is not None and rig.is_live(obj) else ""


def is_solving() -> bool:
    """Whether any mesh is still being solved."""
    return any(solver.is_solving for solver in _solvers.values())


@contextmanager
def paused() -> Iterator[None]:
    """Suspend Live, so that the scene can be updated or change frame with no solve."""
    global _pauses
    _pauses += 1
    try:
        yield
    finally:
        _pauses -= 1


@handlers.persistent
def _return_cleared_handles(scene: Scene, *_: Any) -> None:
    if any(map(record.is_bound, bpy.data.meshes)):
        for obj in scene.objects:
            rig.return_cleared_to_rest(obj)


@handlers.persistent
def _update(scene: Scene, depsgraph: Depsgraph) -> None:
    if _pauses or DragSession.current is not None:
        return
    if not any(map(record.is_bound, bpy.data.meshes)):
        _stop_all()
        return
    renders = depsgraph.mode == "RENDER"
    if renders and not bpy.app.background and not scene.render.use_lock_interface:
        return  # this is the render's thread, and the window may be drawing the same mesh
    # Objects that share a mesh are solved once. Each override of a linked one has its own shape.
    found = filter(rig.is_live, reversed(scene.objects[:]))
    objects = {obj if record.is_linked(obj) else obj.data: obj for obj in found}
    for uid in _solvers.keys() - {obj.session_uid for obj in objects.values()}:
        _solvers.pop(uid).stop()
    for obj in objects.values():
        from .live_solver import LiveHandleSolver

        solver = _solvers.setdefault(obj.session_uid, LiveHandleSolver())
        solver.update(obj, depsgraph, wait=renders or bpy.app.background)
        if solver.is_solving and not bpy.app.timers.is_registered(_tick):
            bpy.app.timers.register(_tick)


def _tick() -> float | None:
    if bpy.app.is_job_running("RENDER") or DragSession.current is not None:
        return 0.2
    for uid, solver in list(_solvers.items()):
        obj = find_object(uid)
        if obj is None or not rig.is_live(obj):
            _solvers.pop(uid).stop()
        elif solver.is_solving:
            solver.show(obj, wait=False)
    if is_solving():
        return TICK_SECONDS
    redraw_editors()
    return None


@handlers.persistent
def _stop_all(*_: Any) -> None:
    """After undo or loading, the next solve must start from the state stored in the mesh."""
    while _solvers:
        _solvers.popitem()[1].stop()


HANDLERS = {
    "depsgraph_update_pre": _return_cleared_handles,
    **dict.fromkeys(("depsgraph_update_post", "frame_change_post"), _update),
    **dict.fromkeys(("undo_pre", "redo_pre", "load_pre"), _stop_all),
}


def unregister() -> None:
    if bpy.app.timers.is_registered(_tick):
        bpy.app.timers.unregister(_tick)
    _stop_all()
