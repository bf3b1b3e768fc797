"""Runs tasks in a pool of worker processes, each of which is replaced if it crashes."""

import secrets
import shutil
import sys
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import asdict
from itertools import chain
from pathlib import Path
from subprocess import CalledProcessError

from ..solver.runtime.children import Child, feed_all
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
    threads, queue = max(1, thread_count() // jobs), iter(sequences.values())

    def feed(worker: Child) -> None:
        for task in chain.from_iterable(queue):
            on_report(_run_on(worker, task, threads, on_progress))

    feed_all([Child(command) for _ in range(jobs)], feed)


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


def _run_on(worker: Child, task: FileTask, threads: int, notify: ProgressCallback) -> Report:
    """This process owns the task's temporary folders, so that a crash leaves none."""
    try:
        with ExitStack() as folders:
            # Windows cannot delete what the worker still has open.
            temporary = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
            scratch = stage = folders.enter_context(temporary)
            if task.command not in ("check", "layers") or task.picture:
                stage = folders.enter_context(staging_folder(Path(task.target).absolute().parent))
            notify(task.source, "Starting", 0.0)
            request = [asdict(task), str(Path.cwd()), scratch, stage, threads]
            return Report(**worker.ask(request, lambda state: notify(task.source, *state)))
    except CalledProcessError as crash:
        last_line = crash.output.rpartition("\n")[2].strip()
        message = f"The process that read it crashed ({crash.returncode}): {last_line}"
    except OSError as error:
        message = f"Cannot write {task.target}: {error.strerror}"
    return Report(input=task.source, error=message)
