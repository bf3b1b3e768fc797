"""Decorators for numba kernels, each of which has one signature, read from its annotations.

Compiling holds the GIL, so it must never happen unexpectedly inside Blender. Fixed signatures let a
child process compile any kernel by its name, and make an array of the wrong type or layout a
`TypeError` instead of a frozen window. The one exception is an int32 array where int64 is declared:
that is NumPy 1's default integer on Windows, so it is widened.
"""

import inspect
import threading
from collections.abc import Callable
from functools import cached_property
from pathlib import Path
from types import ModuleType
from typing import Any, Generic, ParamSpec, TypeVar, cast, get_type_hints

import numba
import numpy as np

from . import cache, machine_code  # first, as it refuses other versions of numba
from .borrowing import BorrowingCompiler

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
    """A compiled function that releases the GIL. It loads, or compiles, on its first call."""

    def __init__(self, function: Callable[P, R]) -> None:
        self.function = function
        self.name = f"{function.__module__}.{function.__code__.co_qualname}"
        self.file: Path | None = None  # that it was loaded from, unless this process compiled it
        self._compiled: Callable[P, R] | None = None
        self._int64_args: list[int] = []  # the positions of the int64 arrays
        self._lock = threading.Lock()
        KERNELS.append(self)

    def __call__(self, *args: P.args, **kwargs: P.kwargs) -> R:
        compiled: Callable[..., R] = self._compiled or self.load()
        narrow = [k for k in self._int64_args if k < len(args) and _is_int32_array(args[k])]
        if not narrow:
            return compiled(*args, **kwargs)
        inputs: list[Any] = list(args)
        before = {k: inputs[k].copy() for k in narrow}
        widened = [before[k].astype(np.int64) if k in before else a for k, a in enumerate(inputs)]
        result = compiled(*widened, **kwargs)
        for k in narrow:  # only what this call wrote: other threads may be filling the rest
            if (written := widened[k] != before[k]).any():
                inputs[k][written] = widened[k][written]
        return result

    def load(self) -> Callable[P, R]:
        """Load the shipped or cached machine code; compile and store it if there is none."""
        with self._lock:
            if self._compiled is None:
                dispatcher = _dispatcher(self.function, nogil=True)
                types, self.file = self._argument_types(), machine_code.load(dispatcher)
                if self.file is None and (on_miss := cache.on_miss) is not None:
                    on_miss(self.name, [kernel.name for kernel in KERNELS])
                    self.file = machine_code.load(dispatcher)
                if self.file is None:
                    dispatcher.compile(f"({', '.join(types)},)")
                    machine_code.store(dispatcher)
                dispatcher.disable_compile()
                self._int64_args = [k for k, name in enumerate(types) if name.startswith("int64[")]
                self._compiled = dispatcher
            return self._compiled

    def size(self) -> int:
        """The length of its bytecode and its subroutines': an estimate of the time to compile."""
        functions: list[Any] = [self.function]
        for function in functions:
            functions += [callee for callee in _callees(function) if callee not in functions]
        return sum(len(function.__code__.co_code) for function in functions)

    def _argument_types(self) -> list[str]:
        hints = get_type_hints(self.function, include_extras=True)
        arguments = [hints[name] for name in inspect.signature(self.function).parameters]
        return [_SCALARS.get(hint) or hint.__metadata__[0] for hint in arguments]


class _Subroutine:
    """A function that is compiled into each kernel that calls it, or by itself if Python does."""

    def __init__(self, function: Callable[..., Any], **options: Any) -> None:
        self.py_func = function  # the name that a numba dispatcher has for it
        self._options = options

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        return self._standalone(*args, **kwargs)

    @cached_property
    def _standalone(self) -> Any:
        return _dispatcher(self.py_func, **self._options)

    @cached_property
    def _linked(self) -> Any:
        return _dispatcher(self.py_func, no_cpython_wrapper=True, **self._options)

    @property
    def _numba_type_(self) -> Any:
        return numba.typeof(self._linked)


def _dispatcher(function: Any, **options: Any) -> Any:
    """Its symbols name the version of its source, or LLVM would link it to one loaded earlier."""
    version = machine_code.source_hash(function.__module__)
    function.__qualname__ = f"{function.__code__.co_qualname}_{version}"
    return numba.njit(pipeline_class=BorrowingCompiler, **_OPTIONS, **options)(function)


def _callees(function: Any) -> list[Callable[..., Any]]:
    """The subroutines that a function names, as globals or as attributes of global modules."""
    names = function.__code__.co_names
    values = [function.__globals__.get(name) for name in names]
    modules = [value for value in values if isinstance(value, ModuleType)]
    values += [vars(module).get(name) for module in modules for name in names]
    return list({value.py_func for value in values if isinstance(value, _Subroutine)})


def _is_int32_array(argument: Any) -> bool:
    return isinstance(argument, np.ndarray) and argument.dtype == np.int32


def kernel(function: Callable[P, R]) -> Kernel[P, R]:
    """Compile a function whose arguments are int, float, bool or the numbered array types."""
    return Kernel(function)


def inline(function: F) -> F:
    """A small function for kernels to call, which is always inlined."""
    return cast(F, _Subroutine(function, forceinline=True))


def subroutine(function: F) -> F:
    """A larger function for kernels to call."""
    return cast(F, _Subroutine(function))
