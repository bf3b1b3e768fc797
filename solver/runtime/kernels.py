"""Compiled kernels, each with one signature, read from its annotations.

Compiling holds the GIL, so it must never happen unannounced inside Blender. With one signature a
kernel, a child process can compile all there is to compile, and an array of the wrong type or
layout is a `TypeError` instead of a frozen window.
"""

import hashlib
import inspect
import platform
import sys
import threading
from collections.abc import Callable
from functools import cache as memoised
from pathlib import Path
from types import ModuleType
from typing import Any, Generic, ParamSpec, TypeVar, cast, get_type_hints

import llvmlite.binding
import numba
from numba.core import caching
from numba.core.dispatcher import Dispatcher

from . import cache

P = ParamSpec("P")
R = TypeVar("R")
F = TypeVar("F", bound=Callable[..., Any])

# Division without a check for zero and fused multiply-adds let loops vectorise. Infinities and
# NaNs keep their meaning, and sums their order.
_OPTIONS: dict[str, Any] = {
    "error_model": "numpy",
    "fastmath": {"contract", "nsz"},
    "no_cfunc_wrapper": True,
}
_SCALARS = {int: "int64", float: "float64", bool: "boolean"}

KERNELS: list["Kernel[..., Any]"] = []


class Kernel(Generic[P, R]):
    """A function that Python calls without the GIL. It loads, or compiles, on its first call."""

    def __init__(self, function: Callable[P, R]) -> None:
        self.function = function
        self._compiled: Callable[P, R] | None = None
        self._lock = threading.Lock()
        KERNELS.append(self)

    def __call__(self, *args: P.args, **kwargs: P.kwargs) -> R:
        return (self._compiled or self.load())(*args, **kwargs)

    def load(self) -> Callable[P, R]:
        """Load the machine code from the cache; compile and store it if it is not there."""
        with self._lock:
            if self._compiled is None:
                dispatcher = numba.njit(nogil=True, **_OPTIONS)(self.function)
                dispatcher._cache = _Cache(self.function)
                dispatcher.compile(self._signature())
                dispatcher.disable_compile()
                self._compiled = dispatcher
            return self._compiled

    def _signature(self) -> str:
        hints = get_type_hints(self.function, include_extras=True)
        arguments = [hints[name] for name in inspect.signature(self.function).parameters]
        return f"({', '.join(_SCALARS.get(hint) or hint.__metadata__[0] for hint in arguments)},)"


def kernel(function: Callable[P, R]) -> Kernel[P, R]:
    """Compile a function whose arguments are int, float, bool or the numbered array types."""
    return Kernel(function)


def inline(function: F) -> F:
    """A small function for kernels to call, which always becomes part of their loop."""
    return cast(F, numba.njit(forceinline=True, **_OPTIONS)(function))


def subroutine(function: F) -> F:
    """A larger function for kernels to call."""
    return cast(F, numba.njit(**_OPTIONS)(function))


def _sources(module: ModuleType, seen: dict[str, ModuleType]) -> None:
    """Collect a module and those whose compiled functions it imports, by name or whole."""
    seen[module.__name__] = module
    for value in vars(module).values():
        if isinstance(value, Dispatcher):
            value = sys.modules[value.py_func.__module__]
        ours = isinstance(value, ModuleType) and value.__name__.startswith(_SOLVER)
        if ours and value.__name__ not in seen:
            _sources(value, seen)


_SOLVER = __name__.rsplit(".", 2)[0]


@memoised
def _fingerprint(module_name: str) -> str:
    """A digest of all that a module's machine code depends on.

    numba's own key misses a change in a function imported from another file, and the name that
    the package is loaded under, which differs between Blender and plain Python.
    """
    modules = {__name__: sys.modules[__name__]}
    _sources(sys.modules[module_name], modules)
    machine = platform.machine(), llvmlite.binding.get_host_cpu_name()
    digest = hashlib.sha256(
        repr((module_name, numba.__version__, sys.version_info[:3], machine)).encode()
    )
    for name in sorted(modules):
        digest.update(Path(inspect.getfile(modules[name])).read_bytes())
    return digest.hexdigest()[:16]


class _Locator(caching._CacheLocator):
    def __init__(self, function: Callable[..., Any]) -> None:
        self._fingerprint = _fingerprint(function.__module__)
        self._py_file = inspect.getfile(function)

    def get_cache_path(self) -> str:
        return str(cache.folder() / self._fingerprint)

    def get_source_stamp(self) -> str:
        return self._fingerprint

    def get_disambiguator(self) -> str:
        return "0"

    @classmethod
    def from_function(cls, py_func: Callable[..., Any], py_file: str) -> "_Locator":
        return cls(py_func)


class _CacheImplementation(caching.CompileResultCacheImpl):
    _locator_classes: list[Any] = [_Locator]


class _Cache(caching.FunctionCache):
    _impl_class = _CacheImplementation
