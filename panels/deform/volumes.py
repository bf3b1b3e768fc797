"""The panels of Correct Pose and Map Volume."""

from bpy.types import Context

from .main import SidebarPanel, SubPanel


class FLIPFREE_PT_correct_pose(SidebarPanel):
    bl_label = "Correct Pose"

    def draw_body(self, context: Context) -> None:
        layout, obj = self.split_layout(), context.object
        options = context.window_manager.flipfree_volumes
        rig = obj if obj is None or obj.type == "ARMATURE" else obj.find_armature()
        if rig is None:
            layout.label(text="Select a posed character", icon="INFO")
        else:
            layout.prop_search(options, "bone", rig.data, "bones")
        layout.prop(options, "scope")
        layout.prop(options, "mirror")
        tool = layout.operator("flipfree.correct_pose", icon="SHAPEKEY_DATA")
        tool.driver, tool.mirror, tool.bone = options.driver, options.mirror, options.bone
        tool.scope, tool.contact = options.scope, options.contact
        tool.resolution = options.joint_resolution


class FLIPFREE_PT_map_volume(SubPanel):
    bl_label = "Volume Map"

    def draw_body(self, context: Context) -> None:
        layout, options = self.split_layout(), context.window_manager.flipfree_volumes
        layout.prop_search(options, "target", context.scene, "objects")
        layout.prop(options, "map_resolution")
        tool = layout.operator("flipfree.map_volume", icon="MOD_MESHDEFORM")
        tool.target, tool.resolution = options.target, options.map_resolution


CLASSES = [FLIPFREE_PT_correct_pose, FLIPFREE_PT_map_volume]
