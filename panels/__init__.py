"""Drawing only: panels, menus, preferences and overlays."""

TAB = "Flip-Free"  # the sidebar tab that holds every panel
DRAG_TOOL, LIVE_UNWRAP_TOOL = "flipfree.drag_tool", "flipfree.live_unwrap_tool"
SEAM_TOOL = "flipfree.seam_tool"

# In the order they are registered: a panel comes before its sub-panels.
# Messages come after the main buttons, which they would otherwise move from under the pointer.
MODULES = ["manual", "preferences", "underlay", "uv_preview", "menus", "presets"]
MODULES += ["unwrap", "notices", "sections", "statistics"]
MODULES += ["marks", "pins", "tool_buttons", "tools", "seam_tool", "shortcuts"]
MODULES += [
    f"deform.{name}" for name in ("main", "handles", "volumes", "clothes", "overlay", "menu")
]
MODULES += ["advanced"]
