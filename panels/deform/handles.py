"""The sub-panels for handles and for baking them."""

from typing import Any

from bpy.types import Context, UILayout, UIList

from ...bridge.deform.record import deformed_object
from ...bridge.deform.rig import handle_error, is_baked
from ..notices import draw_message
from .main import SubPanel, draw_tweak


class FLIPFREE_UL_handles(UIList):
    def draw_item(
        self,
        context: Context,
        layout: UILayout,
        rig: Any,
        handle: Any,
        icon: int,
        active_data: Any,
        active_property: str,
    ) -> None:
        kind = "BONE_DATA" if handle.bone else "EMPTY_DATA"
        name = layout.row()
        name.active = not handle.mute
        is_broken = bool(handle_error(rig.id_data, handle))
        name.prop(handle, "name", text="", emboss=False, icon="ERROR" if is_broken else kind)
        box = "CHECKBOX_DEHLT" if handle.mute else "CHECKBOX_HLT"
        layout.prop(handle, "mute", text="", emboss=False, icon=box)


class FLIPFREE_PT_handles(SubPanel):
    bl_label = "Handles"

    @classmethod
    def poll(cls, context: Context) -> bool:
        return super().poll(context) and len(context.object.flipfree_rig.handles) > 0

    def draw_body(self, context: Context) -> None:
        layout, rig = self.split_layout(), context.object.flipfree_rig
        row = layout.row()
        row.template_list("FLIPFREE_UL_handles", "", rig, "handles", rig, "active_handle", rows=3)
        row.operator("flipfree.remove_handle", text="", icon="REMOVE")
        handle = rig.handles[min(rig.active_handle, len(rig.handles) - 1)]
        if error := handle_error(context.object, handle):
            box = layout.box()
            draw_message(box, context, f"This handle is idle, as {error}", "ERROR")
            box.prop(handle, "target")
            if handle.target is not None and handle.target.type == "ARMATURE":
                box.prop_search(handle, "bone", handle.target.data, "bones")
        draw_tweak(layout, handle)
        layout.prop(rig, "live")


class FLIPFREE_PT_bake(SubPanel):
    bl_label = "Bake"

    @classmethod
    def poll(cls, context: Context) -> bool:
        obj = deformed_object(context)
        return obj is not None and (len(obj.flipfree_rig.handles) > 0 or is_baked(obj))

    def draw_body(self, context: Context) -> None:
        layout, obj = self.split_layout(), deformed_object(context)
        assert obj is not None
        rig = obj.flipfree_rig
        layout.prop(rig, "storage")
        if rig.storage == "MESH_CACHE":
            layout.prop(rig, "cache_file")
        if obj != context.object:  # or Deform shows it
            layout.prop(rig, "contact")
        layout.prop(rig, "use_range")
        if rig.use_range:
            column = layout.column(align=True)
            column.prop(rig, "frame_start")
            column.prop(rig, "frame_end")
        row = layout.row(align=True)
        button = row.operator("flipfree.bake", icon="RENDER_ANIMATION")
        button.storage, button.filepath, button.contact = rig.storage, rig.cache_file, rig.contact
        if rig.use_range:
            button.frame_start, button.frame_end = rig.frame_start, rig.frame_end
        if is_baked(obj):
            row.operator("flipfree.clear_bake", text="", icon="X")


CLASSES = [FLIPFREE_UL_handles, FLIPFREE_PT_handles, FLIPFREE_PT_bake]
