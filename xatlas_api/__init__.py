"""The interface of the PyPI package xatlas, version 0.0.11, on Flip-Free's solver.

Replace `import xatlas` by `from flipfree import xatlas`. Names are imported on first use.
"""

from importlib import import_module
from typing import Any

_HOMES = {
    "Atlas": "atlas",
    "Chart": "atlas",
    "ChartOptions": "options",
    "ChartType": "atlas",
    "PackOptions": "options",
    "export": "obj",
    "parametrize": "atlas",
}

__all__ = list(_HOMES)
__version__ = "0.0.11"  # of the interface


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_HOMES[name]}", __name__), name)


def __dir__() -> list[str]:
    return __all__
