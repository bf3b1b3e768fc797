"""The parser of the command line."""

import argparse
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

from ..solver.errors import InputError
from ..solver.uv import settings as declared
from ..solver.uv.option import POSITIVE, Bounds, between
from ..solver.uv.settings import OPTIONS, SOLVER_OPTIONS, ModelSettings, UVSettings
from .formats import FORMATS


def parser() -> argparse.ArgumentParser:
    """Options that are fields of `UVSettings` or `FileTask` are stored under the field's name."""
    root = argparse.ArgumentParser(
        prog="flipfree",
        description="Give models flip-free UVs, or check the UVs they have.",
        epilog="Exit status: 0 if all files are fine, 1 if any failed, 2 for a wrong command line.",
    )
    commands = root.add_subparsers(dest="command", required=True)
    unwrap = _command(commands, "unwrap", "make new UVs, and pack them")
    unflip = _command(commands, "unflip", "repair flipped faces, moving the rest the least")
    pack = _command(commands, "pack", "move, turn and scale the islands to fill their tiles")
    update = _command(commands, "update", "give UVs to new or spoilt faces, and keep all others")
    check = _command(commands, "check", "fail on flips, and on islands that overlap themselves")
    compiling = "compile the solver now, as in a container's build step, and not on first use"
    commands.add_parser("compile", help=compiling, description=compiling)

    for command in (unwrap, unflip, pack, update):
        add = command.add_argument
        add("-o", "--output", type=Path, required=True, metavar="OUT", help="a folder, or a file")
        add("--overwrite", action="store_true", help="let an output replace its own input")
        versions = "save a .blend of another version as this Blender's, even over itself"
        add("--allow-version-change", action="store_true", help=versions)
    for command in (unwrap, pack):
        add = command.add_argument
        pixels = _number(float, Bounds("0 or more", lambda value: value >= 0))
        add("--margin-px", type=pixels, metavar="PX", help="--margin, in pixels")
        add("--tiles", type=_tiles, metavar="N", help="how many UDIM tiles; or needed, or current")
    for command in (unwrap, unflip):
        trace = "plot the solve's convergence in NAME.trace.svg"
        command.add_argument("--trace", action="store_true", help=trace)

    add = unwrap.add_argument
    lightmap = "make the map Lightmap for baked light, by default for 128 pixels, 2 apart"
    add("--lightmap", action="store_true", help=lightmap)
    bake = "bake this model's colour, images and shape into a new material; it may be IN itself"
    add("--bake-from", metavar="HIGH", help=bake)
    ignore = "do not take the borders of the old UV islands as seams"
    add("--ignore-uv-seams", dest="uv_seams", action="store_false", help=ignore)

    add = check.add_argument
    add("--strict", action="store_true", help="also fail on mirrored, stacked or collapsed faces")
    add("-o", "--output", type=Path, default=Path(), metavar="OUT", help="a folder for --picture")
    fraction = _number(_fraction, between(0, 1)._replace(text="from 0 to 1, or to 100%"))
    for flag, meaning in {
        "--max-flipped": "the most of the surface that may be flipped",
        "--max-overlap": "the most of the surface that may overlap its own island",
        "--min-coverage": "the least of their tiles that the islands must cover",
    }.items():
        add(flag, type=fraction, default=0.0, metavar="X", help=f"{meaning}, as 0.01 or 1%%")
    pixels = _number(float, POSITIVE)
    add("--min-padding", type=pixels, default=0.0, metavar="PX", help="between islands")
    return root


def with_joined_axes(words: Sequence[str]) -> list[str]:
    """`--front -y` as `--front=-y`, since argparse would take that axis for a flag."""
    joined: list[str] = []
    for word in words:
        if joined[-1:] in (["--front"], ["--up"]) and word in OPTIONS["front"].choices:
            joined[-1] += f"={word}"
        else:
            joined.append(word)
    return joined


def flag(name: str) -> str:
    """The flag of a declared option. One that is on by default is turned off by it."""
    option = OPTIONS[name]
    return option.flag or f"--{'no-' * (option.default is True)}{name.replace('_', '-')}"


def given(options: argparse.Namespace, names: Iterable[str]) -> dict[str, Any]:
    """Those of these options that have a value."""
    return {name: value for name in names if (value := getattr(options, name, None)) is not None}


