"""Child processes that answer requests, each fed by a thread. Importing this loads nothing heavy.

A request is a line of JSON. Its replies are lines of JSON after a random marker, among whatever
Blender and other libraries print: which may be any name in a file.
"""

import json
import os
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, suppress
from functools import partial
from queue import Empty, SimpleQueue
from typing import Any

from .progress import Cancelled

POLL_SECONDS = 0.05
_QUIT_SECONDS = 1.0  # for an idle child to clean up


class Child:
    """A process that starts at the first request, and again after a crash."""

    def __init__(self, command: Sequence[str], **options: Any) -> None:
        self._command, self._options = command, options
        self._process: subprocess.Popen[str] | None = None
        self._lock, self._is_busy, self._is_stopped = threading.Lock(), False, False

    def ask(self, request: Any, on_progress: Callable[[Any], None] = lambda _: None) -> Any:
        """The final reply. Raises `CalledProcessError` if it ends first; `Cancelled` if stopped."""
        process, marker, output = self._started(), f"\0{os.urandom(8).hex()} ", ""
        assert process.stdin and process.stdout
        with suppress(OSError, ValueError):  # if it has ended, its output says why
            print(json.dumps([marker, request]), file=process.stdin, flush=True)
        for line in process.stdout:
            printed, found, message = line.partition(marker)
            output += printed
            if found:
                reply, is_final = json.loads(message)
                if is_final:
                    self._is_busy = False
                    return reply
                on_progress(reply)
        self.close()
        crash = subprocess.CalledProcessError(process.wait(), self._command, output.strip())
        raise Cancelled if self._is_stopped else crash

    def stop(self) -> None:
        """End the process for good, whatever it is doing. Any thread may call this."""
        with self._lock:
            self._is_stopped, process = True, self._process
        if process is None:
            return
        if process.stdin and not self._is_busy:
            with suppress(OSError, subprocess.TimeoutExpired):
                process.stdin.close()
                process.wait(_QUIT_SECONDS)
        process.kill()
        process.wait()

    def close(self) -> None:
        """Close the pipes of a process that has ended. Only the thread that asks may call this."""
        process, self._process = self._process, None
        if process is not None:
            with suppress(OSError), process:
                pass

    def _started(self) -> subprocess.Popen[str]:
        with self._lock:
            if self._is_stopped:
                raise Cancelled
            self._is_busy = True
            process = self._process = self._process or subprocess.Popen(
                self._command,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                encoding="utf-8",
                errors="replace",
                **self._options,
            )
            return process


def feed_all(
    children: Sequence[Child],
    feed: Callable[[Child], None],
    check: Callable[[], None] = lambda: None,
) -> None:
    """Call `feed` for all children at once, until a call or `check` raises. None outlives this."""
    outcomes: SimpleQueue[BaseException | None] = SimpleQueue()

    def run(child: Child) -> None:
        try:
            feed(child)
            outcomes.put(None)
        except BaseException as error:  # raised again below
            outcomes.put(error)
        finally:
            child.stop()
            child.close()

    with ExitStack() as cleanup:
        for child in children:
            # Python would wait for any other kind of thread before it let the add-on stop them.
            feeder = threading.Thread(target=run, args=(child,), name="flipfree-feed", daemon=True)
            feeder.start()
            cleanup.callback(feeder.join)
            cleanup.callback(child.stop)
        running = len(children)
        while running:
            check()
            with suppress(Empty):  # on Windows, only a timed wait lets Ctrl+C through
                if error := outcomes.get(timeout=POLL_SECONDS):
                    raise error
                running -= 1


def requests() -> Iterator[tuple[Any, Callable[..., None]]]:
    """In a child: each request, and a function `reply(message, is_final=True)` that answers it.

    That raises `OSError` if the parent has been killed.
    """
    for marker, request in map(json.loads, sys.stdin):
        yield request, partial(_reply, marker)


def _reply(marker: str, message: Any, is_final: bool = True) -> None:
    os.write(1, f"{marker}{json.dumps([message, is_final])}\n".encode())
