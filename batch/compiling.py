"""`flipfree compile`: fill the kernel cache, so that no later run has to."""

import pkgutil
import sys
from importlib import import_module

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

    for module in pkgutil.walk_packages(formats.__path__, f"{formats.__name__}."):
        if not module.name.startswith(f"{formats.__name__}.usd."):  # which needs pxr, and has none
            import_module(module.name)
    for kernel in KERNELS:
        if kernel.name.startswith(f"{formats.__name__}."):
            kernel.load()
    print(printable(f'The kernels are compiled, in "{cache.folder()}".'))
    return 0


def _fail(message: str) -> int:
    print(*map(printable, message.splitlines()), sep="\n", file=sys.stderr)
    return 1
