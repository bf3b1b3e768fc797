"""A disk cache for numba kernels, keyed on everything that their machine code depends on.

numba's own key misses whatever a kernel takes from another file, constants included, and the name
that the package is loaded under, which differs between Blender and plain Python. Kernels check no
bounds, so stale code would corrupt memory. numba offers no public way to choose the key.
"""

import ast
import hashlib
import inspect
import platform
import re
import sys
from collections.abc import Callable
from functools import cache as memoised
from importlib.util import resolve_name
from pathlib import Path
from typing import Any

import llvmlite.binding
import numba
import numpy as np

from . import cache

# The first and last versions whose private classes are compatible. See pyproject.toml too.
NUMBA = (0, 62), (0, 68)

if not NUMBA[0] <= tuple(map(int, numba.__version__.split(".")[:2])) <= NUMBA[1]:
    raise ImportError(
        "Flip-Free needs numba {}.{} to {}.{}, but numba {} is installed".format(
            *NUMBA[0], *NUMBA[1], numba.__version__
        )
    )

from numba.core import caching  # noqa: E402  (other versions may lack it)

_RELATIVE_IMPORT = re.compile(rb"^from \.[\w.]* import (?:\([^)]*\)|.*)", re.MULTILINE)


class _CacheMiss(Exception):
    """Ends numba's `compile` before it compiles."""


def keep_in_cache(dispatcher: Any) -> None:
    """Make a numba dispatcher load from our cache, and store there what it compiles."""
    dispatcher._cache = _Cache(dispatcher.py_func)


def load_from_cache(dispatcher: Any, signature: str) -> bool:
    """After `keep_in_cache`: load the machine code without ever compiling; whether it was there."""
    dispatcher._cache.must_hit = True
    try:
        dispatcher.compile(signature)
    except _CacheMiss:
        return False
    finally:
        dispatcher._cache.must_hit = False
    return True


@memoised
def _fingerprint(module_name: str) -> str:
    """A hash of the toolchain, the processor, the module and its transitive relative imports."""
    machine = platform.machine(), llvmlite.binding.get_host_cpu_name()
    versions = numba.__version__, llvmlite.__version__, np.__version__, sys.version_info[:3]
    digest = hashlib.sha256(repr((module_name, versions, machine)).encode())
    modules = [module_name]
    for name in modules:
        source, imports = _source_and_imports(name)
        digest.update(source)
        modules += [other for other in imports if other not in modules]
    return digest.hexdigest()[:16]


@memoised
def _source_and_imports(module_name: str) -> tuple[bytes, list[str]]:
    """A module's source, and the modules of this package that it imports as it loads."""
    module = sys.modules[module_name]
    source, names = Path(inspect.getfile(module)).read_bytes(), set()
    for statement in ast.parse(b"\n".join(_RELATIVE_IMPORT.findall(source))).body:
        if isinstance(statement, ast.ImportFrom):
            relative = "." * statement.level + (statement.module or "")
            base = resolve_name(relative, module.__package__)
            # `from base import name` takes a module if there is one, and otherwise base's own.
            candidates = (f"{base}.{alias.name}" for alias in statement.names)
            names |= {name if name in sys.modules else base for name in candidates}
    return source, sorted(names)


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
    must_hit = False

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        if (result := super().load_overload(sig, target_context)) is None and self.must_hit:
            raise _CacheMiss
        return result
