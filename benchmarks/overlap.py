"""Overlap prevention in the whole unwrap operator: what it gives, and what it costs.

python -m benchmarks.overlap [MESH ...] [--energy dirichlet|gradient]

The first table has the meshes that overlap: ../shared/meshes/overlap, and a ramp of three turns.
The second has hard cases of about 60,000 triangles, timed against a plain unwrap of a terrain of
that size. The third has meshes that do not overlap, where only the detection runs. Times are in
seconds.
"""

import argparse
from functools import partial

import bpy

import flipfree
from benchmarks.scaling import terrain
from benchmarks.unwrap import Run, measure
from tests.support import meshes, overlaps, scene, shared

OVERLAPPING = ["overlap/spot", "overlap/scorpion", "overlap/armadillo", "ramp"]
HARD = {
    "sleeve": overlaps.sleeve,
    "sleeve-40-holes": lambda: overlaps.with_holes(*overlaps.sleeve(8, 140, 220), 40, 0.12),
    "hill-60-holes": lambda: overlaps.with_holes(*meshes.bump(178, 1.5), 60, 0.02),
    "ramp-70-holes": lambda: overlaps.with_holes(*overlaps.ramp(3, 900, 38), 70, 0.1),
}
GENERATED = {"ramp": partial(overlaps.ramp, along=360, across=8), **HARD}
CLEAN = ["uv/cactus", "uv/bread", "uv/bunny"]
# Detection costs less than the timing noise, so off and on alternate, and each one's best counts.
ROUNDS = 4


def run(name: str, unwrap: partial, energy: str) -> tuple[Run, int]:
    """The statistics of one unwrap, and the boundary crossings of the UVs that it stored."""
    if name in GENERATED:
        mesh = GENERATED[name]()
    else:
        mesh = shared.mesh(name).vertices, shared.mesh(name).elements
    statistics = measure(mesh, unwrap, energy)
    return statistics, shared.score().crossings(*scene.uv_map(bpy.context.object)[1:])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("meshes", nargs="*", help="by default, all")
    parser.add_argument("--energy", choices=["dirichlet", "gradient"], default="dirichlet")
    arguments = parser.parse_args()
    energy = arguments.energy
    flipfree.register()
    ours = partial(bpy.ops.flipfree.unwrap, energy=f"SYMMETRIC_{energy.upper()}", cuts="NONE")
    allowing, preventing = (partial(ours, prevent_overlap=on) for on in (False, True))
    blenders = partial(bpy.ops.uv.unwrap, method="MINIMUM_STRETCH")

    def chosen(names: list[str]) -> list[str]:
        wanted = arguments.meshes
        return [name for name in names if not wanted or name.rpartition("/")[2] in wanted]

    for mesh in overlaps.perforated_ramp(), overlaps.ramp(along=1200, across=8):
        measure(mesh, preventing, energy)  # loads the kernels
    print("| mesh | crossings, off | on | flips | distortion, off | on | more | time, off | on "
          "| Minimum Stretch | its crossings |")  # fmt: skip
    print("|---" * 11 + "|")
    for name in chosen(OVERLAPPING):
        (off, before), (on, after), (peer, peer_crossings) = (
            run(name, unwrap, energy) for unwrap in (allowing, preventing, blenders)
        )
        print(
            f"| {name} | {before} | {after} | {on.flipped} | {off.distortion:.4f} "
            f"| {on.distortion:.4f} | {on.distortion / off.distortion - 1:.2%} "
            f"| {off.seconds:.2f} | {on.seconds:.2f} | {peer.seconds:.2f} | {peer_crossings} |",
            flush=True,
        )

    print("\n| mesh | triangles | crossings, off | on | flips | distortion, off | on | time, off "
          "| on | plain | on over plain |\n" + "|---" * 11 + "|")  # fmt: skip
    for name in chosen(list(HARD)):
        (off, before), (on, after) = (run(name, op, energy) for op in (allowing, preventing))
        triangles = len(bpy.context.object.data.polygons)
        plain = measure(terrain(triangles), preventing, energy).seconds
        print(
            f"| {name} | {triangles:,} | {before} | {after} | {on.flipped} | {off.distortion:.4f} "
            f"| {on.distortion:.4f} | {off.seconds:.2f} | {on.seconds:.2f} | {plain:.2f} "
            f"| {on.seconds / plain:.1f} |",
            flush=True,
        )

    print("\n| mesh | crossings, off | time, off | on | more |\n" + "|---" * 5 + "|")
    for name in chosen(CLEAN):
        rounds = [[run(name, op, energy) for op in (allowing, preventing)] for _ in range(ROUNDS)]
        (off, before), (on, _) = map(min, zip(*rounds, strict=True))
        overhead = on.seconds / off.seconds - 1
        print(f"| {name} | {before} | {off.seconds:.3f} | {on.seconds:.3f} | {overhead:.0%} |")


if __name__ == "__main__":
    main()
