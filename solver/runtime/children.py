"""Runs `compiler` in several child processes, each fed from the schedule by a thread of its own."""

import json
import os
import subprocess
import sys
import threading
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

from . import cache, compiler, threads
from .progress import Progress
from .schedule import Schedule

# Each child spends seconds and 300 MB on loading numba, so more of them gain little.
MAX_CHILDREN = 4
POLL_SECONDS = 0.05


def compile_all(schedule: Schedule, expected: Sequence[str], progress: Progress) -> None:
    """Compile every kernel. `expected` names the solver's modules that will probably run first.

    Raises `ChildProcessError` with a failed child's output. No child outlives the call.
    """
    request = {
        "package": __name__.rsplit(".", 3)[0],
        "folder": str(Path(__file__).parents[2]),
        "path": [str(entry) for entry in sys.path],
        "runtime": _runtime_folders(),
        "expected": list(expected),
    }
    errors: list[Exception] = []

    def feed(child: subprocess.Popen[str]) -> None:
        try:
            schedule.fill(*_ask(child, request))
            while (name := schedule.take()) is not None:
                schedule.complete(name, _ask(child, name))
        except Exception as error:  # raised again below
            errors.append(error)
        finally:
            with suppress(OSError), child:  # closes the pipes, and waits
                child.kill()

    with ExitStack() as cleanup:
        feeders = []
        for _ in range(min(threads.thread_count(), MAX_CHILDREN)):
            child = _spawn()
            # Python would wait for any other kind of thread before it let the add-on stop them.
            feeder = threading.Thread(target=feed, args=(child,), name="flipfree-feed", daemon=True)
            feeder.start()
            feeders.append(feeder)
            cleanup.callback(feeder.join)
            cleanup.callback(child.kill)
        for feeder in feeders:
            while feeder.is_alive() and not errors:
                feeder.join(POLL_SECONDS)
                progress.check()
        if errors:
            raise errors[0]


def _ask(child: subprocess.Popen[str], request: Any) -> Any:
    assert child.stdin is not None and child.stdout is not None
    with suppress(OSError):  # if it has ended, its output says why
        print(json.dumps(request), file=child.stdin, flush=True)
    output = ""
    for line in child.stdout:
        if line.startswith(compiler.REPLY):
            return json.loads(line.removeprefix(compiler.REPLY))
        output += line
    code, output = child.wait(), output.strip()
    crash = "" if code == 1 and output else f"\nThe compiler crashed with code {code}"
    raise ChildProcessError(output + crash)


def _spawn() -> subprocess.Popen[str]:
    variables = {cache.VARIABLE: str(cache.folder().absolute())}
    variables["PATH"] = os.pathsep.join([*_runtime_folders(), os.environ.get("PATH", os.defpath)])
    return subprocess.Popen(
        [sys.executable, "-I", "-X", "utf8", compiler.__file__],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
        errors="replace",
        env=os.environ | variables,
        creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
    )


def _runtime_folders() -> list[str]:
    """On Windows, Blender's copy of the C runtime, which only blender.exe finds by itself.

    Where the Visual C++ redistributable is not installed, its python.exe cannot start without it.
    """
    folders = (parent / "blender.crt" for parent in Path(sys.executable).parents)
    return [str(folder) for folder in folders if sys.platform == "win32" and folder.is_dir()]
