"""Time, use of two threads and peak memory of the whole unwrap operator, on one growing island.

python -m benchmarks.scaling [TRIANGLES ...]

Each size runs in a process of its own. Memory is the peak above what Blender holds with the mesh
loaded and the kernels warm. It reads the peak from /proc, so it needs Linux. The share of time on
one core is 2 less the ratio of processor time to elapsed time, with two threads.
"""

import argparse
import multiprocessing
import re
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np

from tests.support import meshes

REPEATS = 5  # with one thread and with two in turn; the fastest of each counts


class Run(NamedTuple):
    seconds: float
    processor_seconds: float
    peak: int


def terrain(triangles: int) -> tuple[np.ndarray, np.ndarray]:
    """The same hills at any size, on a jittered grid."""
    cells = round((triangles / 2) ** 0.5)
    vertices, faces = meshes.grid(cells, cells)
    vertices[:, :2] += np.random.default_rng(0).uniform(-0.2, 0.2, (len(vertices), 2)) / cells
    x, y = vertices[:, :2].T
    hill = 0.7 * np.exp(-12 * ((x - 0.5) ** 2 + (y - 0.45) ** 2))
    vertices[:, 2] = hill + 0.08 * np.sin(11 * x) * np.cos(13 * y) + 0.01 * np.sin(60 * x * y)
    return vertices, faces


def memory_bytes(field: str) -> int:
    return 1024 * int(re.findall(rf"{field}:\s+(\d+)", Path("/proc/self/status").read_text())[0])


def run(triangles: int) -> tuple[int, Run, Run, int, float, int]:
    """The triangles; the runs on one and on two threads; the peak; the distortion; the flips."""
    import bpy

    import flipfree
    from flipfree.solver.runtime import threads
    from tests.support import scene, shared

    def unwrap(thread_count: int) -> Run:
        threads.set_thread_count(thread_count)
        Path("/proc/self/clear_refs").write_text("5")
        before, started, used = memory_bytes("VmRSS"), time.perf_counter(), time.process_time()
        bpy.ops.flipfree.unwrap(energy="SYMMETRIC_DIRICHLET", prevent_overlap=False)
        seconds, used = time.perf_counter() - started, time.process_time() - used
        return Run(seconds, used, memory_bytes("VmHWM") - before)

    flipfree.register()
    for size in 20_000, triangles:  # the first loads the kernels
        scene.reset()
        vertices, faces = terrain(size)
        obj = scene.add_object(vertices, faces)
        peak = unwrap(2).peak  # later runs reuse the memory that this one has freed
    one, two = map(min, zip(*((unwrap(1), unwrap(2)) for _ in range(REPEATS)), strict=True))
    uv = np.empty((len(vertices), 2))
    uv[faces.ravel()] = scene.corner_uvs(obj)
    distortion = shared.score().distortion(vertices, faces, uv, "dirichlet", best_scale=True)
    return len(faces), one, two, peak, distortion, shared.score().flipped(vertices, faces, uv)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("sizes", nargs="*", type=int, default=[100_000, 1_000_000, 2_400_000])
    print(
        "| triangles | one thread, s | two, s | times as fast | share on one core | peak, MB "
        "| B a triangle | distortion | flips |"
    )
    print("|---" * 9 + "|")
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        for count, one, two, peak, distortion, flips in pool.imap(run, parser.parse_args().sizes):
            share = 2 - two.processor_seconds / two.seconds
            print(
                f"| {count:,} | {one.seconds:.2f} | {two.seconds:.2f} "
                f"| {one.seconds / two.seconds:.2f} | {share:.0%} "
                f"| {peak / 1e6:.0f} | {peak / count:.0f} | {distortion:.4f} | {flips} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
