"""Fills the kernel cache from child processes. Importing this loads nothing heavy.

Compiling holds the GIL, so inside Blender it would freeze the window even from another thread.
"""

import importlib.util
import json
import os
import platform
import re
import subprocess
import sys
import threading
import zlib
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path

from . import cache, threads
from .children import POLL_SECONDS, Child, feed_all
from .progress import Cancelled, Progress
from .schedule import Schedule

LIBRARIES = ("numpy", "scipy", "numba", "llvmlite")
# Each child spends seconds and 300 MB on loading numba, so more of them gain little.
MAX_CHILDREN = 4

_SOLVER = Path(__file__).parent.parent
_PREFIX = f"{__name__.rsplit('.', 2)[0]}."  # of the names of its kernels
_KERNEL_FOLDER = re.compile(r"([0-9a-f]{8})-[0-9a-f]+")  # its target, and its sources


class Warmup:
    """Ahead-of-time compilation on a background thread, which ends at once if the cache is warm.

    Where kernels are shipped, one child first checks that they fit, and no tool waits for that.

    With `prune`, kernels of other versions are then removed: for a cache that only this copy of
    the solver uses, though perhaps from several machines.
    `expected` names the solver's modules whose kernels come first while no tool waits.
    """

    def __init__(self, prune: bool = False, expected: Sequence[str] = ()) -> None:
        self.compiling = False
        self.failure = ""  # a failed child's output; the last line is the cause
        self._prune, self._expected = prune, expected
        self._progress, self._lock = Progress(), threading.Lock()
        self._start(trust_marker=True)

    @property
    def done(self) -> bool:
        """Whether it has ended, successfully or not."""
        return not self._thread.is_alive()

    @property
    def fraction(self) -> float:
        """How much is compiled, from 0 to 1."""
        return self._schedule.fraction

    def wait(self) -> None:
        """Block until it has ended."""
        self._thread.join()

    def wait_for_libraries(self, check: Callable[[], None]) -> None:
        """Block until a child has imported the solver, or it has ended. `check` may raise."""
        self._wait_while(lambda: self._schedule.sizes is None, check)

    def wait_for_kernel(
        self, name: str, imported: Sequence[str], check: Callable[[], None]
    ) -> None:
        """Have this missing kernel compiled next, and block until it is, or that has failed.

        If the warm-up has ended, the cache is damaged or is another processor's: it starts again.
        """
        self._schedule.prioritise(name, imported)
        self.wait_for_libraries(check)
        with self._lock:
            if self.done and not self.failure and name.startswith(_PREFIX):
                self._start(trust_marker=False)
        self._schedule.prioritise(name, imported)
        self._wait_while(lambda: self._schedule.is_pending(name), check)

    def stop(self) -> None:
        """End the children and the thread. What has been compiled is kept."""
        self._progress.cancelled = True
        with self._lock:
            self._thread.join()

    def _start(self, trust_marker: bool) -> None:
        self._schedule = Schedule()
        thread = threading.Thread(
            target=self._run, args=(trust_marker,), name="flipfree-warmup", daemon=True
        )
        thread.start()
        self._thread = thread

    def _wait_while(self, is_waiting: Callable[[], bool], check: Callable[[], None]) -> None:
        with self._schedule.changed:
            while is_waiting() and not self.done:
                check()
                self._schedule.changed.wait(POLL_SECONDS)
        self._progress.check()

    def _run(self, trust_marker: bool) -> None:
        try:
            if not (trust_marker and _is_warm(_marker())):
                self.compiling = not cache.SHIPPED.is_dir()
                if not cache.is_writable():
                    cache.use_temporary_folder()
                self._compile_all()
                marker, folders = _marker(), set(self._schedule.folders.values())
                with suppress(OSError):  # the kernels are there, which is all that a tool needs
                    marker.write_text(" ".join(sorted(folders)))
                    if self._prune:
                        _remove_other_versions(marker, folders)
        except Cancelled:
            pass
        except subprocess.CalledProcessError as crash:
            self.failure = crash.output
            if crash.returncode != 1 or not crash.output:  # else it ends with Python's own error
                self.failure += f"\nThe compiler crashed with code {crash.returncode}"
        except OSError as error:
            self.failure = f"{type(error).__name__}: {error}"
        finally:
            self.compiling = False

    def _compile_all(self) -> None:
        schedule, runtime = self._schedule, _runtime_folders()
        paths = [str(entry) for entry in sys.path]
        setup = {"path": paths, "runtime": runtime, "expected": list(self._expected)}

        def list_kernels(child: Child) -> None:
            schedule.fill(*child.ask(setup))

        def feed(child: Child) -> None:
            list_kernels(child)
            while (name := schedule.take()) is not None:
                schedule.complete(name, child.ask(name))

        if not self.compiling:
            feed_all([_compiler(runtime)], list_kernels, self._progress.check)
            self.compiling = schedule.fraction < 1
        count = min(threads.thread_count(), MAX_CHILDREN) if self.compiling else 0
        feed_all([_compiler(runtime) for _ in range(count)], feed, self._progress.check)


