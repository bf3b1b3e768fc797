"""The panel of Fit Clothes and Push Out."""

from bpy.types import Context

from .main import SidebarPanel


class FLIPFREE_PT_clothes(SidebarPanel):
    bl_label = "Clothes"

    def draw_body(self, context: Context) -> None:
        layout, options = self.split_layout(), context.window_manager.flipfree_volumes
        selected = (obj for obj in context.selected_objects if obj.type == "MESH")
        if all(obj == context.object or obj.name == options.body_target for obj in selected):
            layout.label(text="Select the clothes, then the body", icon="INFO")
        layout.prop_search(options, "body_target", context.scene, "objects")
        layout.prop(options, "looseness")
        text = "Fit Clothes" if options.body_target else "Fit Clothes to Shape Keys"
        tool = layout.operator("flipfree.fit_clothes", text=text, icon="MOD_CLOTH")
        tool.target, tool.looseness = options.body_target, options.looseness
        layout.separator()
        layout.prop(options, "clearance")
        tool = layout.operator("flipfree.push_out", icon="MOD_SHRINKWRAP")
        tool.clearance, tool.looseness = options.clearance, options.looseness


CLASSES = [FLIPFREE_PT_clothes]
