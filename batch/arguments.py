"""The parser of the command line."""

import argparse
from collections.abc import Callable
from pathlib import Path

from ..solver.defaults import ENERGIES, METHODS
from ..solver.uv.settings import MAX_MARGIN, MAX_TILES, UVSettings

_DEFAULTS = UVSettings()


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
    check = _command(commands, "check", "fail on flips, and on islands that overlap themselves")

    for command in (unwrap, unflip):
        add = command.add_argument
        add("-o", "--output", type=Path, required=True, metavar="OUT", help="a folder, or a file")
        add("--overwrite", action="store_true", help="let an output replace its own input")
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
    add(
        "--margin",
        type=_number(float, lambda value: 0 <= value <= MAX_MARGIN, f"from 0 to {MAX_MARGIN}"),
        default=_DEFAULTS.margin,
        help="around each island, as a fraction of the tile (default: %(default)s)",
    )
    add(
        "--effort",
        choices=("quick", "thorough"),
        default=_DEFAULTS.effort,
        help="how long to search for a tight layout (default: %(default)s)",
    )
    add(
        "--tiles",
        dest="tile_count",
        type=_number(int, lambda value: 1 <= value <= MAX_TILES, f"from 1 to {MAX_TILES}"),
        default=_DEFAULTS.tile_count,
        metavar="N",
        help="how many UDIM tiles to fill (default: %(default)s)",
    )
    add(
        "--allow-overlap",
        dest="prevent_overlap",
        action="store_false",
        help="let an island overlap itself",
    )
    add(
        "--ignore-uv-seams",
        dest="uv_seams",
        action="store_false",
        help="do not take the borders of the old UV islands as seams",
    )

    add = check.add_argument
    add("--strict", action="store_true", help="also fail on mirrored, stacked or collapsed faces")
    add("-o", "--output", type=Path, default=Path(), metavar="OUT", help="a folder for --picture")
    return root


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
    at_least_one = _number(int, lambda value: value >= 1, "1 or more")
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
