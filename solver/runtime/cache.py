"""The settings of the on-disk cache of compiled kernels. Importing this loads nothing heavy."""

import os
import sys
from collections.abc import Callable
from pathlib import Path

VARIABLE = "FLIPFREE_CACHE"

_folder: Path | None = None

# Called with the name of a kernel that is not in the cache, and the names of all that are imported.
# It may block until another process has compiled the kernel; otherwise this process compiles it.
on_miss: Callable[[str, list[str]], None] | None = None


def set_folder(folder: Path | None) -> None:
    """Cache kernels here, unless FLIPFREE_CACHE is set; None restores the default."""
    global _folder
    _folder = folder


def folder() -> Path:
    """The cache's folder. The default is per user, because the package's may be read-only."""
    if override := os.environ.get(VARIABLE):
        return Path(override)
    if _folder is not None:
        return _folder
    if sys.platform == "win32":
        home = os.environ.get("LOCALAPPDATA") or Path.home() / "AppData" / "Local"
    elif sys.platform == "darwin":
        home = Path.home() / "Library" / "Caches"
    else:
        home = os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache"
    return Path(home) / "flipfree"
