"""Drawing only: panels, menus, preferences and overlays."""

TAB = "Flip-Free"  # the sidebar tab that holds every panel
DRAG_TOOL, LIVE_UNWRAP_TOOL = "flipfree.drag_tool", "flipfree.live_unwrap_tool"
SEAM_TOOL = "flipfree.seam_tool"

# In the order they are registered: a panel comes before its sub-panels.
MODULES = ["manual", "notices", "preferences"]
MODULES += ["underlay", "uv_preview", "menus", "presets", "unwrap", "sections", "statistics"]
MODULES += ["marks", "pins", "tool_buttons", "tools", "seam_tool", "shortcuts"]
MODULES += [
    f"deform.{name}" for name in ("main", "handles", "volumes", "clothes", "overlay", "menu")
]
MODULES += ["advanced"]
