"""Run once in a newly installed profile: make its window quiet and quick."""

import bpy

# These fail if the zip's wheels did not install, and leave bytecode for later runs.
import numba
import scipy.sparse.csgraph
import scipy.spatial  # noqa: F401

numba.njit(lambda: 0)()  # most of numba is imported only now

preferences = bpy.context.preferences
preferences.view.show_splash = False
preferences.view.show_tooltips = False
preferences.view.smooth_view = 0
preferences.view.use_save_prompt = False
preferences.system.viewport_aa = "OFF"  # software rendering
preferences.system.use_overlay_smooth_wire = False
preferences.use_preferences_save = False
bpy.ops.wm.save_userpref()
