"""Auto Unwrap of noisy isosurfaces, beside xatlas and uvunwrap, with pictures.

python -m benchmarks.isosurfaces [SHAPE ...] [--triangles N ...] [--limit S] [--tools TOOL ...]

The shapes come from scikit-image's marching cubes: `rock` is a lumpy solid, and `porous` a ball of
foam. Both have noise the size of a voxel. Each tool has its defaults, and a process of its own,
which is ended once it has used S seconds of processor time. docs/performance.md defines the
figures. The sheet is out/isosurfaces.png.
"""

import argparse
import multiprocessing
import os
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from itertools import product
from pathlib import Path

import numpy as np
from scipy.ndimage import gaussian_filter, zoom

from benchmarks import sheet
from benchmarks.report import header, peer, row
from flipfree import solver
from tests.support import ROOT, meshes

SHAPES, NOISE = ("rock", "porous"), 0.25  # the noise is in voxels


def isosurface(shape: str, triangles: int) -> tuple[np.ndarray, np.ndarray]:
    """The same shape at any size."""
    from skimage.measure import marching_cubes

    def meshed(cells: int) -> tuple[np.ndarray, np.ndarray]:
        random = np.random.default_rng(0)
        lumps = gaussian_filter(random.normal(size=(48,) * 3), 4 if shape == "rock" else 2.5)
        lumps = zoom(lumps / lumps.std(), cells / 48, order=3)
        axes = np.indices(lumps.shape, sparse=True)
        values = np.sqrt(sum((each * 2 / (cells - 1) - 1) ** 2 for each in axes))
        if shape == "rock":
            values = values - 0.65 + 0.1 * lumps
        else:
            values = np.maximum(values - 0.9, 0.1 * (lumps - 0.2))
        del lumps
        noise = gaussian_filter(random.normal(size=values.shape), 1)
        values = values * cells / 2 + NOISE * noise / noise.std()
        vertices, faces, *_ = marching_cubes(np.pad(values, 1, constant_values=1), 0)
        return np.float64(vertices) / cells, np.int64(faces)

    return meshed(round(64 * np.sqrt(triangles / len(meshed(64)[1]))))


def by_flipfree(vertices: np.ndarray, faces: np.ndarray) -> np.ndarray:
    mesh = solver.atlas(vertices, faces)
    return mesh.uvs[mesh.triangles.ravel()]


def by_xatlas(vertices: np.ndarray, faces: np.ndarray) -> np.ndarray:
    import xatlas

    atlas = xatlas.Atlas()
    atlas.add_mesh(vertices, faces)
    atlas.generate()
    (_, corners, uvs), size = atlas[0], np.array([atlas.width, atlas.height])
    return uvs[corners.ravel()] * size / size.max()


def by_uvunwrap(vertices: np.ndarray, faces: np.ndarray) -> np.ndarray:
    import uvunwrap

    atlas = uvunwrap.generate([uvunwrap.Mesh(np.float32(vertices), np.uint32(faces).ravel())])
    return np.reshape(atlas.meshes[0].corner_uvs, (-1, 2))


TOOLS = {"Flip-Free": by_flipfree, "xatlas": by_xatlas, "uvunwrap": by_uvunwrap}


def measured(tool: str, mesh: tuple, limit: int) -> tuple[np.ndarray, float, float, float]:
    """In the tool's process: its UVs, seconds, processor seconds and peak megabytes."""
    import resource

    if tool == "Flip-Free":
        solver.atlas(*meshes.sphere(200, 100))  # load the kernels
    resource.setrlimit(resource.RLIMIT_CPU, (int(time.process_time()) + limit,) * 2)
    clock, processor = time.perf_counter(), time.process_time()
    uvs = np.float32(TOOLS[tool](*mesh))
    times = time.perf_counter() - clock, time.process_time() - processor
    if sys.platform == "linux":  # whose ru_maxrss starts at the parent's
        peak = 1024 * int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0])
    else:
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return uvs, *times, peak / 1e6


def run(name: str, tool: str, mesh: tuple, limit: int) -> list:
    """Print a row of the table, and return one of the sheet."""
    try:
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            uvs, *costs = pool.submit(measured, tool, mesh, limit).result()
    except BrokenProcessPool:
        row(name, tool, "not finished", *[""] * 6)
        return []
    found = solver.measure(surface := solver.Surface.from_faces(*mesh, uvs=uvs))
    figures = f"{found.resolution:.3f}", f"{found.coverage:.3f}", found.flipped.sum()
    row(name, tool, found.islands, *figures, *(f"{each:.1f}" for each in costs))
    return sheet.layout_tiles(f"{name}, {tool}", surface)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("shapes", nargs="*", metavar="SHAPE", help=" or ".join(SHAPES))
    parser.add_argument("--triangles", type=int, nargs="+", default=[100_000, 1_000_000])
    parser.add_argument("--limit", type=int, default=120, help="seconds for each run")
    parser.add_argument("--tools", nargs="+", choices=list(TOOLS), default=list(TOOLS))
    arguments, rows = parser.parse_args(), []
    if not set(arguments.shapes) <= set(SHAPES):
        parser.error(f"a shape is {' or '.join(SHAPES)}")
    if os.name != "posix" or not peer("skimage", "scikit-image"):
        raise SystemExit("This benchmark needs scikit-image, and Linux or macOS")
    tools = [k for k in arguments.tools if k == "Flip-Free" or peer(k)]
    header("mesh | tool | islands | resolution | coverage | flips | seconds | processor | MB")
    for count, shape in product(arguments.triangles, arguments.shapes or SHAPES):
        mesh = isosurface(shape, count)
        rows += [run(f"{shape}, {len(mesh[1]):,}", k, mesh, arguments.limit) for k in tools]
    if any(rows):
        sheet.save(list(filter(None, rows)), ROOT / "out" / "isosurfaces.png")


if __name__ == "__main__":
    main()