def _compiler(runtime: list[str]) -> Child:
    script, package = Path(__file__).with_name("compiler.py"), __name__.rsplit(".", 3)[0]
    variables = {cache.VARIABLE: str(cache.folder().absolute())}
    variables["PATH"] = os.pathsep.join([*runtime, os.environ.get("PATH", os.defpath)])
    return Child(
        [sys.executable, "-I", "-X", "utf8", str(script), json.dumps(package)],
        env=os.environ | variables,
        creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
    )


def _runtime_folders() -> list[str]:
    """On Windows, Blender's copy of the C runtime, which only blender.exe finds by itself.

    Where the Visual C++ redistributable is not installed, its python.exe cannot start without it.
    """
    folders = (parent / "blender.crt" for parent in Path(sys.executable).parents)
    return [str(folder) for folder in folders if sys.platform == "win32" and folder.is_dir()]


def _marker() -> Path:
    """The file that marks this solver as compiled on this computer, with these libraries."""
    sources = [zlib.crc32(file.read_bytes()) for file in sorted(_SOLVER.rglob("*.py"))]
    specs = [importlib.util.find_spec(name) for name in LIBRARIES]
    installed = [Path(spec.origin).stat().st_mtime_ns for spec in specs if spec and spec.origin]
    machine = sys.version, platform.node(), _processor(), installed
    version, host = (zlib.crc32(repr(key).encode()) for key in ((__name__, sources), machine))
    return cache.folder() / f"ready-{version:08x}-{host:08x}"


def _processor() -> object:
    """What can be told of it without loading LLVM. A change that this misses is found on use."""
    described = [os.environ.get(name) for name in ("PROCESSOR_IDENTIFIER", "NUMBA_CPU_NAME")]
    with suppress(OSError), open("/proc/cpuinfo", "rb") as stream:
        return described, re.findall(rb"(?m)^(?:model|flags).*", stream.read(4096))[:3]
    return described


def _is_warm(marker: Path) -> bool:
    try:
        folders = os.fsdecode(marker.read_bytes()).split()
        homes = marker.parent, cache.SHIPPED
        return bool(folders) and all(any((k / name).is_dir() for k in homes) for name in folders)
    except (OSError, ValueError):
        return False


def _remove_other_versions(marker: Path, folders: set[str]) -> None:
    """Kernels for other targets stay: they are another machine's, which may be compiling now."""
    import shutil

    targets = {name.partition("-")[0] for name in folders}
    for entry in marker.parent.iterdir():
        match = _KERNEL_FOLDER.fullmatch(entry.name)
        if entry.name in folders or (match and match[1] not in targets):
            continue
        if entry.is_dir():
            shutil.rmtree(entry, ignore_errors=True)
        elif not entry.name.startswith(marker.name.rpartition("-")[0]):
            entry.unlink(missing_ok=True)
