"""A worker process of `pool`: read tasks from standard input until it closes."""

import json
import os
import sys
import threading
import time
import traceback
import warnings
from dataclasses import asdict
from pathlib import Path

from ..solver.errors import InputError
from ..solver.runtime.progress import Progress
from ..solver.runtime.threads import set_thread_count
from .pool import MESSAGE_PREFIX
from .process import process
from .task import FileTask, Report

_PROGRESS_SECONDS = 0.2  # between progress messages


def serve() -> None:
    for line in sys.stdin:
        fields, folder, scratch, stage, threads = json.loads(line)
        os.chdir(folder)
        set_thread_count(threads)
        progress, finished = Progress(), threading.Event()
        reporter = threading.Thread(target=_report_progress, args=(progress, finished), daemon=True)
        reporter.start()
        report = run_task(FileTask(**fields), Path(scratch), Path(stage), progress)
        finished.set()
        reporter.join()
        _send(asdict(report))


def run_task(task: FileTask, scratch: Path, stage: Path, progress: Progress) -> Report:
    """Run a task in this process. Whatever goes wrong is in the report."""
    report, start = Report(input=task.source), time.perf_counter()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("ignore")
        warnings.filterwarnings("always", category=UserWarning, module=str(__package__))
        try:
            process(task, scratch, stage, progress, report)
            report.ok = True
        except (InputError, MemoryError, OSError) as error:
            report.error = str(error)
        except Exception as error:  # one file must not stop the batch
            report.error = f"{type(error).__name__}: {error}\n{traceback.format_exc()}".strip()
    report.warnings = list(dict.fromkeys(str(warning.message) for warning in caught))
    report.seconds = round(time.perf_counter() - start, 3)
    return report


def _report_progress(progress: Progress, finished: threading.Event) -> None:
    while not finished.wait(_PROGRESS_SECONDS):
        _send([progress.stage, progress.fraction])


def _send(message: object) -> None:
    os.write(1, f"{MESSAGE_PREFIX}{json.dumps(message)}\n".encode())


if __name__ == "__main__":
    serve()
