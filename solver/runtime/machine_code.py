"""Stores and loads the machine code of kernels, keyed on everything that it depends on.

numba's own cache misses whatever a kernel takes from another file, constants included. Kernels
check no bounds, so stale code would corrupt memory. Nor can its files move to another computer, or
to a package of another name, as those in a zip must.

A file that is damaged or unreadable is a miss, and a kernel that cannot be stored stays in memory.
"""

import ast
import copy
import hashlib
import inspect
import os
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

import llvmlite
import llvmlite.binding as llvm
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

from numba.core import compiler, environment  # noqa: E402  (other versions may lack them)
from numba.core.compiler_lock import global_compiler_lock  # noqa: E402
from numba.core.runtime import rtsys  # noqa: E402

_PACKAGE = __name__.rsplit(".", 3)[0]
_RELATIVE_IMPORT = re.compile(rb"^from \.[\w.]* import (?:\([^)]*\)|.*)", re.MULTILINE)

# LLVM's names for what x86-64-v3 has beyond the first x86-64, by the System V psABI.
_X86_64_V3 = (
    *("cx16", "sahf", "popcnt", "sse3", "sse4.1", "sse4.2", "ssse3"),
    *("avx", "avx2", "bmi", "bmi2", "f16c", "fma", "lzcnt", "movbe", "xsave"),
)


def find(function: Callable[..., Any]) -> tuple[Path, dict[str, Any]] | None:
    """The intact file of a kernel that fits this process, shipped or cached, and its fields."""
    shipped = [(cache.SHIPPED, common)] if (common := _common_processor()) else []
    for folder, processor in (*shipped, (cache.folder(), _processor())):
        file = _file(function, folder, processor)
        with suppress(OSError):
            content = file.read_bytes()
            if content[-4:] == _checksum(content[:-4]):
                package, _, pickled = content.partition(b"\n")
                if package.decode() in ("", _PACKAGE):
                    return file, pickle.loads(pickled)
    return None


def load(dispatcher: Any) -> Path | None:
    """Give a numba dispatcher its stored machine code. Returns the file, or None after a miss."""
    if (found := find(dispatcher.py_func)) is None:
        return None
    (file, stored), context, module = found, dispatcher.targetctx, dispatcher.py_func.__module__
    descriptor = stored["descriptor"]
    descriptor.modname = module
    with global_compiler_lock:
        rtsys.initialize(context)
        if not all(map(llvm.address_of_symbol, stored["symbols"])):
            context.refresh()  # imports the rest of numba, which takes longer than loading does
        own, *others = (environment._rebuild_env(module, *each) for each in stored["environments"])
        # numba looks the entry point up in the code's IR, which is several times its size.
        entry = f'define void @"{descriptor.llvm_cpython_wrapper_name}"() {{ ret void }}'
        library = file.stem, "object", (stored["code"], llvm.parse_assembly(entry).as_bitcode())
        result = compiler.CompileResult._rebuild(
            *(context, library, descriptor, own, stored["signature"]),
            *(False, (), "", [], others),  # no object mode, lifted loop, annotation or hook
        )
        dispatcher.add_overload(result)
    return file


def store(dispatcher: Any) -> None:
    """Write what a numba dispatcher has compiled into the cache, if that is writable."""
    (result,) = dispatcher.overloads.values()
    descriptor, module = copy.copy(result.fndesc), result.library._final_module
    descriptor.modname = descriptor.doc = descriptor.typemap = descriptor.calltypes = None
    with global_compiler_lock:
        environments = result.environment, *result._find_referenced_environments()
        symbols = *module.functions, *module.global_variables
        declared = [symbol.name for symbol in symbols if symbol.is_declaration]
    stored = {
        "code": result.library._get_compiled_object(),
        "symbols": [name for name in declared if not name.startswith("llvm.")],
        "descriptor": descriptor,
        "signature": result.signature,
        "environments": [(each.consts, each.env_name) for each in environments],
    }
    pickled = pickle.dumps(stored)
    # A kernel that raises or returns one of our classes names it, and with it the package.
    is_bound = re.search(re.escape(_PACKAGE).encode() + rb"\.(solver|batch)\.", pickled)
    content = (_PACKAGE if is_bound else "").encode() + b"\n" + pickled
    file = _file(dispatcher.py_func, cache.folder(), _processor())
    partial = file.with_suffix(f".{os.urandom(4).hex()}")
    with suppress(OSError):
        file.parent.mkdir(parents=True, exist_ok=True)
        try:
            partial.write_bytes(content + _checksum(content))
            partial.replace(file)
        finally:
            partial.unlink(missing_ok=True)


def fits_any_package(file: Path) -> bool:
    """Whether a stored kernel loads whatever name the package is imported under."""
    return file.read_bytes().startswith(b"\n")


def _checksum(content: bytes) -> bytes:
    """Damaged machine code would unpickle, and then crash."""
    return zlib.crc32(content, 1).to_bytes(4)  # from 1, so that a file of zeros fails


def _file(function: Callable[..., Any], folder: Path, processor: tuple[str, str]) -> Path:
    name = re.sub(r"\W", "_", function.__code__.co_qualname)
    return folder / f"{_target(processor)}-{source_hash(function.__module__)}" / f"{name}.kernel"


@memoised
def _processor() -> tuple[str, str]:
    """The name and the features of the processor that numba compiles for."""
    codegen = numba.core.registry.cpu_target.target_context.codegen()
    return codegen._get_host_cpu_name(), codegen._get_host_cpu_features()


@memoised
def _common_processor() -> tuple[str, str] | None:
    """The processor that kernels are shipped for, if this one can run their code."""
    (name, features), common = _processor(), cache.COMMON_PROCESSORS.get(_architecture())
    if _architecture() == "x86_64":
        fits = {f"+{feature}" for feature in _X86_64_V3} <= set(features.split(","))
    else:
        fits = sys.platform == "darwin"  # the M1 was the first in a Mac
    return (common, "") if common and (fits or name == common) else None


def _architecture() -> str:
    return llvm.get_process_triple().partition("-")[0].replace("aarch64", "arm64")


@memoised
def _target(processor: tuple[str, str]) -> str:
    """A hash of the platform, the processor and the toolchain.

    Python's binary interface is stable within a minor version, and NumPy's within a major one.
    """
    python = sys.implementation.cache_tag, getattr(sys, "abiflags", "")
    versions = numba.__version__, llvmlite.__version__, np.__version__.partition(".")[0], python
    key = sys.platform, _architecture(), processor, versions
    return hashlib.sha256(repr(key).encode()).hexdigest()[:8]


@memoised
def source_hash(module_name: str) -> str:
    """A hash of the module and its transitive relative imports, but not of the package's name."""
    digest = hashlib.sha256(module_name.removeprefix(_PACKAGE).encode())
    modules = [module_name]
    for name in modules:
        source, imports = _source_and_imports(name)
        digest.update(source)
        modules += [other for other in imports if other not in modules]
    return digest.hexdigest()[:12]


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
