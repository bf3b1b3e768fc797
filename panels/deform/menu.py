"""The deformation tools in the Object and Mesh menus, which is also where F3 finds them."""

from bpy.types import Context, Menu

from .main import bind_button, deform_button


class FLIPFREE_MT_deform(Menu):
    bl_label = "Flip-Free"

    def draw(self, context: Context) -> None:
        layout, reach = self.layout, context.object.flipfree_rig.reach
        layout.operator_context = "INVOKE_REGION_WIN"
        bind_button(layout, context.object, "Bind")
        layout.operator("flipfree.drag").reach = reach
        deform_button(layout, context.object)
        layout.operator("flipfree.restore_rest")
        layout.operator("flipfree.add_handle").reach = reach
        button = layout.operator("flipfree.add_handle", text="Add Handle at 3D Cursor")
        button.reach, button.at_cursor = reach, True
        layout.separator()
        layout.operator("flipfree.fit_clothes")
        layout.operator("flipfree.push_out")
        layout.separator()
        layout.operator("flipfree.unbind")


def _draw_entry(menu: Menu, context: Context) -> None:
    if context.object is not None and context.object.type == "MESH":
        menu.layout.separator()
        menu.layout.menu("FLIPFREE_MT_deform")


CLASSES = [FLIPFREE_MT_deform]
MENU_ENTRIES = {"VIEW3D_MT_object": _draw_entry, "VIEW3D_MT_edit_mesh": _draw_entry}
