"""The shortcuts, which take no key of Blender's keymaps, and can be changed in Preferences."""

from typing import Any, NamedTuple

import bpy
from bpy.types import Context, UILayout


class Shortcut(NamedTuple):
    """An operator with its arguments, on U with Shift and these other modifiers."""

    label: str
    operator: str
    arguments: dict[str, Any]
    modifiers: dict[str, bool]


SHORTCUTS = (
    Shortcut("Pie Menu", "wm.call_menu_pie", {"name": "FLIPFREE_MT_pie"}, {}),
    Shortcut("Unwrap", "flipfree.unwrap", {}, {"ctrl": True}),
)
KEYMAPS = "Object Mode", "Mesh", "UV Editor"

_added: list[tuple[Any, Any]] = []


def draw_shortcuts(layout: UILayout, context: Context) -> None:
    """A row for each, of the artist's own keymap, so that a change is saved with Preferences."""
    keymaps = context.window_manager.keyconfigs.user.keymaps
    for shortcut in SHORTCUTS:
        column = layout.column(align=True)
        for keymap in filter(None, map(keymaps.get, KEYMAPS)):
            for item in keymap.keymap_items:
                arguments = shortcut.arguments.items()
                if item.idname == shortcut.operator and all(
                    getattr(item.properties, name) == value for name, value in arguments
                ):
                    row = column.row()
                    row.context_pointer_set("keymap", keymap)
                    row.prop(item, "active", text=f"{shortcut.label}, in {keymap.name}")
                    row.prop(item, "type", text="", full_event=True)


def register() -> None:
    if (config := bpy.context.window_manager.keyconfigs.addon) is None:
        return
    for name in KEYMAPS:
        keymap = config.keymaps.new(name=name)
        for _, operator, arguments, modifiers in SHORTCUTS:
            item = keymap.keymap_items.new(operator, "U", "PRESS", shift=True, **modifiers)
            for argument, value in arguments.items():
                setattr(item.properties, argument, value)
            _added.append((keymap, item))


def unregister() -> None:
    while _added:
        keymap, item = _added.pop()
        keymap.keymap_items.remove(item)
