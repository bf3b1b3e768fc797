"""The deformation tools in the Object and Mesh menus, which is also where F3 finds them."""

import bpy
from bpy.types import Context, Menu

from .main import bind_button, deform_button

_PARENTS = "VIEW3D_MT_object", "VIEW3D_MT_edit_mesh"


class FLIPFREE_MT_deform(Menu):
    bl_label = "Flip-Free"

    def draw(self, context: Context) -> None:
        layout = self.layout
        layout.operator_context = "INVOKE_REGION_WIN"
        bind_button(layout, context.object, "Bind")
        layout.operator("flipfree.drag")
        deform_button(layout, context.object)
        layout.operator("flipfree.restore_rest")
        layout.operator("flipfree.add_handle")
        layout.separator()
        layout.operator("flipfree.unbind")


def _draw_entry(menu: Menu, context: Context) -> None:
    if context.object is not None and context.object.type == "MESH":
        menu.layout.separator()
        menu.layout.menu("FLIPFREE_MT_deform")


CLASSES = [FLIPFREE_MT_deform]


def register() -> None:
    for name in _PARENTS:
        getattr(bpy.types, name).append(_draw_entry)


def unregister() -> None:
    for name in _PARENTS:
        getattr(bpy.types, name).remove(_draw_entry)
