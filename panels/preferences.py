"""The add-on's preferences: the thread count, the shortcuts, and diagnostics for a bug report."""

import bpy
from bpy.props import IntProperty
from bpy.types import AddonPreferences, Context

from ..operators import installation
from ..solver.runtime import threads
from .notices import draw_solver_state
from .shortcuts import draw_shortcuts


class Preferences(AddonPreferences):
    bl_idname = installation.PACKAGE

    thread_count: IntProperty(
        name="Threads",
        description="How many threads a solve uses, or 0 for one a core. The result is the same",
        min=0,
        soft_max=64,
        max=1024,
        update=lambda self, _: threads.set_thread_count(self.thread_count),
    )

    def draw(self, context: Context) -> None:
        row = self.layout.row()
        row.prop(self, "thread_count")
        row.operator("flipfree.copy_diagnostics", icon="COPYDOWN")
        draw_solver_state(self.layout, context)
        self.layout.label(text="Shortcuts")
        draw_shortcuts(self.layout, context)


CLASSES = [Preferences]


def register() -> None:
    addon = bpy.context.preferences.addons.get(installation.PACKAGE)
    if addon is not None and addon.preferences is not None:
        threads.set_thread_count(addon.preferences.thread_count)
