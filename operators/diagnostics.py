"""Copy Diagnostics: the facts that a bug report needs."""

import platform
import sys

import bpy
from bpy.types import Context, Operator

from ..solver.runtime import cache, threads
from . import installation


def diagnostics() -> str:
    """The versions, folders and state that a bug report needs."""
    state = "compiling" if installation.is_compiling() else "ready"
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


CLASSES = [FLIPFREE_OT_copy_diagnostics]
