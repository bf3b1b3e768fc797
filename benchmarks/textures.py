"""Keep Textures: how well the look is kept, and the time beside a Cycles bake.

python -m benchmarks.textures [MODEL ...] [--speed]

Files are opened by Blender's importers, for their materials.
The look is the base colour and the shading normal that Cycles computes at the same surface points,
before and after Auto Unwrap. Errors are 95th percentiles; the targets are 3 levels of 255, and 5°.
The speed is Transfer Textures on one 4K image and 100,000 triangles, against baking it at one
sample; the target is five times. The bake's time leaves out encoding, and ours includes it.
"""

import tracemalloc
from functools import partial
from pathlib import Path

import bpy
import numpy as np

import flipfree
from benchmarks import inputs
from benchmarks.report import header, row, timed
from tests.support import meshes, readers, scene, textured

SIZE = 4096


def looks(objects: list[bpy.types.Object], probes: list[np.ndarray]) -> list[np.ndarray]:
    pairs = list(zip(objects, probes, strict=True))
    return [
        np.vstack([textured.look(obj, probe, 128, normals) for obj, probe in pairs])
        for normals in (False, True)
    ]


def load(source: str | Path) -> list[bpy.types.Object]:
    """The meshes that have a material and UVs, alone in the scene."""
    if isinstance(source, Path):
        return [obj for obj in readers.load(source) if obj.active_material and obj.data.uv_layers]
    scene.reset()
    bpy.ops.mesh.primitive_uv_sphere_add()
    bpy.ops.object.shade_smooth()
    normals = textured.add_image(textured.normal_pixels(512), "Normals", "Non-Color")
    colours = textured.add_image(textured.smooth_pixels(512))
    textured.add_material(bpy.context.object, colours, normals)
    return [bpy.context.object]


def kept_look(source: str | Path) -> str:
    objects = [] if Path(source).suffix == ".npz" else load(source)
    if not objects or not (old := max((image.size[1] for image in bpy.data.images), default=0)):
        return "it has no textures"
    scene.select_only(*objects)
    bpy.ops.flipfree.unwrap(uv_map="Points", cuts="AUTO", group="OBJECT", distortion_limit=1.1)
    probes = [textured.uvs_of(obj, "Points") for obj in objects]
    colours, normals = looks(objects, probes)
    scene.select_only(*objects)
    unwrap = partial(bpy.ops.flipfree.unwrap, cuts="AUTO", upright=False, group="MATERIAL")
    seconds, _ = timed(partial(unwrap, keep_textures=True, texture_size=2 * old))
    after = looks(objects, probes)
    errors = textured.colour_error(colours, after[0]), textured.normal_error(normals, after[1])
    return f"{old} | {2 * old} | {errors[0]:.1f} | {errors[1]:.1f}° | {seconds:.1f}"


def speed() -> str:
    scene.reset()
    points, faces = meshes.bump(224)
    obj = scene.add_object(points, faces, uv=points[:, :2] * 0.9 + 0.1 * points[:, 2:])
    noise = np.random.default_rng(0).uniform(-0.03, 0.03, (SIZE, SIZE, 1)) * [1, 1, 1, 0]
    material = textured.add_material(obj, textured.add_image(textured.smooth_pixels(SIZE) + noise))
    bpy.ops.flipfree.unwrap(uv_map="New")
    target = bpy.data.images.new("Baked", SIZE, SIZE)
    tree, settings = material.node_tree, bpy.context.scene
    tree.nodes.active = textured.add_node(tree, "TexImage", image=target)
    emission = textured.add_node(tree, "Emission")  # the cheapest pass to bake
    tree.links.new(tree.nodes["Colour"].outputs["Color"], emission.inputs["Color"])
    tree.links.new(emission.outputs[0], tree.nodes["Material Output"].inputs["Surface"])
    settings.render.engine, settings.cycles.samples = "CYCLES", 1
    theirs, _ = timed(partial(bpy.ops.object.bake, type="EMIT", uv_layer="New"))
    transfer = partial(bpy.ops.flipfree.transfer_textures, target="New", texture_size=SIZE)
    ours, obj.active_material = timed(transfer)[0], material
    tracemalloc.start()
    transfer()
    peak = tracemalloc.get_traced_memory()[1]
    return (
        f"Cycles {theirs:.1f} s, Flip-Free {ours:.1f} s: {theirs / ours:.1f} times as fast. "
        f"Peak memory {peak / 1e6:.0f} MB: {peak / (16 * SIZE**2):.1f} float copies of the image"
    )


def main() -> None:
    parser = inputs.parser(__doc__, {"globe": None})
    parser.add_argument("--speed", action="store_true", help="measure that, and not the look")
    arguments = parser.parse_args()
    flipfree.register()
    scene.reset()
    textured.add_material(textured.add_dome(), textured.add_image(textured.smooth_pixels(8)))
    bpy.ops.flipfree.unwrap(keep_textures=True, texture_size=8)  # load the kernels
    if arguments.speed:
        print(speed())
        return
    rows = [(Path(source).name, kept_look(source)) for source in arguments.models]
    header("model | old size | new size | colour | normal | seconds")
    for cells in rows:
        row(*cells)


if __name__ == "__main__":
    main()
