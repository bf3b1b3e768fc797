"""Call Blender's file operators, with errors that name the cause."""

from pathlib import Path
from typing import Any

import bpy

from ...solver.errors import UserError
from .. import shutdown


def load(operator: Any, path: Path, **options: Any) -> None:
    """Replace Blender's scene with a file."""
    shutdown.register()
    bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)
    try:
        call(operator, path, **options)
    except RuntimeError as error:
        lines = [k for k in str(error).strip().splitlines() if k and not k.startswith("Location:")]
        reason = lines[-1].removeprefix("Error: ").rstrip(".")
        raise UserError(f"The file is truncated, damaged or unsupported: {reason}") from error


def call(operator: Any, path: Path, **options: Any) -> None:
    """Run an importer or exporter, with those of the options that this Blender knows."""
    try:
        known = operator.get_rna_type().properties.keys()
    except KeyError:
        raise UserError(f"This Blender lacks {operator.idname_py()}, for this format") from None
    chosen = {name: value for name, value in options.items() if name in known}
    if operator(filepath=str(path), **chosen) != {"FINISHED"}:
        raise RuntimeError(f"Blender's {operator.idname_py()} gave up")
