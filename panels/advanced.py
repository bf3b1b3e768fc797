"""The Advanced panel: the solver's own choices, and the options that few jobs need."""

from bpy.types import Context, UILayout

from ..bridge.deform import record
from ..bridge.uv.options import PANEL_OPTIONS
from ..operators.uv import forms
from ..solver.uv.settings import EVERYDAY, OPTIONS
from .deform.main import SidebarPanel, SubPanel, bind_button
from .editors import in_both_editors
from .manual import ManualPanel


class _AdvancedPanel(ManualPanel):
    bl_label = "Advanced"


def _section_panels(section: str) -> list[type]:
    class Section:
        bl_label = section

        layout: UILayout

        def draw(self, context: Context) -> None:
            names = forms.advanced_options(section)
            forms.draw_options(self.layout, context.scene.flipfree_unwrap, context, names)

    name = f"advanced_{section.lower().replace(' ', '_')}"
    return in_both_editors(name, Section, parent="advanced")


class FLIPFREE_PT_proxy(SubPanel):
    bl_label = "Deform Proxy"
    bl_parent_id = "FLIPFREE_PT_advanced_3d"

    def draw(self, context: Context) -> None:
        layout, obj, rig = self.split_layout(), context.object, context.object.flipfree_rig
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


class FLIPFREE_PT_advanced_correct_pose(SidebarPanel):
    bl_label = "Correct Pose"
    bl_parent_id = "FLIPFREE_PT_advanced_3d"

    def draw(self, context: Context) -> None:
        for name in "driver", "joint_resolution", "contact":
            self.split_layout().prop(context.window_manager.flipfree_volumes, name)


_SECTIONS = dict.fromkeys(OPTIONS[name].section for name in PANEL_OPTIONS if name not in EVERYDAY)
CLASSES = in_both_editors("advanced", _AdvancedPanel)
CLASSES += [panel for section in _SECTIONS for panel in _section_panels(section)]
CLASSES += [FLIPFREE_PT_proxy, FLIPFREE_PT_advanced_correct_pose]
