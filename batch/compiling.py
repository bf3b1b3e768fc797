"""`flipfree compile`: fill the kernel cache, so that no later run has to."""

import pkgutil
import sys
from importlib import import_module
from types import ModuleType

from ..solver.runtime import cache
from ..solver.runtime.warmup import Warmup
from . import formats
from .task import printable


def compile_kernels() -> int:
    """Compile the solver's kernels and the parsers'. Returns the exit status."""
    if not cache.is_writable():
        remedy = f"Set {cache.VARIABLE} to a folder that is writable"
        return _fail(f'Kernels cannot be cached in "{cache.folder()}". {remedy}')
    warmup = Warmup()
    try:
        warmup.wait()
    finally:
        warmup.stop()
    if warmup.failure:
        return _fail(f"The kernels could not be compiled:\n{warmup.failure}")
    from ..solver.runtime.kernels import KERNELS

    import_all(formats)
    for kernel in KERNELS:
        if kernel.name.startswith(f"{formats.__name__}."):
            kernel.load()
    print(printable(f'The kernels are compiled, in "{cache.folder()}".'))
    return 0


def import_all(package: ModuleType) -> None:
    """Import every module of a package that may have kernels."""
    for module in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
        if not module.name.startswith(f"{formats.__name__}.usd."):  # which needs pxr, and has none
            import_module(module.name)


def _fail(message: str) -> int:
    print(*map(printable, message.splitlines()), sep="\n", file=sys.stderr)
    return 1
