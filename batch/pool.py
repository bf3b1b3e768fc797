"""Blender processes that take one task after another, and are replaced when one crashes.

A task goes to a worker as a line of JSON. Its answers are lines that start with `MARK`, among
whatever Blender's importers print.
"""

import importlib.util
import json
import secrets
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import asdict
from pathlib import Path

from ..solver.errors import InputError
from ..solver.runtime.threads import thread_count
from .task import Report, Task

MARK = "\0flipfree "
Watcher = Callable[[str, str, float], None]  # told a task's source, stage and fraction


def python_worker() -> list[str]:
    """The command for a worker on the `bpy` module. It imports nothing from the current folder."""
    if importlib.util.find_spec("bpy") is None:
        raise InputError(
            "Blender's Python module is missing. Install flipfree with its `blender` extra, "
            "on Python 3.11 or 3.13; or use `blender --command flipfree`"
        )
    return [sys.executable, "-P", "-m", f"{__package__}.worker"]


def run(
    tasks: Sequence[Task],
    command: Sequence[str],
    jobs: int,
    watch: Watcher,
    record: Callable[[Report], None],
) -> None:
    """Do all the tasks, `jobs` at a time, sharing the cores among them."""
    if not tasks:
        return
    jobs = min(jobs, len(tasks))
    workers = [_Worker(command, max(1, thread_count() // jobs)) for _ in range(jobs)]
    queue = iter(tasks)

    def drain(worker: _Worker) -> None:
        for task in queue:
            report = worker.do(task, watch)
            if worker.dismissed:
                break
            record(report)

    with ThreadPoolExecutor(jobs) as threads:
        try:
            for future in [threads.submit(drain, worker) for worker in workers]:
                while not future.done():  # on Windows, only a timed wait lets Ctrl+C through
                    with suppress(TimeoutError):
                        future.exception(timeout=0.2)
                future.result()
        finally:
            for worker in workers:
                worker.dismiss()


@contextmanager
def staging_folder(home: Path) -> Iterator[str]:
    """A hidden folder in `home`, where outputs wait: only a move within one disk is atomic.

    It is no `TemporaryDirectory`, whose files keep its owner-only permissions on Windows.
    """
    folder = home / f".flipfree{secrets.token_hex(6)}"
    folder.mkdir(parents=True)
    try:
        yield str(folder)
    finally:
        shutil.rmtree(folder, ignore_errors=True)


class _Worker:
    def __init__(self, command: Sequence[str], threads: int) -> None:
        self._command, self._threads = command, threads
        self._process: subprocess.Popen[str] | None = None
        self.dismissed = False

    def do(self, task: Task, watch: Watcher) -> Report:
        """Have the task done. Its temporary folders are ours, so that a crash leaves none."""
        try:
            with ExitStack() as folders:
                # Windows cannot delete what the worker still has open.
                temporary = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
                scratch = stage = folders.enter_context(temporary)
                if task.command != "check" or task.picture:
                    stage = folders.enter_context(
                        staging_folder(Path(task.target).absolute().parent)
                    )
                return self._ask(task, scratch, stage, watch)
        except OSError as error:
            return Report(input=task.source, error=f"Cannot write {task.target}: {error.strerror}")

    def dismiss(self) -> None:
        """End the process, whatever it is doing."""
        self.dismissed = True
        if (process := self._process) is not None:  # its own thread forgets it once it has ended
            with suppress(OSError, subprocess.TimeoutExpired):
                assert process.stdin
                process.stdin.close()  # an idle one now quits, and tidies up
                process.wait(1)
            process.kill()
            process.wait()

    def _ask(self, task: Task, scratch: str, stage: str, watch: Watcher) -> Report:
        watch(task.source, "Starting Blender", 0.0)
        process = self._process = self._process or subprocess.Popen(
            self._command,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
            errors="replace",
        )
        assert process.stdin and process.stdout
        with suppress(OSError):  # if it has died, its last words say why
            order = [asdict(task), str(Path.cwd()), scratch, stage, self._threads]
            print(json.dumps(order), file=process.stdin, flush=True)
        last = ""
        for line in process.stdout:
            chatter, marked, message = line.partition(MARK)
            last = chatter.strip() or last
            if marked:
                answer = json.loads(message)
                if isinstance(answer, dict):
                    return Report(**answer)
                watch(task.source, *answer)
        self._process = None
        return Report(input=task.source, error=f"Blender crashed ({process.wait()}): {last}")
