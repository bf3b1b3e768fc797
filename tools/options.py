"""Write docs/options.md from solver/uv/settings.py, and from the deforming operators."""

import inspect
from typing import Any

import tests.support  # noqa: F401  (loads the checkout as `flipfree`)
from flipfree.batch.arguments import flag
from flipfree.operators.deform import bake, bind, clothes, correct_pose, deform, handles, map_volume
from flipfree.solver.uv.settings import EVERYDAY, OPTIONS, SOLVER_OPTIONS, options_of

from . import ROOT, require_no_arguments

PAGE = ROOT / "docs" / "options.md"
# Operators that often come together, by the word that stands for them.
_GROUPS = {
    "movers": "unwrap pack relax unflip rectangle lightmap cut stitch update_uvs set_density "
    "orient straighten",
    "solvers": "unwrap relax rectangle cut stitch update_uvs",
    "editors": "cut stitch update_uvs set_density orient straighten",
}
_TOOLS = f"{_GROUPS['movers']} suggest_seams transfer_textures bake_textures make_low_poly".split()
_COMMANDS = "unwrap", "unflip", "pack", "update", "check"
_DEFORMERS = bind, deform, handles, bake, correct_pose, map_volume, clothes
_UNSET = {"BoolProperty": False, "StringProperty": "", "FloatProperty": 0.0}
_INTRODUCTION = f"""\
# Options

<!-- Written by `python tools/dev.py options`. -->

The UV options are saved with the scene. Those marked ² are under **Advanced**, in the part that
their heading names. Those marked ¹ are also fields of [`UVSettings`](python-api.md#whole-meshes);
there, and after [flags](batch.md#options), choices are in lower case.

The panels show `margin` in pixels, and `distortion_limit` as a stretch s. It is cosh(2 ln(1 + s)),
so 1.0672 is 20%.

Among the operators, *solvers* are {_GROUPS["solvers"].replace(" ", ", ")}.
*Editors* are {_GROUPS["editors"].replace(" ", ", ")}.
*Movers* are all of those, and pack, unflip and lightmap.
"""


def page() -> str:
    """The whole text."""
    lines = [_INTRODUCTION]
    shown = {name: option for name, option in OPTIONS.items() if option.tools}
    for section in dict.fromkeys(option.section for option in shown.values()):
        lines += [*_header(section), *(_row(k) for k in shown if shown[k].section == section), ""]
    return "\n".join([*lines, *_header("Deforming"), *_deforming_rows(), ""])


def _header(title: str) -> list[str]:
    return [f"## {title}\n", "| Option | Meaning | In scripts, with its default |", "|---|---|---|"]


def _row(name: str) -> str:
    option = OPTIONS[name]
    default = option.widget.get("initial", option.default)
    choices = [(key.upper(), *texts) for key, texts in option.choices.items()]
    argument = f"`{name}={_literal(default.upper() if choices else default)}`"
    usage = f"{argument}{'¹' * (name in SOLVER_OPTIONS)} of {_tools(name)}"
    if commands := [each for each in option.commands if each in _COMMANDS]:
        usage += f"<br>`{flag(name)}` of {', '.join(commands)}"
    label = option.label + "²" * (name not in EVERYDAY)
    return f"| {label} | {_meaning(option.help, choices)} | {usage} |"


def _tools(name: str) -> str:
    tools, groups = [tool for tool in _TOOLS if name in options_of(tool)], []
    for group, members in _GROUPS.items():
        if set(members.split()) <= set(tools):
            tools = [tool for tool in tools if tool not in members.split()]
            groups.append(f"*{group}*")
    return ", ".join(groups + tools)


def _deforming_rows() -> list[str]:
    """One for each argument. Operators that declare it alike share a row."""
    rows: dict[str, list[str]] = {}
    for operator in (each for module in _DEFORMERS for each in module.CLASSES):
        for name, declared in inspect.get_annotations(operator, eval_str=True).items():
            keys = declared.keywords
            unset = _UNSET.get(declared.function.__name__)
            choices = keys.get("items", [])
            default = keys.get("default", choices[0][0] if choices else unset)
            argument = name if default is None else f"{name}={_literal(default)}"
            row = f"| {keys['name']} | {_meaning(keys.get('description', ''), choices)}"
            rows.setdefault(f"{row} | `{argument}`", []).append(operator.bl_idname.split(".")[1])
    return [f"{row} of {', '.join(operators)} |" for row, operators in rows.items()]


def _meaning(text: str, choices: list[tuple[str, ...]]) -> str:
    if any(tip for _, _, tip in choices):
        lines = [f"**{label}** (`{key}`): {tip}" for key, label, tip in choices]
    else:
        lines = [", ".join(f"`{key}`" for key, _, _ in choices)]
    return "<br>".join(filter(None, [text, *lines]))


def _literal(value: Any) -> str:
    return f'"{value}"' if isinstance(value, str) else str(value)


if __name__ == "__main__":
    require_no_arguments("options", __doc__)
    PAGE.write_text(page(), "utf-8")
