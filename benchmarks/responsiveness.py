"""How long the add-on keeps Blender waiting: enabling, compiling, the first unwrap, stalls and Esc.

python -m benchmarks.responsiveness [MODEL ...] [--only ROW]

Each row is measured in a fresh headless Blender. A loop stands in for the window's: it wakes the
main thread every few milliseconds while a job runs, and notes how late it is. The row `stall`
is measured on each MODEL, and the others on generated models of set sizes.
"""

import argparse
import importlib
import os
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path
from unittest.mock import patch

import bpy
import numpy as np

import flipfree
from benchmarks import inputs
from benchmarks.unwrap import edit
from flipfree.solver.runtime import cache
from tests.support import ROOT, layouts, meshes, scene

WAKE_SECONDS = 0.002
GENERATED = {"hill": partial(meshes.bump, 224)}


def longest_stall(is_done) -> float:
    """Wake the main thread again and again until `is_done()`; the longest that this took."""
    longest, last = 0.0, time.perf_counter()
    while not is_done():
        time.sleep(WAKE_SECONDS)
        longest, last = max(longest, time.perf_counter() - last), time.perf_counter()
    return longest


def edit_hill(triangles: int) -> None:
    """A hill of about this many triangles, all selected in Edit Mode."""
    edit(*meshes.bump(round((triangles / 2) ** 0.5)))


def timed_unwrap(escape_after: float = float("inf"), run=None) -> dict[str, float]:
    """Run Unwrap, or `run`, and return how long it blocked the main thread in each phase."""
    job_type, times = importlib.import_module("flipfree.operators.job").Job, {}

    def wait(job, seconds=None):
        times["read"] = time.perf_counter()
        deadline = times["read"] + escape_after
        times["stall"] = longest_stall(lambda: job.done or time.perf_counter() > deadline)
        if not job.done:
            job.cancel()
            times["stall"] = max(times["stall"], longest_stall(lambda: job.done))
        times["solved"] = time.perf_counter()

    started = time.perf_counter()
    with patch.object(job_type, "wait", wait):
        (run or bpy.ops.flipfree.unwrap)()
    return {
        "reading": times["read"] - started,
        "solving": times["stall"],
        "writing": time.perf_counter() - times["solved"],
        "stopping": times["solved"] - times["read"] - escape_after,
    }


def enable() -> str:
    before, started = set(sys.modules), time.perf_counter()
    flipfree.register()
    seconds = time.perf_counter() - started
    heavy = sorted({"scipy", "numba"} & (set(sys.modules) - before)) or "none"
    return f"enabling: {seconds * 1e3:.0f} ms, heavy imports: {heavy} | 100 ms"


def after_installing(add_mesh, **options) -> str:
    """Enable the add-on with an empty cache, and unwrap at once."""
    add_mesh()
    os.environ.pop(cache.VARIABLE, None)  # with it, headless Blender starts no child
    with tempfile.TemporaryDirectory() as empty:
        cache.set_folder(Path(empty))
        started = time.perf_counter()
        flipfree.register()
        stall = max(timed_unwrap(run=partial(bpy.ops.flipfree.unwrap, **options)).values())
        unwrapped = time.perf_counter() - started
        warmup = importlib.import_module("flipfree.operators.installation").warmup
        stall = max(stall, longest_stall(lambda: warmup.done))
        compiled = time.perf_counter() - started
        flipfree.unregister()
    if warmup.failure:
        raise RuntimeError(warmup.failure)
    return (
        f"{unwrapped:.1f} s; every kernel is compiled after {compiled:.1f} s; "
        f"longest stall {stall * 1e3:.0f} ms"
    )


def compile_() -> str:
    times = after_installing(partial(edit_hill, 20_000))
    return (
        f"with no kernels shipped, from enabling to the first unwrap, of one island: {times} | 15 s"
    )


def compile_auto() -> str:
    def add_monkey():
        scene.reset()
        bpy.ops.mesh.primitive_monkey_add()
        bpy.ops.object.subdivision_set(level=2)
        bpy.ops.object.convert()

    times = after_installing(add_monkey, cuts="AUTO")
    return f"the same for Auto Unwrap, with its seams and packing: {times} | 15 s"


def first() -> str:
    flipfree.register()
    edit_hill(20_000)
    times, stalls = [], []
    for _ in range(2):
        started = time.perf_counter()
        stalls.append(max(timed_unwrap().values()))
        times.append(time.perf_counter() - started)
    extra, stall = times[0] - times[1], stalls[0] * 1e3
    return f"first unwrap, cache warm: {extra:.2f} s more, longest stall {stall:.0f} ms | 2 s more"


def stall(source: str | Path) -> str:
    flipfree.register()
    model = next(inputs.models([source], GENERATED))
    edit(model.vertices, model.faces)
    timed_unwrap()
    blocked = timed_unwrap()
    phases = ", ".join(f"{blocked[name] * 1e3:.0f} ms {name}" for name in list(blocked)[:3])
    return f"longest stall on {model.name}, packing included: {phases} | 250 ms at 100k triangles"


def escape() -> str:
    flipfree.register()
    edit_hill(20_000)
    timed_unwrap()
    edit_hill(1_000_000)
    runs = [timed_unwrap(escape_after=seconds) for seconds in (0.2, 1.0, 3.0)]
    worst = {name: max(run[name] for run in runs) for name in runs[0]}
    return (
        f"Esc at 1M triangles: answered within {worst['solving']:.2f} s, or {worst['reading']:.2f} "
        f"s while the mesh is read; the thread ends within {worst['stopping']:.2f} s | 0.5 s"
    )


def pack() -> str:
    flipfree.register()
    rng, stalls, stops = np.random.default_rng(0), [], []
    thorough = partial(bpy.ops.flipfree.pack, effort="THOROUGH")
    for count in (3, 40, 1000, 10_000):
        scene.reset()
        vertices, faces = layouts.mesh(layouts.spread([layouts.blob(rng, 8) for _ in range(count)]))
        scene.add_object(vertices, faces, uv=vertices[:, :2])
        if count > 3:  # the first loads the kernels
            stops += [timed_unwrap(after, thorough)["stopping"] for after in (0.1, 0.5, 1.3, 3.0)]
        stalls.append(max(timed_unwrap(run=thorough).values()))
    return (
        f"Thorough on up to 10,000 islands: longest stall {max(stalls[1:]) * 1e3:.0f} ms, and the "
        f"thread ends within {max(stops):.2f} s of Esc | 100 ms, 0.5 s"
    )


ROWS = {
    "enable": enable,
    "compile": compile_,
    "compile-auto": compile_auto,
    "first": first,
    "stall": stall,
    "escape": escape,
    "pack": pack,
}


def main() -> None:
    parser = inputs.parser(__doc__, GENERATED)
    parser.add_argument("--only", choices=ROWS)
    parser.add_argument("--here", choices=ROWS, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if here := arguments.here:
        print(f"| {stall(*arguments.models) if here == 'stall' else ROWS[here]()} |")
        return
    rows = [arguments.only] if arguments.only else ROWS
    if {"first", "stall", "escape", "pack"} & set(rows):
        from flipfree.solver.runtime import warmup

        warmup.Warmup().wait()
    print("| measured | target |\n| --- | --- |")
    for row in rows:
        for source in arguments.models if row == "stall" else GENERATED:
            command = [sys.executable, "-m", "benchmarks.responsiveness", source, "--here", row]
            lines = subprocess.check_output(command, cwd=ROOT, text=True).splitlines()
            print(*(line for line in lines if line.startswith("|")), flush=True)


if __name__ == "__main__":
    main()
