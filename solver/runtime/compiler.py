"""The script that `warmup` runs in each child process, to compile kernels into the cache.

Its argument is the package's name. The first request says where the libraries are, and is answered
with a list of kernels, and the folders of those that are stored already. Each later one names a
kernel, and is answered with its folder.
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


def _load_package(name: str, folder: Path) -> None:
    """Import the package under the name it has in Blender, which kernels are asked for by."""
    parts = name.split(".")
    for depth in range(1, len(parts)):
        parent = ".".join(parts[:depth])
        sys.modules[parent] = ModuleType(parent)
    spec = importlib.util.spec_from_file_location(name, folder / "__init__.py")
    if spec is None or spec.loader is None:
        raise ImportError(f"there is no package in {folder}")
    sys.modules[name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(sys.modules[name])


def _serve(package: str) -> None:
    gc.disable()  # automatic collection would take a tenth of numba's time
    _load_package(package, Path(__file__).parents[2])
    solver = importlib.import_module(f"{package}.solver")
    requests = importlib.import_module(".runtime.children", solver.__name__).requests()
    request, reply = next(requests)
    sys.path[:] = request["path"]
    if sys.platform == "win32":
        for folder in request["runtime"]:  # PATH serves python.exe, but not extension modules
            os.add_dll_directory(folder)
    kernels = importlib.import_module(".runtime.kernels", solver.__name__).KERNELS
    for name in request["expected"]:
        importlib.import_module(f".{name}", solver.__name__)
    expected = [kernel.name for kernel in kernels]
    for module in pkgutil.walk_packages(solver.__path__, f"{solver.__name__}."):
        importlib.import_module(module.name)
    find = importlib.import_module(".runtime.machine_code", solver.__name__).find
    stored = {k.name: found[0].parent.name for k in kernels if (found := find(k.function))}
    reply([{kernel.name: kernel.size() for kernel in kernels}, expected, stored])
    gc.freeze()
    for name, reply in requests:
        named = [kernel for kernel in kernels if kernel.name == name]
        for kernel in named:
            kernel.load()
        found = find(named[0].function)
        reply(found[0].parent.name if found else "unstored")
        gc.collect()
        gc.freeze()


if __name__ == "__main__":
    _serve(json.loads(sys.argv[1]))
    os._exit(0)  # the parent waits, and unloading numba is slow
