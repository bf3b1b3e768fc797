"""Write docs/options.md from the declarations in solver/uv/settings.py."""

import tests.support  # noqa: F401  (loads the checkout as `flipfree`)
from flipfree.batch.arguments import flag
from flipfree.solver.uv.settings import EVERYDAY, OPTIONS, SOLVER_OPTIONS, options_of

from . import ROOT, require_no_arguments

PAGE = ROOT / "docs" / "options.md"
_TOOLS = "unwrap", "suggest_seams", "pack", "relax", "unflip", "rectangle", "lightmap"
_TOOLS += "cut", "stitch", "update_uvs", "set_density", "orient", "straighten"
_COMMANDS = "unwrap", "unflip", "pack", "update", "check"
_INTRODUCTION = """\
# Options

<!-- Written by `python tools/dev.py options`, from solver/uv/settings.py. -->

The panel's options apply to its buttons and to the menus, and are saved with the scene, in
`Scene.flipfree_unwrap` (format 1). A script gives them as arguments of the listed operators.
Those marked ¹ are also fields of [`UVSettings`](python-api.md#whole-meshes). There, and after
[the command's](batch.md#options) flags, choices are in lower case. Those marked ² are under
**Advanced**. The panels show `distortion_limit` in percent of stretch, and `margin` in pixels.
"""


def page() -> str:
    """The whole text."""
    lines = [_INTRODUCTION]
    shown = {name: option for name, option in OPTIONS.items() if option.tools}
    for section in dict.fromkeys(option.section for option in shown.values()):
        lines += [f"## {section}\n", "| Option | Argument | Default | Meaning | Operators | Flag |"]
        lines += ["|---" * 6 + "|"]
        lines += [*(_row(name) for name, each in shown.items() if each.section == section), ""]
    return "\n".join(lines)


def _row(name: str) -> str:
    option = OPTIONS[name]
    default = option.widget.get("initial", option.default)
    if isinstance(default, bool):
        default = "on" if default else "off"
    elif isinstance(default, str):
        default = f'`"{default.upper() if option.choices else default}"`' if default else "none"
    choices = [
        f'`"{key.upper()}"`{": " * bool(tip)}{tip}' for key, (_, tip) in option.choices.items()
    ]
    explained = "<br>" if any(tip for _, tip in option.choices.values()) else ", "
    meaning = "<br>".join(filter(None, [option.help, explained.join(choices)]))
    tools = ", ".join(tool for tool in (*_TOOLS, "transfer_textures") if name in options_of(tool))
    commands = [each for each in option.commands if each in _COMMANDS]
    flags = f"`{flag(name)}` of {', '.join(commands)}" * bool(commands)
    argument = f"`{name}`{' ¹' * (name in SOLVER_OPTIONS)}"
    label = option.label + " ²" * (name not in EVERYDAY)
    return f"| {label} | {argument} | {default} | {meaning} | {tools} | {flags} |"


if __name__ == "__main__":
    require_no_arguments("options", __doc__)
    PAGE.write_text(page(), "utf-8")
