"""The tools. Each says what it reads, solves and writes; `background` does the rest."""

# In the order they are registered.
MODULES = ["installation", "diagnostics", "job", "redo", "repeating", "background", "dragging.base"]
_UV = (
    "moving",
    "unwrap",
    "suggest",
    "pack",
    "textures",
    "lightmap",
    "baking",
    "repair",
    "select",
    "notices",
    "pins",
    "preview",
    "marks",
    "rectangle",
    "live",
    "measure",
    "presets",
    "editing",
    "arranging",
    "marking_loop",
    "seam_session",
    "seam_tool",
)
_DEFORM = "live", "bind", "deform", "drag", "handles", "bake", "correct_pose", "map_volume"
MODULES += [f"uv.{name}" for name in _UV] + [f"deform.{name}" for name in _DEFORM]
MODULES += ["deform.clothes", "deform.overrides"]
