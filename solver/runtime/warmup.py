"""Fills the kernel cache from child processes. Importing this loads nothing heavy.

Compiling holds the GIL, so inside Blender it would freeze the window even from another thread.
"""

import importlib.util
import platform
import sys
import threading
import zlib
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

from . import cache
from .progress import Cancelled, Progress
from .schedule import Schedule

LIBRARIES = ("numpy", "scipy", "numba", "llvmlite")
POLL_SECONDS = 0.05

_SOLVER = Path(__file__).parent.parent


class Warmup:
    """Ahead-of-time compilation on a background thread, which ends at once if the cache is warm.

    With `prune`, kernels of other versions are then removed: for a cache that nothing else uses.
    `expected` names the solver's modules whose kernels come first while no tool waits.
    """

    def __init__(self, prune: bool = False, expected: Sequence[str] = ()) -> None:
        self.compiling = False
        self.failure = ""  # a failed child's output; the last line is the cause
        self._prune, self._expected = prune, expected
        self._schedule = Schedule()
        self._progress = Progress()
        self._thread = threading.Thread(target=self._run, name="flipfree-warmup", daemon=True)
        self._thread.start()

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
        self, name: str, imported: Iterable[str], check: Callable[[], None]
    ) -> None:
        """Have this kernel compiled next, and block until it is, or the warm-up has ended."""
        self._schedule.prioritise(name, imported)
        self._wait_while(lambda: self._schedule.is_pending(name), check)

    def stop(self) -> None:
        """End the children and the thread. What has been compiled is kept."""
        self._progress.cancelled = True
        self._thread.join()

    def _wait_while(self, is_waiting: Callable[[], bool], check: Callable[[], None]) -> None:
        with self._schedule.changed:
            while is_waiting() and not self.done:
                check()
                self._schedule.changed.wait(POLL_SECONDS)
        self._progress.check()

    def _run(self) -> None:
        try:
            marker = _marker()
            if not _is_warm(marker):
                self.compiling = True
                marker.parent.mkdir(parents=True, exist_ok=True)
                from .children import compile_all

                compile_all(self._schedule, self._expected, self._progress)
                folders = set(self._schedule.folders.values())
                marker.write_text(" ".join(sorted(folders)))
                if self._prune:
                    _remove_all_but(marker.parent, {marker.name, *folders})
        except Cancelled:
            pass
        except ChildProcessError as error:
            self.failure = str(error)
        except OSError as error:
            self.failure = f"{type(error).__name__}: {error}"
        finally:
            self.compiling = False


def _marker() -> Path:
    """The file that marks this solver as compiled on this computer, with these libraries."""
    sources = [zlib.crc32(file.read_bytes()) for file in sorted(_SOLVER.rglob("*.py"))]
    specs = [importlib.util.find_spec(name) for name in LIBRARIES]
    installed = [Path(spec.origin).stat().st_mtime_ns for spec in specs if spec and spec.origin]
    key = repr((__name__, sys.version, platform.node(), sources, installed))
    return cache.folder() / f"ready-{zlib.crc32(key.encode()):08x}"


def _is_warm(marker: Path) -> bool:
    try:
        return all((marker.parent / name).is_dir() for name in marker.read_text().split())
    except OSError:
        return False


def _remove_all_but(folder: Path, kept: set[str]) -> None:
    import shutil

    for entry in folder.iterdir():
        if entry.name in kept:
            continue
        if entry.is_dir():
            shutil.rmtree(entry, ignore_errors=True)
        else:
            entry.unlink(missing_ok=True)
