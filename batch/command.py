"""The command's entry point: parse the arguments, run the tasks, and print the reports."""

import json
import signal
import sys
import tempfile
from argparse import Namespace
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import asdict, fields, replace
from threading import current_thread, main_thread
from typing import Any

from ..solver.errors import InputError
from ..solver.runtime import cache
from . import arguments, pool
from .bar import ProgressBar
from .compiling import compile_kernels
from .formats.ledger import Ledger, output_of
from .plan import Entry, absolute, plan
from .sharing import is_layer, ordered
from .task import FileTask, Report, printable

_SIGNALLED = 128  # plus the signal's number, as a shell reports it
_UNWRITABLE = (
    'Kernels cannot be cached in "{}", so any that are missing are compiled on every run. '
    f"Set {cache.VARIABLE} to a folder that is writable."
)


def main(argv: Sequence[str] | None = None, worker: Sequence[str] | None = None) -> int:
    """Run the command. `worker` starts a process that calls `worker.serve`; by default, Python."""
    parser = arguments.parser()
    options = parser.parse_args(arguments.with_joined_axes(sys.argv[1:] if argv is None else argv))
    if options.command == "compile":
        return compile_kernels()
    try:
        writes, overwrite = options.command != "check", getattr(options, "overwrite", False)
        settings = arguments.settings(options)
        entries = plan(options.inputs, options.output, writes=writes, overwrite=overwrite)
    except (InputError, OSError) as error:
        parser.error(printable(str(error)))
    if hasattr(sys.stdout, "reconfigure"):  # a name that the console cannot encode must not stop us
        sys.stdout.reconfigure(errors="backslashreplace")

    reports: dict[str, Report] = {}
    bar = ProgressBar(len(entries))

    def record(report: Report) -> None:
        reports[report.input] = report
        bar.finish(report.input, None if options.json else report.line())

    for entry in entries:
        if entry.error:
            record(Report(input=str(entry.source), error=entry.error))
    if not cache.is_writable():
        print(printable(_UNWRITABLE.format(cache.folder())), file=sys.stderr)
    try:
        with _ending_on_signals(), tempfile.TemporaryDirectory(prefix="flipfree") as ledger:
            tasks = _tasks(options, settings, [k for k in entries if not k.error], ledger)
            command = worker or pool.python_worker()
            tasks = _in_order(tasks, command, options.jobs) if writes else tasks
            pool.run(tasks, command, options.jobs, bar.update, record)
    except KeyboardInterrupt as interrupt:
        bar.clear()
        print(f"Interrupted after {len(reports)} of {len(entries)} files.", file=sys.stderr)
        return _SIGNALLED + (interrupt.args or [signal.SIGINT])[0]
    bar.clear()

    failed = sum(not report.ok for report in reports.values())
    if options.json:
        files = [asdict(reports[str(entry.source)]) for entry in entries]
        print(json.dumps({"version": 1, "ok": not failed, "files": files}, indent=2))
    elif len(entries) > 1:
        print(f"{len(entries) - failed} ok, {failed} failed")
    return int(failed > 0)


@contextmanager
def _ending_on_signals() -> Iterator[None]:
    """A farm's cancel, or a closed terminal, ends the batch as Ctrl+C does."""

    def interrupt(number: int, _frame: object) -> None:
        raise KeyboardInterrupt(number)

    numbers = [getattr(signal, name, None) for name in ("SIGTERM", "SIGHUP", "SIGBREAK")]
    with ExitStack() as handlers:
        for number in filter(None, numbers) if current_thread() is main_thread() else ():
            if signal.getsignal(number) == signal.SIG_DFL:  # `nohup` has one ignored
                handlers.callback(signal.signal, number, signal.signal(number, interrupt))
        yield


def _tasks(
    options: Namespace, settings: dict[str, Any], entries: list[Entry], ledger: str
) -> list[FileTask]:
    """One for each entry, whose output's place is reserved."""
    given = arguments.given(options, [each.name for each in fields(FileTask)])
    given |= {"settings": settings, "root": str(options.output), "ledger": ledger}
    is_layered = sum(is_layer(entry.source) for entry in entries) > 1
    for source, target, _ in entries:
        Ledger(ledger).claim(absolute(target), output_of(source))
    return [
        FileTask(
            source=str(source),
            target=str(target),
            may_lack_meshes=is_layered and is_layer(source),
            **given,
        )
        for source, target, _ in entries
    ]


def _in_order(tasks: list[FileTask], command: Sequence[str], jobs: int) -> list[FileTask]:
    """Workers list the layers of the USD files, as one that crashes must not end the batch."""
    reports: list[Report] = []
    listings = [replace(k, command="layers", picture=False) for k in tasks if k.may_lack_meshes]
    pool.run(listings, command, jobs, lambda *_: None, reports.append)
    return ordered(tasks, {report.input: report.outputs for report in reports if report.ok})
