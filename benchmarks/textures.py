"""Keep Textures: how well the look is kept, and the time beside a Cycles bake.

python -m benchmarks.textures [look] [speed]

The look is the base colour and the shading normal that Cycles computes at the same surface points,
before and after Auto Unwrap. Errors are 95th percentiles; the targets are 3 levels of 255, and 5°.
The speed is Transfer Textures on one 4K image and 100,000 triangles, against baking it at one
sample; the target is five times. The bake's time leaves out encoding, and ours includes it.
"""

import sys
import time
import tracemalloc

import bpy
import numpy as np

import flipfree
from tests.support import meshes, scene, textured

MODELS = "gltf/FlightHelmet/FlightHelmet.gltf", "gltf/CesiumMan.glb", "obj/fuze/fuze.obj"
SIZE = 4096


def looks(objects: list[bpy.types.Object], probes: list[np.ndarray]) -> list[np.ndarray]:
    pairs = list(zip(objects, probes, strict=True))
    return [
        np.vstack([textured.look(obj, probe, 128, normals) for obj, probe in pairs])
        for normals in (False, True)
    ]


def kept_look(name: str) -> str:
    objects = textured.import_model(name)
    bpy.ops.flipfree.unwrap(uv_map="Points", cuts="AUTO", group="OBJECT", distortion_limit=1.1)
    probes = [textured.uvs_of(obj, "Points") for obj in objects]
    colours, normals = looks(objects, probes)
    old = max(image.size[1] for image in bpy.data.images)
    scene.select_only(*objects)
    started = time.perf_counter()
    bpy.ops.flipfree.unwrap(
        cuts="AUTO", upright=False, keep_textures=True, texture_size=2 * old, group="MATERIAL"
    )
    seconds, after = time.perf_counter() - started, looks(objects, probes)
    errors = textured.colour_error(colours, after[0]), textured.normal_error(normals, after[1])
    return f"| {name} | {old} | {2 * old} | {errors[0]:.1f} | {errors[1]:.1f}° | {seconds:.1f} |"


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
    started = time.perf_counter()
    bpy.ops.object.bake(type="EMIT", uv_layer="New")
    theirs, started = time.perf_counter() - started, time.perf_counter()
    bpy.ops.flipfree.transfer_textures(target="New", texture_size=SIZE)
    ours, obj.active_material = time.perf_counter() - started, material
    tracemalloc.start()
    bpy.ops.flipfree.transfer_textures(target="New", texture_size=SIZE)
    peak = tracemalloc.get_traced_memory()[1]
    return (
        f"Cycles {theirs:.1f} s, Flip-Free {ours:.1f} s: {theirs / ours:.1f} times as fast. "
        f"Peak memory {peak / 1e6:.0f} MB: {peak / (16 * SIZE**2):.1f} float copies of the image"
    )


def main() -> None:
    flipfree.register()
    parts = sys.argv[1:] or ["look", "speed"]
    scene.reset()
    textured.add_material(textured.add_dome(), textured.add_image(textured.smooth_pixels(8)))
    bpy.ops.flipfree.unwrap(keep_textures=True, texture_size=8)  # load the kernels
    if "look" in parts:
        rows = [kept_look(name) for name in MODELS]
        print("| model | old size | new size | colour | normal | seconds |", *rows, sep="\n")
    if "speed" in parts:
        print(speed())


if __name__ == "__main__":
    main()
