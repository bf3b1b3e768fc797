"""The Deform panel: bind, then drag or deform; and its sub-panels for stiffness and pins."""

from typing import Any

from bpy.types import Context, Object, Panel, UILayout

from ...bridge.deform import record
from ...bridge.deform.rig import has_own_stiffness
from ...operators.deform import live
from .. import DRAG_TOOL, TAB
from ..manual import ManualPanel
from ..notices import draw_message
from ..tool_buttons import tool_button

MAX_MESHES = 4  # whose stiffness is shown


class SidebarPanel(ManualPanel, Panel):
    """A closed panel of the 3D View."""

    bl_space_type = "VIEW_3D"
    bl_region_type = "UI"
    bl_category = TAB
    bl_options = {"DEFAULT_CLOSED"}

    def split_layout(self) -> UILayout:
        """The layout, with labels to the left of their fields."""
        self.layout.use_property_split, self.layout.use_property_decorate = True, False
        return self.layout


class SubPanel(SidebarPanel):
    """A sub-panel about the active mesh."""

    bl_parent_id = "FLIPFREE_PT_deform"

    @classmethod
    def poll(cls, context: Context) -> bool:
        return context.object is not None and context.object.type == "MESH"


class FLIPFREE_PT_deform(SidebarPanel):
    bl_label = "Deform"

    def draw_body(self, context: Context) -> None:
        layout, obj = self.layout, context.object
        if obj is None or obj.type != "MESH":
            _draw_driven(layout, context)
        elif not record.is_bound(record.home(obj)):
            bind_button(_large(layout), obj, "Bind")
            if (
                record.FOLLOWER_KEY in record.home(obj)
                and (leader := obj.flipfree_rig.leader) is not None
            ):
                row = layout.row()
                row.label(text=f"Follows {leader.name}", translate=False)
                row.operator("flipfree.unbind", text="", icon="X")
                if not has_own_stiffness(obj):
                    text = "For a Stiffness of its own, rebuild the body's proxy"
                    draw_message(layout, context, text, "INFO")
        elif record.is_newer(record.home(obj)):
            draw_message(layout, context, "Bound by a newer Flip-Free: update the add-on", "ERROR")
        elif record.is_stale(obj):
            draw_message(layout, context, "The topology has changed since binding", "ERROR")
            bind_button(_large(layout), obj, "Rebind")
        else:
            _draw_tools(layout, context, obj)


class FLIPFREE_PT_stiffness(SubPanel):
    """For all the tools that deform, Correct Pose and Fit Clothes among them."""

    bl_label = "Stiffness"

    def draw_body(self, context: Context) -> None:
        others = [k for k in context.selected_objects if k.type == "MESH" and k != context.object]
        for obj in [context.object, *others][:MAX_MESHES]:
            column, rig = self.split_layout().column(), obj.flipfree_rig
            if others:
                column.label(text=obj.name, icon="MESH_DATA", translate=False)
            column.prop_search(rig, "stiffness_group", obj, "vertex_groups", text="Group")
            if not rig.stiffness_group:
                column.prop(rig, "rigid_parts")
            if rig.stiff_bones or obj.find_armature() is not None:
                column.prop(rig, "stiff_bones")


class FLIPFREE_PT_pins(SubPanel):
    bl_label = "Pins"

    @classmethod
    def poll(cls, context: Context) -> bool:
        obj = context.object
        return super().poll(context) and record.is_bound(obj.data) and not record.is_linked(obj)

    def draw_body(self, context: Context) -> None:
        layout, obj = self.split_layout(), context.object
        layout.prop_search(obj.flipfree_rig, "pin_group", obj, "vertex_groups")
        deform_button(layout, obj)


def _draw_tools(layout: UILayout, context: Context, obj: Object) -> None:
    rig, is_linked = obj.flipfree_rig, record.is_linked(obj)
    if is_linked:
        draw_message(layout, context, "This mesh is linked, so only handles can move it", "LINKED")
    else:
        row = _large(layout)
        tool_button(row, context, DRAG_TOOL)
        row.operator("flipfree.restore_rest", text="", icon="LOOP_BACK")
    row = layout.row(align=True)
    for at_cursor in (True,) if is_linked else (False, True):
        text, icon = ("At 3D Cursor", "CURSOR") if at_cursor else ("Add Handle", "ADD")
        button = row.operator("flipfree.add_handle", text=text, icon=icon)
        button.reach, button.at_cursor = rig.reach, at_cursor
        if rig.armature is not None:
            button.armature, button.bone = rig.armature.name, rig.bone
    column = layout.column()
    column.use_property_split, column.use_property_decorate = True, False
    column.prop(rig, "reach")
    column.prop(rig, "armature")
    if rig.armature is not None:
        column.prop_search(rig, "bone", rig.armature.data, "bones")
    column.prop(rig, "contact")
    if not is_linked:
        column.prop(rig, "new_key")
    column.prop(context.window_manager.flipfree_preview, "deformation")
    _draw_live_error(layout, context, obj)


def draw_tweak(layout: UILayout, handle: Any) -> None:
    """A handle's reach, and the options that need one."""
    column = layout.column()
    column.use_property_split, column.use_property_decorate = True, False
    column.prop(handle, "reach", text="Handle Reach")
    if handle.reach or handle.use_frames or handle.obstacle is not None:
        column.prop(handle, "obstacle")
        column.prop(handle, "use_frames")
    for pair in (("frame_start", "frame_end"), ("ease_in", "ease_out")) * handle.use_frames:
        fields = column.column(align=True)
        for name in pair:
            fields.prop(handle, name)


def _draw_driven(layout: UILayout, context: Context) -> None:
    """When a handle's Empty or armature is active, list the meshes that it moves."""
    driven = record.driven_meshes(context)
    for obj in driven:
        layout.prop(obj.flipfree_rig, "live", text=f"Live: {obj.name}", translate=False)
        for handle in obj.flipfree_rig.handles:
            if handle.target == context.object and not handle.bone:
                draw_tweak(layout, handle)
        _draw_live_error(layout, context, obj)
    if driven:
        layout.prop(context.window_manager.flipfree_preview, "deformation")
    else:
        layout.label(text="Select a mesh")


def _draw_live_error(layout: UILayout, context: Context, obj: Object) -> None:
    if error := live.last_error(obj):
        draw_message(layout.box(), context, error, "ERROR")


def _large(layout: UILayout) -> UILayout:
    row = layout.row(align=True)
    row.scale_y = 1.5
    return row


def deform_button(layout: UILayout, obj: Object) -> None:
    """A Deform button, with the panel's options."""
    rig = obj.flipfree_rig
    text = "Deform" if rig.pin_group else "Deform to Selected"
    button = layout.operator("flipfree.deform", text=text)
    button.pin_group, button.new_key = rig.pin_group, rig.new_key
    button.contact = rig.contact


def bind_button(layout: UILayout, obj: Object, text: str) -> Any:
    """A Bind button, with the panel's options."""
    rig, row = obj.flipfree_rig, layout.row(align=True)
    cage = rig.cage.name if rig.proxy == "CAGE" and rig.cage is not None else ""
    filepath = rig.tet_file if rig.proxy == "FILE" else ""
    row.enabled = bool(rig.proxy == "AUTO" or cage or filepath)
    button = row.operator("flipfree.bind", text=text)
    button.resolution, button.cage, button.filepath = rig.resolution, cage, filepath
    return button


CLASSES = [FLIPFREE_PT_deform, FLIPFREE_PT_stiffness, FLIPFREE_PT_pins]
