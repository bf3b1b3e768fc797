"""Write the zips, each accepted by Blender's validator, and an index that serves them all."""

import argparse
import importlib.util
import sys
from pathlib import Path

from . import ROOT, ToolError, environment, shipping, targets, wheel_compatibility, wheels, zips

MAX_BYTES = 200_000_000


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="dev.py build", description=__doc__)
    parser.add_argument("--platform", choices=targets.PLATFORMS, help="default: all")
    parser.add_argument("--blender", type=targets.version, help="such as 4.5; default: all")
    parser.add_argument(
        "--python",
        choices=targets.NUMPY,
        help="with --blender, for a Linux distribution's Blender that is built on another Python",
    )
    parser.add_argument("-o", "--output", type=Path, default=ROOT / "dist", help="default: dist")
    parser.add_argument(
        "--no-kernels", action="store_true", help="quicker: each computer then compiles its own"
    )
    options = parser.parse_args(arguments)
    chosen = targets.select(options.platform, options.blender, options.python)
    is_standard = all(target in targets.TARGETS for target in chosen)
    # An index tells zips apart by platform and Blender, and two must not claim the same.
    folder = options.output if is_standard else options.output / f"python-{options.python}"
    for target in chosen:
        if errors := wheel_compatibility.errors(target, wheels.fetch(target)):
            raise ToolError(f"The wheels do not fit {target.name}:\n" + "\n".join(errors))
        path = zips.build(target, folder, None if options.no_kernels else _kernels(target))
        if path.stat().st_size > MAX_BYTES:
            raise ToolError(f"{path.name} is over {MAX_BYTES // 10**6} MB.")
        extension_tool("validate", path)
        print(f"{path}  {path.stat().st_size / 1e6:.0f} MB", flush=True)
    extension_tool("server-generate", "--repo-dir", folder, "--html")
    print(folder / "index.json")


def _kernels(target: targets.Target) -> Path | None:
    try:
        return shipping.compile_kernels(target)
    except shipping.CannotCompile as reason:
        print(f"{target.name} gets no kernels, so it compiles them when installed. {reason}")
        return None


def extension_tool(*arguments: str | Path) -> None:
    """Run the script behind `blender --command extension`, which comes in the `bpy` wheel."""
    spec = importlib.util.find_spec("bpy")
    assert spec and spec.origin, "dev.py installs bpy"
    script = next(Path(spec.origin).parent.glob("*/scripts/addons_core/bl_pkg/cli/blender_ext.py"))
    environment.run([sys.executable, script, *arguments], f"Blender's `{arguments[0]}` failed.")


if __name__ == "__main__":
    main()
