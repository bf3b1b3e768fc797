"""Where compiled kernels are kept between runs. Importing this loads nothing heavy."""

import os
import sys
from pathlib import Path

VARIABLE = "FLIPFREE_CACHE"

_chosen: Path | None = None


def set_folder(folder: Path | None) -> None:
    """Keep kernels here, unless the environment says otherwise; None restores the default."""
    global _chosen
    _chosen = folder


def folder() -> Path:
    """The cache: the user's own, because the package's folder may be read-only."""
    if override := os.environ.get(VARIABLE):
        return Path(override)
    if _chosen is not None:
        return _chosen
    if sys.platform == "win32":
        home = os.environ.get("LOCALAPPDATA") or Path.home() / "AppData" / "Local"
    elif sys.platform == "darwin":
        home = Path.home() / "Library" / "Caches"
    else:
        home = os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache"
    return Path(home) / "flipfree"
