"""A worker process of `pool`: read tasks from standard input until it closes."""

import gc
import os
import shutil
import signal
import sys
import threading
import time
import traceback
import warnings
from collections.abc import Callable
from dataclasses import asdict
from functools import partial
from pathlib import Path

from ..solver.errors import InputError
from ..solver.runtime.children import requests
from ..solver.runtime.progress import Progress
from ..solver.runtime.threads import set_thread_count
from .sharing import layers_to_write
from .task import FileTask, Report, encodable

_PROGRESS_SECONDS = 0.2  # between progress messages


def serve() -> None:
    if hasattr(signal, "SIGPIPE"):  # Blender would die of it, before it could clean up
        signal.signal(signal.SIGPIPE, signal.SIG_IGN)
    for (fields, folder, scratch, stage, threads), reply in requests():
        os.chdir(folder)
        set_thread_count(threads)
        task, progress, finished = FileTask(**fields), Progress(), threading.Event()
        send = partial(_send, reply, [scratch, stage, task.ledger])
        reporter = threading.Thread(target=_report_progress, args=(progress, finished, send))
        reporter.daemon = True
        reporter.start()
        report = run_task(task, Path(scratch), Path(stage), progress)
        finished.set()
        reporter.join()
        send(asdict(report), True)


def run_task(task: FileTask, scratch: Path, stage: Path, progress: Progress) -> Report:
    """Run a task in this process. Whatever goes wrong is in the report."""
    report, start = Report(input=task.source), time.perf_counter()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("ignore")
        warnings.filterwarnings("always", category=UserWarning, module=str(__package__))
        try:
            if task.command == "layers":
                report.outputs = layers_to_write(task)
            else:
                from .process import process  # the solver takes a second to load

                process(task, scratch, stage, progress, report)
            report.ok = True
        except (InputError, OSError) as error:
            report.error = encodable(str(error))
        except MemoryError:
            report.error = "It needs more memory than this process may use"
        except Exception as error:  # one file must not stop the batch
            report.error = f"{type(error).__name__}: {error}\n{traceback.format_exc()}".strip()
    report.warnings = list(dict.fromkeys(encodable(str(warning.message)) for warning in caught))
    report.seconds = round(time.perf_counter() - start, 3)
    return report


def _report_progress(
    progress: Progress, finished: threading.Event, send: Callable[[object, bool], None]
) -> None:
    while not finished.wait(_PROGRESS_SECONDS):
        send([progress.stage, progress.fraction], False)


def _send(reply: Callable[..., None], folders: list[str], message: object, is_final: bool) -> None:
    """If nobody reads it, the parent has been killed: remove its folders, and end at once."""
    try:
        reply(message, is_final)
    except OSError:
        for folder in filter(None, folders):
            shutil.rmtree(folder, ignore_errors=True)
        os._exit(1)


if __name__ == "__main__":
    serve()
    if "bpy" not in sys.modules:  # which hangs unless it is freed
        gc.freeze()  # the parent waits, while Python would search numba and SciPy for garbage
