"""Fills the kernel cache from child processes. Importing this loads nothing heavy.

Compiling holds the GIL, so inside Blender it would freeze the window even from another thread.
"""

import hashlib
import importlib.util
import json
import os
import platform
import shutil
import subprocess
import sys
import tempfile
import threading
from contextlib import ExitStack, suppress
from pathlib import Path

from . import cache, compiler, threads
from .progress import Progress

LIBRARIES = ("numpy", "scipy", "numba", "llvmlite")
# Each child spends seconds and 300 MB on loading numba, so more of them gain little.
MOST_CHILDREN = 4
POLL_SECONDS = 0.05

_SOLVER = Path(__file__).parent.parent


class Warmup:
    """Starts at once, on a thread, and ends at once if the cache is already warm.

    With `prune`, kernels of other versions are then removed: for a cache that nothing else uses.
    """

    def __init__(self, prune: bool = False) -> None:
        self.compiling = False
        self.fraction = 0.0
        self.failure = ""  # what a child printed as it failed; the last line is the cause
        self._prune = prune
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._run, name="flipfree-warmup", daemon=True)
        self._thread.start()

    @property
    def done(self) -> bool:
        """Whether it has ended, well or badly."""
        return not self._thread.is_alive()

    def wait(self, progress: Progress) -> None:
        """Block until it has ended, saying why on `progress`."""
        while not self.done:
            if self.compiling:
                progress.stage = "Compiling the solver for this computer, only this once"
                progress.fraction = self.fraction
            progress.check()
            self._thread.join(POLL_SECONDS)
        progress.begin("")

    def stop(self) -> None:
        """End the children and the thread. What has been compiled is kept."""
        self._stop.set()
        self._thread.join()

    def _run(self) -> None:
        try:
            marker = _marker()
            if not _is_warm(marker):
                self.compiling = True
                marker.parent.mkdir(parents=True, exist_ok=True)
                with tempfile.TemporaryDirectory(prefix="flipfree-") as shared:
                    folders = self._compile(Path(shared))
                if folders is not None:
                    marker.write_text(json.dumps(sorted(folders)))
                    if self._prune:
                        _remove_all_but(marker.parent, {marker.name, *folders})
        except OSError as error:
            self.failure = f"{type(error).__name__}: {error}"
        finally:
            self.compiling = False

    def _compile(self, shared: Path) -> set[str] | None:
        """The cache's folders that hold the kernels; None if stopped, or if a child failed."""
        request = {
            "package": __name__.rsplit(".", 3)[0],
            "folder": str(_SOLVER.parent),
            "path": [str(entry) for entry in sys.path],
        }
        (shared / compiler.REQUEST).write_text(json.dumps(request))
        count = min(threads.thread_count(), MOST_CHILDREN)
        with ExitStack() as ending:
            children = [_spawn(shared, rank, count, ending) for rank in range(count)]
            while None in (codes := [child.poll() for child in children]) and not any(codes):
                if self._stop.wait(POLL_SECONDS):
                    return None
                with suppress(OSError, ValueError, ZeroDivisionError):  # not counted yet
                    finished = sum(map(bool, _claims(shared)))
                    self.fraction = finished / int((shared / compiler.TOTAL).read_text())
        for rank, code in enumerate(codes):
            if code:
                log = (shared / f"{rank}.log").read_text("utf-8", "replace").strip()
                self.failure = log if code == 1 else f"{log}\nThe compiler crashed (code {code})"
                return None
        return set(_claims(shared))


def _spawn(shared: Path, rank: int, count: int, ending: ExitStack) -> subprocess.Popen[bytes]:
    script = [compiler.__file__, str(shared), str(rank), str(count)]
    with (shared / f"{rank}.log").open("wb") as log:
        child = subprocess.Popen(
            [sys.executable, "-I", "-X", "utf8", *script],
            stdin=subprocess.DEVNULL,
            stdout=log,
            stderr=log,
            env=os.environ | {cache.VARIABLE: str(cache.folder().absolute())},
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
    ending.callback(child.wait)
    ending.callback(child.kill)
    return child


def _claims(shared: Path) -> list[str]:
    return [claim.read_text() for claim in shared.glob(f"*{compiler.CLAIM}")]


def _marker() -> Path:
    """The file that says this solver was compiled on this computer, with these libraries."""
    specs = [importlib.util.find_spec(name) for name in LIBRARIES]
    files = sorted(_SOLVER.rglob("*.py")) + [Path(s.origin) for s in specs if s and s.origin]
    stamps = [(str(file), (stat := file.stat()).st_size, stat.st_mtime_ns) for file in files]
    key = repr((__name__, sys.version, platform.node(), stamps))
    return cache.folder() / f"ready-{hashlib.sha256(key.encode()).hexdigest()[:16]}"


def _is_warm(marker: Path) -> bool:
    try:
        return all((marker.parent / name).is_dir() for name in json.loads(marker.read_text()))
    except (OSError, ValueError):
        return False


def _remove_all_but(folder: Path, kept: set[str]) -> None:
    for entry in folder.iterdir():
        if entry.name in kept:
            continue
        if entry.is_dir():
            shutil.rmtree(entry, ignore_errors=True)
        else:
            entry.unlink(missing_ok=True)
