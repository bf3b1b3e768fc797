"""The command's entry point: parse the arguments, run the tasks, and print the reports."""

import json
import sys
from argparse import Namespace
from collections.abc import Sequence
from dataclasses import asdict, fields
from typing import Any

from ..solver.errors import InputError
from . import arguments, pool
from .bar import ProgressBar
from .plan import Entry, plan
from .task import FileTask, Report

_INTERRUPTED = 130  # as a shell reports Ctrl+C


def main(argv: Sequence[str] | None = None, worker: Sequence[str] | None = None) -> int:
    """Run the command. `worker` starts a process that calls `worker.serve`; by default, Python."""
    parser = arguments.parser()
    options = parser.parse_args(argv)
    try:
        writes, overwrite = options.command != "check", getattr(options, "overwrite", False)
        settings = arguments.settings(options)
        entries = plan(options.inputs, options.output, writes=writes, overwrite=overwrite)
    except (InputError, OSError) as error:
        parser.error(str(error))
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
    layers = [str(entry.target) for entry in entries if _is_layer(entry)]
    tasks = [
        _task(options, settings, each, layers * _is_layer(each))
        for each in entries
        if not each.error
    ]
    try:
        pool.run(tasks, worker or pool.python_worker(), options.jobs, bar.update, record)
    except KeyboardInterrupt:
        bar.clear()
        print(f"Interrupted after {len(reports)} of {len(entries)} files.", file=sys.stderr)
        return _INTERRUPTED
    bar.clear()

    failed = sum(not report.ok for report in reports.values())
    if options.json:
        files = [asdict(reports[str(entry.source)]) for entry in entries]
        print(json.dumps({"version": 1, "ok": not failed, "files": files}, indent=2))
    elif len(entries) > 1:
        print(f"{len(entries) - failed} ok, {failed} failed")
    return int(failed > 0)


def _is_layer(entry: Entry) -> bool:
    """Whether another model of the batch may have this one as a part."""
    return entry.target.suffix.lower().startswith(".usd")


def _task(options: Namespace, settings: dict[str, Any], entry: Entry, taken: list[str]) -> FileTask:
    given = {f.name: getattr(options, f.name) for f in fields(FileTask) if f.name in options}
    source, target = str(entry.source), str(entry.target)
    return FileTask(source=source, target=target, settings=settings, taken=taken, **given)
