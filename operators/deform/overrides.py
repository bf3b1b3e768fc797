"""Keeps the handles of library overrides through saving, opening and reloading a library."""

from typing import Any

import bpy
from bpy.app import handlers

from ...bridge.deform import stand_in

_EVENTS = "load_post", "save_pre", "depsgraph_update_pre", "blend_import_post"


@handlers.persistent
def _keep_settings(*_: Any) -> None:
    for obj in bpy.data.objects if bpy.data.libraries else ():
        stand_in.keep_settings(obj)


HANDLERS = {event: _keep_settings for event in _EVENTS if hasattr(handlers, event)}
