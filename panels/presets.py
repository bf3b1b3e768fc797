"""The presets: the add-on's own, and those saved by Blender's mechanism."""

import bpy
from bl_ui.utils import PresetPanel
from bpy.types import Context, Panel

from ..operators.uv.presets import FOLDER, PRESETS


class FLIPFREE_PT_presets(PresetPanel, Panel):
    bl_label = "Presets"

    preset_subdir = FOLDER
    preset_operator = "script.execute_preset"
    preset_add_operator = "flipfree.save_preset"

    def draw(self, context: Context) -> None:
        column = self.layout.column(align=True)
        column.emboss = "PULLDOWN_MENU"
        for key, (name, _, _) in PRESETS.items():
            column.operator("flipfree.preset", text=name).preset = key
        if bpy.utils.preset_paths(FOLDER):
            PresetPanel.draw(self, context)
            return
        # Until the first is saved there is no folder, and Blender would say "Missing Paths".
        row, manager = self.layout.row(), context.window_manager
        row.operator_context = "EXEC_DEFAULT"
        row.prop(manager, "preset_name", text="")
        row.operator(self.preset_add_operator, text="", icon="ADD").name = manager.preset_name


CLASSES = [FLIPFREE_PT_presets]
