"""Time, use of two threads and peak memory of the whole unwrap operator, on one growing island.

python -m benchmarks.scaling [MODEL ...]

Each model runs in a process of its own. Memory is the peak above what Blender holds with the mesh
loaded and the kernels warm. It reads the peak from /proc, so it needs Linux. The share of time on
one core is 2 less the ratio of processor time to elapsed time, with two threads.
"""

import multiprocessing
import re
import time
from functools import partial
from pathlib import Path
from typing import NamedTuple

from benchmarks import inputs
from benchmarks.report import header, row

GENERATED = {f"terrain-{k}k": partial(inputs.terrain, 1000 * k) for k in (100, 1000, 2400)}
REPEATS = 5  # with one thread and with two in turn; the fastest of each counts


class Run(NamedTuple):
    seconds: float
    processor_seconds: float
    peak: int


def memory_bytes(field: str) -> int:
    return 1024 * int(re.findall(rf"{field}:\s+(\d+)", Path("/proc/self/status").read_text())[0])


def run(model: inputs.Model) -> tuple[int, Run, Run, int, float, int]:
    """The triangles; the runs on one and on two threads; the peak; the distortion; the flips."""
    import bpy

    import flipfree
    from flipfree.solver.runtime import threads
    from tests.support import maps, scene

    def unwrap(thread_count: int) -> Run:
        threads.set_thread_count(thread_count)
        Path("/proc/self/clear_refs").write_text("5")
        before, started, used = memory_bytes("VmRSS"), time.perf_counter(), time.process_time()
        bpy.ops.flipfree.unwrap()
        seconds, used = time.perf_counter() - started, time.process_time() - used
        return Run(seconds, used, memory_bytes("VmHWM") - before)

    flipfree.register()
    for mesh in (
        inputs.terrain(20_000),
        (model.vertices, model.faces),
    ):  # the first loads the kernels
        scene.reset()
        obj = scene.add_object(*mesh)
        peak = unwrap(2).peak  # later runs reuse the memory that this one has freed
    one, two = map(min, zip(*((unwrap(1), unwrap(2)) for _ in range(REPEATS)), strict=True))
    rest, faces, uv = scene.uv_map(obj)
    valid = maps.nondegenerate(rest, faces)
    distortion = maps.distortion(rest, valid, uv, "gradient", best_scale=True)
    return len(faces), one, two, peak, distortion, maps.flipped(rest, valid, uv)


def main() -> None:
    sources = inputs.parser(__doc__, GENERATED).parse_args().models
    header(
        "model | triangles | one thread, s | two, s | times as fast | share on one core",
        "peak, MB | B a triangle | distortion | flips",
    )
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        for model in inputs.models(sources, GENERATED):
            count, one, two, peak, distortion, flips = pool.apply(run, [model])
            row(
                f"{model.name} | {count:,} | {one.seconds:.2f} | {two.seconds:.2f}",
                f"{one.seconds / two.seconds:.2f} | {2 - two.processor_seconds / two.seconds:.0%}",
                f"{peak / 1e6:.0f} | {peak / count:.0f} | {distortion:.4f} | {flips}",
            )


if __name__ == "__main__":
    main()
