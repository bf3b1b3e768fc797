"""The add-on's preferences: the thread count, and diagnostics for a bug report."""

import platform
import sys

import bpy
from bpy.props import IntProperty
from bpy.types import AddonPreferences, Context, Operator

from ..operators import installation
from ..solver.runtime import cache, threads
from .notices import draw_solver_state


def diagnostics() -> str:
    """The versions, folders and state that a bug report needs."""
    warmup = installation.warmup
    state = "compiling" if warmup is not None and warmup.compiling else "ready"
    lines = [
        f"Flip-Free {installation.manifest().get('version', '')} as {installation.PACKAGE}",
        f"Blender {bpy.app.version_string}",
        f"Python {sys.version}",
        f"System {platform.platform()}, {platform.machine()}",
        f"Threads {threads.thread_count()}",
        *(f"{name} {version} in {at}" for name, (version, at) in installation.libraries().items()),
        f"Kernels {'failed' if installation.failure() else state}, in {cache.folder()}",
        installation.failure(),
    ]
    return "\n".join(filter(None, lines))


class FLIPFREE_OT_copy_diagnostics(Operator):
    """Copy the versions, folders and errors that a bug report needs to the clipboard"""

    bl_idname = "flipfree.copy_diagnostics"
    bl_label = "Copy Diagnostics"

    def execute(self, context: Context) -> set[str]:
        context.window_manager.clipboard = diagnostics()
        self.report({"INFO"}, "Diagnostics copied")
        return {"FINISHED"}


class Preferences(AddonPreferences):
    bl_idname = installation.PACKAGE

    thread_count: IntProperty(  # type: ignore[valid-type]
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


CLASSES = [FLIPFREE_OT_copy_diagnostics, Preferences]


def register() -> None:
    addon = bpy.context.preferences.addons.get(installation.PACKAGE)
    if addon is not None and addon.preferences is not None:
        threads.set_thread_count(addon.preferences.thread_count)
