"""A pool of worker processes, each of which is replaced if it crashes.

A task goes to a worker as a line of JSON. Its replies are lines that start with a random prefix,
among whatever Blender and other libraries print: which may be any name in a file.
"""

import json
import secrets
import shutil
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import asdict
from itertools import chain
from pathlib import Path

from ..solver.runtime.threads import thread_count
from .task import FileTask, Report

ProgressCallback = Callable[[str, str, float], None]  # takes a task's source, stage and fraction


def python_worker() -> list[str]:
    """The command for a worker on this Python. It imports nothing from the current folder."""
    return [sys.executable, "-P", "-m", f"{__package__}.worker"]


def run(
    tasks: Sequence[FileTask],
    command: Sequence[str],
    jobs: int,
    on_progress: ProgressCallback,
    on_report: Callable[[Report], None],
) -> None:
    """Run all the tasks, `jobs` at a time, sharing the cores among them."""
    if not tasks:
        return
    sequences: dict[object, list[FileTask]] = {}
    for number, task in enumerate(tasks):
        sequences.setdefault(task.sequence or number, []).append(task)
    jobs = min(jobs, len(sequences))
    workers = [_Worker(command, max(1, thread_count() // jobs)) for _ in range(jobs)]
    queue = iter(sequences.values())

    def drain(worker: _Worker) -> None:
        for task in chain.from_iterable(queue):
            report = worker.run(task, on_progress)
            if worker.stopped:
                break
            on_report(report)

    with ThreadPoolExecutor(jobs) as threads:
        try:
            for future in [threads.submit(drain, worker) for worker in workers]:
                while not future.done():  # on Windows, only a timed wait lets Ctrl+C through
                    with suppress(TimeoutError):
                        future.exception(timeout=0.2)
                future.result()
        finally:
            for worker in workers:
                worker.stop()


@contextmanager
def staging_folder(parent: Path) -> Iterator[str]:
    """A hidden folder in `parent` for staging outputs: only a move within one disk is atomic.

    It is not a `TemporaryDirectory`, whose files keep its owner-only permissions on Windows.
    """
    folder = parent / f".flipfree{secrets.token_hex(6)}"
    folder.mkdir(parents=True)
    try:
        yield str(folder)
    finally:
        shutil.rmtree(folder, ignore_errors=True)


class _Worker:
    def __init__(self, command: Sequence[str], threads: int) -> None:
        self._command, self._threads = command, threads
        self._process: subprocess.Popen[str] | None = None
        self._lock, self._is_busy = threading.Lock(), False
        self.stopped = False

    def run(self, task: FileTask, notify: ProgressCallback) -> Report:
        """Run the task. This process owns its temporary folders, so that a crash leaves none."""
        try:
            with ExitStack() as folders:
                # Windows cannot delete what the worker still has open.
                temporary = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
                scratch = stage = folders.enter_context(temporary)
                if task.command not in ("check", "layers") or task.picture:
                    parent = Path(task.target).absolute().parent
                    stage = folders.enter_context(staging_folder(parent))
                return self._request(task, scratch, stage, notify)
        except OSError as error:
            return Report(input=task.source, error=f"Cannot write {task.target}: {error.strerror}")

    def stop(self) -> None:
        """End the process, whatever it is doing."""
        with self._lock:
            self.stopped, process = True, self._process  # its own thread clears that when it ends
        if process is not None:
            with suppress(OSError, subprocess.TimeoutExpired):
                assert process.stdin
                process.stdin.close()  # an idle one now quits, and cleans up
                process.wait(0 if self._is_busy else 1)
            process.kill()
            process.wait()

    def _request(
        self, task: FileTask, scratch: str, stage: str, notify: ProgressCallback
    ) -> Report:
        notify(task.source, "Starting", 0.0)
        with self._lock:
            if self.stopped:
                return Report(input=task.source, error="Interrupted")
            self._is_busy = True
            process = self._process = self._process or subprocess.Popen(
                self._command,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                encoding="utf-8",
                errors="replace",
            )
        assert process.stdin and process.stdout
        marker = f"\0{secrets.token_hex(8)} "
        with suppress(OSError, ValueError):  # if it has died, its last output says why
            request = [asdict(task), str(Path.cwd()), scratch, stage, self._threads, marker]
            print(json.dumps(request), file=process.stdin, flush=True)
        last_output = ""
        for line in process.stdout:
            output, prefix, message = line.partition(marker)
            last_output = output.strip() or last_output
            if prefix:
                reply = json.loads(message)
                if isinstance(reply, dict):
                    self._is_busy = False
                    return Report(**reply)
                notify(task.source, *reply)
        self._process = None
        error = f"The process that read it crashed ({process.wait()}): {last_output}"
        return Report(input=task.source, error=error)
