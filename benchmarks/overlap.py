"""Overlap prevention in the whole unwrap operator: what it gives, and what it costs.

python -m benchmarks.overlap [MODEL ...] [--energy dirichlet|gradient]

The hard cases have about 60,000 triangles. The terrain does not overlap, so only the detection
runs. "Plain" is an unwrap of a terrain of the model's size. Times are in seconds.
"""

from functools import partial

import bpy

import flipfree
from benchmarks import inputs
from benchmarks.report import header, row
from benchmarks.unwrap import Run, measure
from tests.support import maps, meshes, overlaps, scene

GENERATED = {
    "ramp": partial(overlaps.ramp, along=360, across=8),
    "sleeve": overlaps.sleeve,
    "sleeve-40-holes": lambda: overlaps.with_holes(*overlaps.sleeve(8, 140, 220), 40, 0.12),
    "hill-60-holes": lambda: overlaps.with_holes(*meshes.bump(178, 1.5), 60, 0.02),
    "ramp-70-holes": lambda: overlaps.with_holes(*overlaps.ramp(3, 900, 38), 70, 0.1),
    "terrain": inputs.DISCS["terrain"],
}


def run(model: inputs.Model, unwrap: partial, energy: str) -> tuple[Run, int]:
    """The statistics of one unwrap, and the boundary crossings of the UVs that it stored."""
    statistics = measure((model.vertices, model.faces), unwrap, energy)
    return statistics, maps.crossings(*scene.uv_map(bpy.context.object)[1:])


def main() -> None:
    parser = inputs.parser(__doc__, GENERATED)
    parser.add_argument("--energy", choices=["dirichlet", "gradient"], default="dirichlet")
    arguments = parser.parse_args()
    energy = arguments.energy
    flipfree.register()
    ours = partial(bpy.ops.flipfree.unwrap, energy=f"SYMMETRIC_{energy.upper()}", cuts="NONE")
    allowing, preventing = (partial(ours, prevent_overlap=on) for on in (False, True))
    blenders = partial(bpy.ops.uv.unwrap, method="MINIMUM_STRETCH")
    for mesh in overlaps.perforated_ramp(), overlaps.ramp(along=1200, across=8):
        measure(mesh, preventing, energy)  # loads the kernels
    header(
        "mesh | triangles | crossings, off | on | flips | distortion, off | on | more",
        "time, off | on | on over plain | Minimum Stretch | its crossings",
    )
    for model in map(inputs.Model.opened, inputs.models(arguments.models, GENERATED)):
        (off, before), (on, after), (peer, peer_crossings) = (
            run(model, unwrap, energy) for unwrap in (allowing, preventing, blenders)
        )
        triangles = len(model.triangles())
        plain = measure(inputs.terrain(triangles), preventing, energy).seconds
        row(
            f"{model.name} | {triangles:,} | {before} | {after} | {on.flipped}",
            f"{off.distortion:.4f} | {on.distortion:.4f}",
            f"{on.distortion / off.distortion - 1:.2%}",
            f"{off.seconds:.3f} | {on.seconds:.3f} | {on.seconds / plain:.1f}",
            f"{peer.seconds:.2f} | {peer_crossings}",
        )


if __name__ == "__main__":
    main()
