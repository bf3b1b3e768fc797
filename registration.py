"""Registers the modules that `bridge`, `operators`, `panels` and `batch` list in `MODULES`.

Each may have `CLASSES`; `DRAWINGS`, of (space type, function, stage); `HANDLERS`, by event;
`MENU_ENTRIES`, by menu; `PROPERTIES`, of (owner type, name, property group); and `register()` and
`unregister()` for anything else. None may import NumPy, SciPy or numba as Blender starts.
"""

import atexit
from contextlib import ExitStack
from importlib import import_module
from types import ModuleType

import bpy

from . import batch, bridge, operators, panels

_undo: ExitStack | None = None


def register() -> None:
    """Register everything, or, after an error, nothing. Does nothing the second time."""
    global _undo
    if _undo is not None:
        return
    with ExitStack() as undo:
        for package in (bridge, operators, panels, batch):
            for name in package.MODULES:
                _register_module(import_module(f".{name}", package.__name__), undo)
        # Blender disables add-ons as it quits. The bpy wheel does not, and then hangs or crashes.
        if not bpy.app.binary_path:
            atexit.register(unregister)
            undo.callback(atexit.unregister, unregister)
        _undo = undo.pop_all()


def unregister() -> None:
    """Undo `register`, in reverse order."""
    global _undo
    undo, _undo = _undo, None
    if undo is not None:
        undo.close()


def _register_module(module: ModuleType, undo: ExitStack) -> None:
    for cls in getattr(module, "CLASSES", ()):
        bpy.utils.register_class(cls)
        undo.callback(bpy.utils.unregister_class, cls)
    for space, draw, stage in () if bpy.app.background else getattr(module, "DRAWINGS", ()):
        handle = space.draw_handler_add(draw, (), "WINDOW", stage)
        undo.callback(space.draw_handler_remove, handle, "WINDOW")
    for event, handler in getattr(module, "HANDLERS", {}).items():
        getattr(bpy.app.handlers, event).append(handler)
        undo.callback(getattr(bpy.app.handlers, event).remove, handler)
    for menu, draw in getattr(module, "MENU_ENTRIES", {}).items():
        getattr(bpy.types, menu).append(draw)
        undo.callback(getattr(bpy.types, menu).remove, draw)
    for owner, name, group in getattr(module, "PROPERTIES", ()):
        override = {"LIBRARY_OVERRIDABLE"} if owner is bpy.types.Object else set()
        pointer = bpy.props.PointerProperty(type=group, override=override)
        setattr(owner, name, pointer)
        undo.callback(delattr, owner, name)
    if hasattr(module, "register"):
        module.register()
    if hasattr(module, "unregister"):
        undo.callback(module.unregister)
