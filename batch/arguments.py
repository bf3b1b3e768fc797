"""The parser of the command line."""

import argparse
from collections.abc import Callable
from dataclasses import fields
from pathlib import Path
from typing import Any

from ..solver.defaults import ENERGIES, METHODS
from ..solver.errors import InputError
from ..solver.uv.settings import MAX_MARGIN, MAX_TILES, UVSettings, margin_for_resampling
from .task import FileTask

_DEFAULTS = UVSettings()
_NOT_FOR_LIGHTMAPS = {
    name: f"--{name.replace('_', '-')}"
    for name in ("keep_textures", "tiles", "density", "rotation", "stacks", "effort", "pack_shape")
} | {"group": "--per-material"}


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
    check = _command(commands, "check", "fail on flips, and on islands that overlap themselves")

    for command in (unwrap, unflip, pack):
        add = command.add_argument
        add("-o", "--output", type=Path, required=True, metavar="OUT", help="a folder, or a file")
        add("--overwrite", action="store_true", help="let an output replace its own input")
        versions = "save a .blend of another version as this Blender's, even over itself"
        add("--allow-version-change", action="store_true", help=versions)
        overlap = "let an island overlap itself"
        add("--allow-overlap", dest="prevent_overlap", action="store_false", help=overlap)
    for command in (unwrap, pack):
        _packing_options(command)
    for command in (unwrap, unflip):
        add = command.add_argument
        add("--trace", action="store_true", help="plot the solve's convergence in NAME.trace.svg")
        add("--energy", choices=ENERGIES, default=_DEFAULTS.energy, help="default: %(default)s")
        add("--method", choices=METHODS, default="auto", help="admm: the paper's alone")

    remake = "also lay collapsed and projected faces out anew"
    unflip.add_argument("--remake", action="store_true", help=remake)

    add = unwrap.add_argument
    add(
        "--cuts",
        choices=("needed", "auto", "none"),
        default=_DEFAULTS.cuts,
        help="add seams only where needed (the default), also to lower distortion, or never",
    )
    add(
        "--distortion-limit",
        type=_number(float, lambda value: value > 1, "above 1"),
        default=_DEFAULTS.distortion_limit,
        metavar="X",
        help="what `--cuts auto` aims for (default: %(default)s)",
    )
    lightmap = "make the map Lightmap for baked light, by default for 128 pixels, 2 apart"
    add("--lightmap", action="store_true", help=lightmap)
    add(
        "--ignore-uv-seams",
        dest="uv_seams",
        action="store_false",
        help="do not take the borders of the old UV islands as seams",
    )

    add = check.add_argument
    add("--strict", action="store_true", help="also fail on mirrored, stacked or collapsed faces")
    add("-o", "--output", type=Path, default=Path(), metavar="OUT", help="a folder for --picture")
    fraction = _number(_fraction, lambda value: 0 <= value <= 1, "from 0 to 1, or to 100%")
    for flag, meaning in {
        "--max-flipped": "the most of the surface that may be flipped",
        "--max-overlap": "the most of the surface that may overlap its own island",
        "--min-coverage": "the least of their tiles that the islands must cover",
    }.items():
        add(flag, type=fraction, default=0.0, metavar="X", help=f"{meaning}, as 0.01 or 1%%")
    add("--min-padding", type=_POSITIVE, default=0.0, metavar="PX", help="between islands")
    return root


def settings(options: argparse.Namespace) -> dict[str, Any]:
    """The fields of `UVSettings` that the options give. An `InputError` if they do not agree."""
    _complete(options)
    given: dict[str, Any] = {f.name: getattr(options, f.name, None) for f in fields(UVSettings)}
    if (pixels := getattr(options, "margin_px", None)) is not None:
        given["margin"] = pixels / options.texture_size
    if given["density"]:
        given["density"] /= options.texture_size
    if isinstance(given["tiles"], int):
        given["tiles"], given["tile_count"] = "count", given["tiles"]
    given["upright"] = given["cuts"] != "auto" and given["rotation"] is None
    given = {name: value for name, value in given.items() if value is not None}
    margin = UVSettings(**given).margin
    if getattr(options, "keep_textures", False):
        given["margin"] = margin_for_resampling(margin, options.texture_size)
    return given


