"""The settings of the on-disk cache of compiled kernels. Importing this loads nothing heavy."""

import os
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

VARIABLE = "FLIPFREE_CACHE"

# A zip's kernels, which are laid out like a cache.
SHIPPED = Path(__file__).parents[2] / "kernels"
# LLVM's name for the processor that they are compiled for. x86-64-v3 has AVX2 and FMA.
COMMON_PROCESSORS = {"x86_64": "x86-64-v3", "arm64": "apple-m1"}

_folder: Path | None = None
_temporary: tempfile.TemporaryDirectory[str] | None = None

# Called with the name of a kernel that is not in the cache, and the names of all that are imported.
# It may block until another process has compiled the kernel; otherwise this process compiles it.
on_miss: Callable[[str, list[str]], None] | None = None


def set_folder(folder: Path | None) -> None:
    """Cache kernels here, unless FLIPFREE_CACHE is set; None restores the default."""
    global _folder, _temporary
    if _temporary is not None:
        _temporary.cleanup()
    _folder, _temporary = folder, None


def use_temporary_folder() -> Path:
    """Cache kernels in a private folder, until this process ends or `set_folder` is called."""
    global _temporary
    _temporary = _temporary or tempfile.TemporaryDirectory(prefix="flipfree-kernels")
    return Path(_temporary.name)


def is_writable() -> bool:
    """Whether kernels can be stored. This creates the folder."""
    # Not `tempfile`, which on Windows tries name after name when permission is denied.
    probe = folder() / f"probe-{os.urandom(8).hex()}"
    try:
        probe.parent.mkdir(parents=True, exist_ok=True)
        probe.write_bytes(b"\0")
        probe.unlink(missing_ok=True)
    except OSError:
        return False
    return True


def folder() -> Path:
    """The cache's folder. The default is per user, because the package's may be read-only."""
    if _temporary is not None:
        return Path(_temporary.name)
    if override := os.environ.get(VARIABLE):
        return Path(override)
    if _folder is not None:
        return _folder
    try:
        return Path(_user_caches()) / "flipfree"
    except RuntimeError:  # an account with no home folder
        return use_temporary_folder()


def _user_caches() -> Path | str:
    if sys.platform == "win32":
        return os.environ.get("LOCALAPPDATA") or Path.home() / "AppData" / "Local"
    if sys.platform == "darwin":
        return Path.home() / "Library" / "Caches"
    return os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache"
