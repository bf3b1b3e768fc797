"""A disk cache for numba kernels, keyed on everything that their machine code depends on.

numba's own key misses whatever a kernel takes from another file, constants included, and the name
that the package is loaded under, which differs between Blender and plain Python. Kernels check no
bounds, so stale code would corrupt memory. numba offers no public way to choose the key.

A file that is damaged or unreadable is a miss, and a kernel that cannot be stored stays in memory.
"""

import ast
import hashlib
import inspect
import pickle
import re
import sys
import zlib
from collections.abc import Callable
from contextlib import suppress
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

from numba.core import caching, codegen  # noqa: E402  (other versions may lack them)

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
def _target() -> str:
    """A hash of the toolchain and the processor."""
    llvm, config = llvmlite.binding, vars(numba.config)
    processor = llvm.get_process_triple(), llvm.get_host_cpu_name(), codegen.get_host_cpu_features()
    versions = numba.__version__, llvmlite.__version__, np.__version__, sys.version_info[:3]
    key = versions, processor, config["CPU_NAME"], config["CPU_FEATURES"]
    return hashlib.sha256(repr(key).encode()).hexdigest()[:8]


@memoised
def _fingerprint(module_name: str) -> str:
    """The target, a dash, and a hash of the module and its transitive relative imports."""
    digest = hashlib.sha256(module_name.encode())
    modules = [module_name]
    for name in modules:
        source, imports = _source_and_imports(name)
        digest.update(source)
        modules += [other for other in imports if other not in modules]
    return f"{_target()}-{digest.hexdigest()[:12]}"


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

    def ensure_cache_path(self) -> None:
        Path(self.get_cache_path()).mkdir(parents=True, exist_ok=True)

    def get_source_stamp(self) -> str:
        return self._fingerprint

    def get_disambiguator(self) -> str:
        return "0"

    @classmethod
    def from_function(cls, py_func: Callable[..., Any], py_file: str) -> "_Locator":
        return cls(py_func)


class _CacheImplementation(caching.CompileResultCacheImpl):
    _locator_classes: list[Any] = [_Locator]


class _CacheFiles(caching.IndexDataCacheFile):
    """Each file ends in a checksum: damaged machine code would unpickle, and then crash."""

    def _dump(self, obj: Any) -> bytes:
        content = super()._dump(obj)
        return content + _checksum(content)

    def _load_index(self) -> dict:
        with suppress(OSError):
            content = Path(self._index_path).read_bytes()
            if _is_whole(content.removeprefix(pickle.dumps(self._version, protocol=-1))):
                return super()._load_index()
        return {}

    def _load_data(self, name: str) -> Any:
        content = Path(self._data_path(name)).read_bytes()
        return pickle.loads(content) if _is_whole(content) else None


def _checksum(content: bytes) -> bytes:
    return zlib.crc32(content, 1).to_bytes(4)  # from 1, so that a file of zeros fails


def _is_whole(content: bytes) -> bool:
    return content[-4:] == _checksum(content[:-4])


class _Cache(caching.FunctionCache):
    _impl_class = _CacheImplementation
    must_hit = False

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        stamp = self._impl.locator.get_source_stamp()
        self._cache_file = _CacheFiles(self.cache_path, self._impl.filename_base, stamp)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        if (result := super().load_overload(sig, target_context)) is None and self.must_hit:
            raise _CacheMiss
        return result

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(OSError):
            super().save_overload(sig, data)
