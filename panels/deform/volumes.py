"""The sub-panels of Correct Pose and Map Volume."""

from bpy.types import Context

from .main import SubPanel


class FLIPFREE_PT_correct_pose(SubPanel):
    bl_label = "Corrective Shapes"

    @classmethod
    def poll(cls, context: Context) -> bool:
        return context.object is not None and context.object.type in {"MESH", "ARMATURE"}

    def draw(self, context: Context) -> None:
        (layout, settings), obj = self.start(context), context.object
        options = context.window_manager.flipfree_volumes
        rig = obj if obj.type == "ARMATURE" else obj.find_armature()
        if rig is not None:
            layout.prop_search(options, "bone", rig.data, "bones")
        if obj.type == "MESH":
            layout.prop_search(settings, "stiffness_group", obj, "vertex_groups")
        layout.prop(options, "scope")
        layout.prop(options, "driver")
        layout.prop(options, "joint_resolution")
        layout.prop(options, "contact")
        layout.prop(options, "mirror")
        tool = layout.operator("flipfree.correct_pose", icon="SHAPEKEY_DATA")
        tool.driver, tool.mirror, tool.bone = options.driver, options.mirror, options.bone
        tool.scope, tool.contact = options.scope, options.contact
        tool.resolution = options.joint_resolution


class FLIPFREE_PT_map_volume(SubPanel):
    bl_label = "Volume Map"

    def draw(self, context: Context) -> None:
        layout, options = self.start(context)[0], context.window_manager.flipfree_volumes
        layout.prop_search(options, "target", context.scene, "objects")
        layout.prop(options, "map_resolution")
        tool = layout.operator("flipfree.map_volume", icon="MOD_MESHDEFORM")
        tool.target, tool.resolution = options.target, options.map_resolution


CLASSES = [FLIPFREE_PT_correct_pose, FLIPFREE_PT_map_volume]
