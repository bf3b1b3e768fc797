"""Compiling any kernels that the zip lacks, and explaining why the solver cannot load."""

import atexit
import os
import sys
import traceback
from collections.abc import Callable
from pathlib import Path

import bpy

from ..solver.errors import UserError
from ..solver.runtime import cache
from ..solver.runtime.progress import Progress
from ..solver.runtime.warmup import LIBRARIES, Warmup

PACKAGE = __name__.rsplit(".", 2)[0]
_IS_EXTENSION = PACKAGE.startswith("bl_ext.")
_EXTENSIONS = bpy.utils.user_resource("EXTENSIONS")

warmup: Warmup | None = None
_import_failure = ""
_lacks_kernel = False  # whether a tool has called one that is neither shipped nor cached


def prepare() -> None:
    """Start compiling, unless that is done or under way. After a failure, this tries again."""
    global warmup
    # Headless, and with the user's own cache folder, kernels compile on first use instead.
    if bpy.app.background and os.environ.get(cache.VARIABLE):
        return
    if warmup is None or (warmup.done and warmup.failure):
        prune = _IS_EXTENSION and not os.environ.get(cache.VARIABLE)
        warmup = Warmup(prune, expected=["uv.tools.unwrap"])


def wait(progress: Progress) -> None:
    """On a job's thread: if the solver is being compiled, block until it is known to load."""
    if (current := warmup) is not None and not cache.SHIPPED.is_dir():
        current.wait_for_libraries(progress.check)
        _require_success(current)


def wait_for_kernel(name: str, imported: list[str], check: Callable[[], None]) -> None:
    """On any thread of a job: block until this kernel can be loaded without compiling."""
    global _lacks_kernel
    _lacks_kernel = True
    if (current := warmup) is not None:
        current.wait_for_kernel(name, imported, check)
        _require_success(current)


def is_compiling() -> bool:
    """Whether child processes are compiling, so that a tool may have to wait for them."""
    return warmup is not None and warmup.compiling


def stage_text(stage: str) -> str:
    """A job's stage for the status bar, with the reason for its being slow, if there is one."""
    return (stage or "Starting") + (" (compiling the solver, only once)" if is_compiling() else "")


def failed_to_import(error: ImportError) -> UserError:
    """Record a job's failure to load the solver, for the panel, and return the error to report."""
    global _import_failure
    _import_failure = "".join(traceback.format_exception(error)).strip()
    return UserError(". ".join(explanation()))


def failure() -> str:
    """The traceback of any failure to load the solver, or to compile kernels that are needed."""
    is_needed = _lacks_kernel or not cache.SHIPPED.is_dir()
    return _import_failure or (warmup.failure if warmup and is_needed else "")


def explanation() -> tuple[str, ...]:
    """The cause of the failure and its remedy, as two sentences; empty if there was none."""
    if not failure():
        return ()
    cause = failure().splitlines()[-1].rstrip(".")
    return f"The solver cannot load ({cause})", _remedy(cause)


def libraries() -> dict[str, tuple[str, str]]:
    """For each library that is installed, its version and folder, without importing it."""
    from importlib import metadata

    found = {}
    for name in LIBRARIES:
        if (library := next(iter(metadata.distributions(name=name)), None)) is not None:
            found[name] = library.version, str(library.locate_file(""))
    return found


def manifest() -> dict:
    """The extension's manifest; empty where it was installed as a Python package without one."""
    import tomllib

    path = Path(__file__).parent.parent / "blender_manifest.toml"
    return tomllib.loads(path.read_text("utf-8")) if path.is_file() else {}


def _require_success(current: Warmup) -> None:
    """Headless, there is no window to freeze, so this process may try to compile instead."""
    if current.failure and not bpy.app.background:
        raise UserError(". ".join(explanation()))


def _remedy(cause: str) -> str:
    if cause.startswith(("PermissionError", "FileNotFoundError")) and not cache.is_writable():
        return f'Make "{cache.folder()}" writable, or set {cache.VARIABLE} to a folder that is'
    found = libraries()
    bundled = dict(Path(wheel).name.split("-")[:2] for wheel in manifest().get("wheels", ()))
    for name in LIBRARIES:
        if name not in found:
            return f"{name} is missing: install the Flip-Free zip for this system and this Blender"
        version, folder = found[name]
        # All extensions share one folder of wheels, where a NumPy would shadow Blender's own.
        is_shared = _IS_EXTENSION and Path(folder).is_relative_to(_EXTENSIONS)
        if (version != bundled[name]) if name in bundled else (name == "numpy" and is_shared):
            return (
                f"Another add-on has installed {name} {version}, which clashes: "
                "remove that add-on, reinstall Flip-Free and restart Blender"
            )
    return "Restart Blender. If that fails, reinstall Flip-Free, or report it with Copy Diagnostics"


def register() -> None:
    if _IS_EXTENSION:  # Blender removes this folder with the extension
        cache.set_folder(Path(bpy.utils.extension_path_user(PACKAGE)) / "kernels")
    atexit.register(unregister)
    # A command or a plain script may never solve anything: there, the first job starts it.
    if not bpy.app.background or (_IS_EXTENSION and not {"-c", "--command"} & set(sys.argv)):
        prepare()


def unregister() -> None:
    global warmup, _import_failure, _lacks_kernel
    atexit.unregister(unregister)
    if warmup is not None:
        warmup.stop()
    warmup, _import_failure, _lacks_kernel = None, "", False
    cache.set_folder(None)