def _complete(options: argparse.Namespace) -> None:
    """Fill in the defaults that depend on other options."""
    is_lightmap, given = getattr(options, "lightmap", False), vars(options)
    if is_lightmap:
        if fixed := [flag for name, flag in _NOT_FOR_LIGHTMAPS.items() if given[name]]:
            raise InputError(f"--lightmap makes its own layout, and does not take {fixed[0]}")
        options.cuts, options.per_object, options.uv_seams = "auto", True, False
        if options.margin is None and options.margin_px is None:
            options.margin_px = 1
    if given.get("keep_textures") and options.per_object and options.group:
        raise InputError("--keep-textures takes --per-object or --per-material, but not both")
    if options.uv_map is None:
        options.uv_map = "Lightmap" * is_lightmap
    options.texture_size = options.texture_size or (128 if is_lightmap else FileTask.texture_size)


def _packing_options(command: argparse.ArgumentParser) -> None:
    add, margins = command.add_argument, command.add_mutually_exclusive_group()
    margins.add_argument(
        "--margin",
        type=_number(float, lambda value: 0 <= value <= MAX_MARGIN, f"from 0 to {MAX_MARGIN}"),
        help=f"around each island, as a fraction of the tile (default: {_DEFAULTS.margin})",
    )
    pixels = _number(float, lambda value: value >= 0, "0 or more")
    margins.add_argument("--margin-px", type=pixels, metavar="PX", help="the same, in pixels")
    add("--keep-textures", action="store_true", help="resample the images into the new layout")
    leave = "with --keep-textures, go ahead even if some images or readers cannot be followed"
    add("--leave-the-rest", dest="leave_unfollowed", action="store_true", help=leave)
    directx = "with --keep-textures, normal maps have green down unless the file says otherwise"
    add("--directx-normals", action="store_true", help=directx)
    add("--effort", choices=("quick", "thorough"), help="how long to search for a tight layout")
    add("--tiles", type=_tiles, metavar="N", help="how many UDIM tiles; or needed, or current")
    add("--density", type=_POSITIVE, metavar="PX", help="pixels per metre (default: the most)")
    add("--same-density", action="store_true", help="across images and current tiles")
    for flag, choices, meaning in (
        ("--rotation", ("any", "right_angles", "none"), "how islands may be turned"),
        ("--pack-shape", ("exact", "box"), "box: each island keeps its whole bounding box"),
        ("--stacks", ("keep", "separate", "find", "find_aside"), "islands on top of each other"),
    ):
        add(flag, choices=choices, type=lambda text: text.replace("-", "_"), help=meaning)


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
    add(
        "--uv-map",
        metavar="NAME",
        help="the map to work on; unwrap makes it if need be",
    )
    at_least_one = _number(int, lambda value: value >= 1, "1 or more")
    size = f"the pixels across an image (default: {FileTask.texture_size})"
    add("--texture-size", type=at_least_one, metavar="PX", help=size)
    add("--jobs", type=at_least_one, default=1, metavar="N", help="files at once (default: 1)")
    return command


def _number(
    convert: Callable[[str], float], allowed: Callable[[float], bool], rule: str
) -> Callable[[str], float]:
    def number(text: str) -> float:
        if not allowed(value := convert(text)):
            raise argparse.ArgumentTypeError(f"must be {rule}, not {text}")
        return value

    return number


def _fraction(text: str) -> float:
    return float(text[:-1]) / 100 if text.endswith("%") else float(text)


def _tiles(text: str) -> float | str:
    count = _number(int, lambda value: 1 <= value <= MAX_TILES, f"from 1 to {MAX_TILES}")
    return text if text in ("needed", "current") else count(text)


_POSITIVE = _number(float, lambda value: 0 < value < float("inf"), "above 0")
