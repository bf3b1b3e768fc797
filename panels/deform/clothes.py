"""The sub-panel of Fit Clothes and Push Out."""

from bpy.types import Context

from .main import SubPanel

MAX_GARMENTS = 4  # whose settings are shown


class FLIPFREE_PT_clothes(SubPanel):
    bl_label = "Clothes"

    def draw(self, context: Context) -> None:
        layout, options = self.start(context)[0], context.window_manager.flipfree_volumes
        selected = (obj for obj in context.selected_objects if obj.type == "MESH")
        garments = [o for o in selected if o != context.object and o.name != options.body_target]
        if not garments:
            layout.label(text="Select the clothes, then the body", icon="INFO")
        for obj in garments[:MAX_GARMENTS]:
            column, rig = layout.box().column(), obj.flipfree_rig
            column.label(text=obj.name, icon="MOD_CLOTH", translate=False)
            column.prop_search(rig, "stiffness_group", obj, "vertex_groups")
            if not rig.stiffness_group:
                column.prop(rig, "rigid_parts")
        layout.prop(options, "looseness")
        layout.prop_search(options, "body_target", context.scene, "objects")
        text = "Fit Clothes" if options.body_target else "Fit Clothes to Shape Keys"
        tool = layout.operator("flipfree.fit_clothes", text=text, icon="MOD_CLOTH")
        tool.target, tool.looseness = options.body_target, options.looseness
        layout.separator()
        layout.prop(options, "clearance")
        tool = layout.operator("flipfree.push_out", icon="MOD_SHRINKWRAP")
        tool.clearance, tool.looseness = options.clearance, options.looseness


CLASSES = [FLIPFREE_PT_clothes]
