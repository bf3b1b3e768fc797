"""The script that `children` runs in each child process, to compile kernels into the cache.

Messages are lines of JSON. The first request says where the package is, and is answered with a list
of its kernels. Each later one names a kernel, and is answered with its folder in the cache.
"""

import gc
import importlib
import importlib.util
import json
import os
import pkgutil
import sys
from pathlib import Path
from types import ModuleType
from typing import Any

REPLY = "flipfree-reply:"  # begins a reply, among whatever else the process prints


def _load_package(name: str, folder: Path) -> None:
    """Import the package under the name it has in Blender, which is part of the cache's key."""
    parts = name.split(".")
    for depth in range(1, len(parts)):
        parent = ".".join(parts[:depth])
        sys.modules[parent] = ModuleType(parent)
    spec = importlib.util.spec_from_file_location(name, folder / "__init__.py")
    if spec is None or spec.loader is None:
        raise ImportError(f"there is no package in {folder}")
    sys.modules[name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(sys.modules[name])


def _reply(message: Any) -> None:
    print(f"\n{REPLY}{json.dumps(message)}", flush=True)


def _serve() -> None:
    gc.disable()  # automatic collection would take a tenth of numba's time
    request = json.loads(sys.stdin.readline())
    sys.path[:] = request["path"]
    if sys.platform == "win32":
        for folder in request["runtime"]:  # PATH serves python.exe, but not extension modules
            os.add_dll_directory(folder)
    _load_package(request["package"], Path(request["folder"]))
    solver = importlib.import_module(f"{request['package']}.solver")
    kernels = importlib.import_module(".runtime.kernels", solver.__name__).KERNELS
    for name in request["expected"]:
        importlib.import_module(f".{name}", solver.__name__)
    expected = [kernel.name for kernel in kernels]
    for module in pkgutil.walk_packages(solver.__path__, f"{solver.__name__}."):
        importlib.import_module(module.name)
    _reply([{kernel.name: kernel.size() for kernel in kernels}, expected])
    gc.freeze()
    for name in map(json.loads, sys.stdin):
        loaded = [kernel.load() for kernel in kernels if kernel.name == name]
        _reply(Path(loaded[0].stats.cache_path).name)
        gc.collect()
        gc.freeze()


if __name__ == "__main__":
    _serve()
