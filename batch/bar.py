"""The progress bar. It is drawn on standard error, and only if that is a terminal."""

import shutil
import sys
import threading
from pathlib import Path

from .task import printable

_CELLS = 20


class ProgressBar:
    """Progress over all files. Every method is thread-safe."""

    def __init__(self, total: int) -> None:
        self._total, self._done = total, 0
        self._running: dict[str, float] = {}
        self._lock = threading.RLock()

    def update(self, source: str, stage: str, fraction: float) -> None:
        """Show one file's progress."""
        with self._lock:
            # Each stage starts again from 0, and how many there will be is not known.
            self._running[source] = max(self._running.get(source, 0.0), 0.9 * fraction)
            filled = int(_CELLS * (self._done + sum(self._running.values())) / self._total)
            count = f"{self._done}/{self._total}"
            self._draw(
                f"[{'#' * filled:-<{_CELLS}}] {count} {printable(Path(source).name)}: {stage}"
            )

    def finish(self, source: str, line: str | None) -> None:
        """Count a file as done, and print its line above the bar."""
        with self._lock:
            self._running.pop(source, None)
            self._done += 1
            if line is not None:
                self.clear()
                print(line, flush=True)

    def clear(self) -> None:
        with self._lock:
            self._draw("")

    def _draw(self, text: str) -> None:
        if sys.stderr.isatty():
            width = shutil.get_terminal_size().columns - 1
            print(f"\r{text:{width}.{width}}\r", end="", file=sys.stderr, flush=True)
