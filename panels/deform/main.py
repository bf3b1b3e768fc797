"""The Deform panel: bind, then drag or deform; and its sub-panel for the proxy."""

from typing import Any

from bpy.types import Context, Object, Panel, UILayout

from ...bridge.deform import record
from ...bridge.deform.rig import has_own_stiffness
from ...operators.deform import live
from .. import DRAG_TOOL, TAB
from ..notices import draw_message, draw_solver_state


class SidebarPanel(Panel):
    """A panel about the active mesh."""

    bl_space_type = "VIEW_3D"
    bl_region_type = "UI"
    bl_category = TAB


class SubPanel(SidebarPanel):
    """A closed sub-panel of Deform."""

    bl_parent_id = "FLIPFREE_PT_deform"
    bl_options = {"DEFAULT_CLOSED"}

    @classmethod
    def poll(cls, context: Context) -> bool:
        return context.object is not None and context.object.type == "MESH"

    def start(self, context: Context) -> tuple[UILayout, Any]:
        """The layout, with labels to the left of their fields, and the object's settings."""
        self.layout.use_property_split, self.layout.use_property_decorate = True, False
        return self.layout, context.object.flipfree_rig


class FLIPFREE_PT_deform(SidebarPanel):
    bl_label = "Deform"
    bl_options = {"DEFAULT_CLOSED"}

    def draw(self, context: Context) -> None:
        layout, obj = self.layout, context.object
        draw_solver_state(layout, context)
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
                _draw_follower(layout, context, obj)
        elif record.is_newer(record.home(obj)):
            draw_message(layout, context, "Bound by a newer Flip-Free: update the add-on", "ERROR")
        elif record.is_stale(obj):
            draw_message(layout, context, "The topology has changed since binding", "ERROR")
            bind_button(_large(layout), obj, "Rebind")
        elif record.is_linked(obj):
            draw_message(
                layout, context, "This mesh is linked, so only handles can move it", "LINKED"
            )
            _draw_live_error(layout, context, obj)
        else:
            _draw_tools(layout, context, obj)


class FLIPFREE_PT_proxy(SubPanel):
    bl_label = "Proxy"

    def draw(self, context: Context) -> None:
        (layout, rig), obj = self.start(context), context.object
        layout.prop(rig, "proxy", text="Source")
        if rig.proxy != "AUTO":
            layout.prop(rig, "cage" if rig.proxy == "CAGE" else "tet_file")
        if rig.proxy != "FILE":
            layout.prop(rig, "resolution")
        if record.is_bound(record.home(obj)):
            layout.prop(rig, "show_proxy")
            column = layout.column(align=True)
            bind_button(column, obj, "Rebuild Proxy").keep_rest = True
            bind_button(column, obj, "Use Mesh as Rest Shape")
            layout.operator("flipfree.unbind", icon="X")


def _draw_tools(layout: UILayout, context: Context, obj: Object) -> None:
    rig = obj.flipfree_rig
    tool = _large(layout).operator("wm.tool_set_by_id", text="Drag", icon="VIEW_PAN")
    tool.name = DRAG_TOOL
    column = layout.column()
    column.use_property_split, column.use_property_decorate = True, False
    column.prop(rig, "reach")
    column.prop_search(rig, "pin_group", obj, "vertex_groups")
    column.prop_search(rig, "stiffness_group", obj, "vertex_groups")
    if not rig.stiffness_group and (rig.reach or any(each.reach for each in rig.handles)):
        column.prop(rig, "rigid_parts")
    if rig.stiff_bones or obj.find_armature() is not None:
        column.prop(rig, "stiff_bones")
    column.prop(rig, "contact")
    column.prop(rig, "new_key")
    row = layout.row(align=True)
    deform_button(row, obj)
    row.operator("flipfree.restore_rest", text="", icon="LOOP_BACK")
    layout.prop(context.window_manager.flipfree_preview, "deformation")
    _draw_live_error(layout, context, obj)


def _draw_follower(layout: UILayout, context: Context, obj: Object) -> None:
    if not has_own_stiffness(obj):
        draw_message(
            layout, context, "For a Stiffness of its own, rebuild the body's proxy", "INFO"
        )
        return
    column, rig = layout.column(), obj.flipfree_rig
    column.use_property_split, column.use_property_decorate = True, False
    column.prop_search(rig, "stiffness_group", obj, "vertex_groups")
    if not rig.stiffness_group:
        column.prop(rig, "rigid_parts")


def draw_tweak(layout: UILayout, handle: Any) -> None:
    """A handle's reach, and the options that need one."""
    column = layout.column()
    column.use_property_split, column.use_property_decorate = True, False
    column.prop(handle, "reach")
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
    elif context.object is None or context.object.type != "ARMATURE":
        layout.label(text="Select a mesh or an armature")


def _draw_live_error(layout: UILayout, context: Context, obj: Object) -> None:
    if error := live.last_error(obj):
        draw_message(layout.box(), context, error, "ERROR")


def _large(layout: UILayout) -> UILayout:
    row = layout.row()
    row.scale_y = 1.8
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


CLASSES = [FLIPFREE_PT_deform, FLIPFREE_PT_proxy]