def settings(options: argparse.Namespace) -> dict[str, Any]:
    """The fields of `UVSettings` that the options give. An `InputError` if they do not agree."""
    if len(given(options, ["margin", "margin_px"])) > 1:
        raise InputError("--margin-px is not allowed with --margin")
    if getattr(options, "lightmap", False):
        _complete_lightmap(options)
    model, found = (
        ModelSettings(**given(options, vars(ModelSettings()))),
        given(options, SOLVER_OPTIONS),
    )
    if model.keep_textures and options.per_object and options.group:
        raise InputError("--keep-textures takes --per-object or --per-material, but not both")
    if model.merge_textures and (options.per_object or options.group or not model.keep_textures):
        raise InputError(
            "--merge-textures needs --keep-textures, and takes no --per-object or --per-material"
        )
    if model.align != "none" and not (options.lightmap and options.density):
        raise InputError("--align needs --lightmap and --density")
    if model.merge_materials and not model.merge_textures:
        raise InputError("--merge-materials needs --merge-textures")
    if bakes := getattr(options, "bake_from", None) is not None:
        _check_bake(options)
    elif model.ambient_occlusion:
        raise InputError("--ambient-occlusion needs --bake-from")
    if (pixels := getattr(options, "margin_px", None)) is not None:
        found["margin"] = pixels / model.texture_size
    if "density" in found:
        found["density"] /= model.texture_size
    if isinstance(found.get("tiles"), int):
        found["tiles"], found["tile_count"] = "count", found["tiles"]
    if found.get("cuts") == "auto":
        found |= declared.AUTO_UNWRAP
    if "rotation" in found:
        found["upright"] = False
    margin = UVSettings(**found).margin
    if model.keep_textures or bakes:
        found["margin"] = declared.margin_for_resampling(margin, model.texture_size)
    return found


def _check_bake(options: argparse.Namespace) -> None:
    switches = {"--lightmap": "lightmap", "--per-object": "per_object", "--per-material": "group"}
    flags = [key for key, name in switches.items() if getattr(options, name)]
    if flags := [*flags, *map(flag, given(options, ["keep_textures", "tiles", "uv_map"]))]:
        raise InputError(f"--bake-from makes one material on the main UVs, and takes no {flags[0]}")
    high = Path(options.bake_from)
    if not high.is_file() or high.suffix.lower() not in FORMATS:
        raise InputError(f'--bake-from takes a model file, and "{high}" is none')


def _complete_lightmap(options: argparse.Namespace) -> None:
    """Fill in the defaults of the Lightmap tool."""
    fixed: tuple[str, ...]
    fixed = "keep_textures", "tiles", "rotation", "stacks", "effort", "pack_shape"
    fixed += "surface_type", "front", "cut_sharp", "cut_materials", "symmetry"
    fixed += "keep_detail", "hidden_density", "together"
    fixed += "region_left", "region_right", "region_bottom", "region_top"
    if flags := [*map(flag, given(options, fixed)), *["--per-material"] * bool(options.group)]:
        raise InputError(f"--lightmap makes its own layout, and does not take {flags[0]}")
    options.cuts, options.uv_seams = declared.LIGHTMAP["cuts"], False
    options.per_object = options.per_object or not options.density
    options.texture_size = options.texture_size or ModelSettings.resolution
    if options.uv_map is None:
        options.uv_map = ModelSettings.lightmap_name
    if not given(options, ["margin", "margin_px"]):
        options.margin = declared.lightmap_margin(options.texture_size, ModelSettings.padding)


def _add_declared(command: argparse.ArgumentParser, name: str) -> None:
    """Its flag, whose value is None unless it is given."""
    option = OPTIONS[name]
    text, default = option.help.replace("%", "%%"), option.default
    arguments: dict[str, Any] = {"metavar": "NAME"}
    if isinstance(default, bool):
        arguments = {"action": "store_const", "const": not default}
        text = f"turn off: {text}" if default else text
    elif option.choices:
        arguments = {"choices": list(option.choices), "type": _choice}
    elif option.bounds:
        convert = int if isinstance(default, int) else float
        arguments = {"type": _number(convert, option.bounds), "metavar": "X"}
    text += f" (default: {default})" if default and default is not True else ""
    command.add_argument(flag(name), dest=name, help=text, **arguments)


def _command(
    commands: "argparse._SubParsersAction[argparse.ArgumentParser]", name: str, description: str
) -> argparse.ArgumentParser:
    command = commands.add_parser(name, help=description, description=description)
    add = command.add_argument
    add(
        "inputs",
        type=Path,
        nargs="+",
        metavar="IN",
        help="OBJ, glTF, FBX, PLY, STL, USD or .blend files, or folders of them",
    )
    add("--json", action="store_true", help="print the reports as JSON")
    add("--picture", action="store_true", help="draw layout and checkerboard in NAME.uv.png")
    add("--per-object", action="store_true", help="give each object a UV tile of its own")
    per_material = "give each material an image of its own"
    add("--per-material", dest="group", action="store_const", const="material", help=per_material)
    jobs = _number(int, Bounds("1 or more", lambda value: value >= 1))
    add("--jobs", type=jobs, default=1, metavar="N", help="files at once (default: 1)")
    for each, option in OPTIONS.items():
        if name in option.commands:
            _add_declared(command, each)
    return command


def _number(convert: Callable[[str], float], bounds: Bounds | None) -> Callable[[str], float]:
    def number(text: str) -> float:
        value = convert(text)
        if bounds and not bounds.allows(value):
            raise argparse.ArgumentTypeError(f"must be {bounds.text}, not {text}")
        return value

    return number


def _choice(text: str) -> str:
    """A hyphen may stand for an underscore, but for the sign of an axis."""
    return text[:1] + text[1:].replace("-", "_")


def _fraction(text: str) -> float:
    return float(text[:-1]) / 100 if text.endswith("%") else float(text)


def _tiles(text: str) -> float | str:
    count = _number(int, OPTIONS["tile_count"].bounds)
    return text if text in ("needed", "current") else count(text)
