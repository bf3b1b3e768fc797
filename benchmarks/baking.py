"""Bake Textures beside Cycles: time, error and memory, with renders.

python -m benchmarks.baking [MODEL ...] [--triangles N] [--size PIXELS] [--extrusion X]

Each model is subdivided to about N triangles, embossed, and coloured by position and normal. Make
Low-Poly leaves a hundredth of them. Cycles bakes emission and normals at one sample, selected to
active, from a cage that is extruded by X diagonals; its time leaves out encoding, and ours includes
it. The error is the 90th percentile over random points of the source, against what the nearest
point of the low mesh shows, where that faces the same way. A point is wrong if it is off by 32
levels of 255, or by 45°.
The sheet, out/baking.png, has the source and the two bakes, rendered by Cycles.
"""

import tempfile
import time
import tracemalloc
from collections.abc import Callable
from functools import partial

import bpy
import numpy as np
from mathutils import Vector
from mathutils.bvhtree import BVHTree
from PIL import Image
from scipy.ndimage import map_coordinates

import flipfree
from benchmarks import inputs, sheet
from benchmarks.report import header, row, timed
from flipfree.bridge.attributes import read_array
from tests.support import ROOT, meshes, scene, solids, textured

POINTS, WRONG_LEVELS, WRONG_DEGREES = 50_000, 32, 45


def fingers() -> tuple:
    """Four, a twentieth of their width apart."""
    points, faces = meshes.sphere(24, 48)
    along = np.arcsin(points[:, 2:].clip(-1, 1)) * 2 / np.pi
    around = points[:, :2] / np.linalg.norm(points[:, :2], axis=1, keepdims=True).clip(1e-9)
    points = np.hstack([around * np.sqrt(1 - along**8), 4 * along])
    return solids.joined(*((points + np.array([2.1 * k, 0, 0.5 * k]), faces) for k in range(4)))


def shell() -> tuple:
    """A wavy disc, whose wall is a two-hundredth of its width."""
    (x, y, z), faces = (ball := meshes.sphere(96, 64))[0].T, ball[1]
    height = 0.005 * np.tanh(8 * z) + 0.15 * np.sin(4 * x) * np.cos(3 * y)
    return np.column_stack([x, -height, y]), faces


GENERATED = {"ball": partial(meshes.sphere, 32, 16), "fingers": fingers, "shell": shell}


def add_source(vertices: np.ndarray, faces: list, count: int) -> bpy.types.Object:
    """With a diagonal of 1, and an emitting material."""
    low, high = vertices.min(axis=0), vertices.max(axis=0)
    obj = scene.add_object(
        (vertices - (low + high) / 2) / np.linalg.norm(high - low), faces, "High"
    )
    obj.modifiers.new("Smooth", "SUBSURF").levels = 1
    bpy.ops.object.modifier_apply(modifier="Smooth")
    if (cuts := round(np.sqrt(count / 2 / len(obj.data.polygons))) - 1) > 0:
        bpy.ops.object.mode_set(mode="EDIT")
        bpy.ops.mesh.select_all(action="SELECT")
        bpy.ops.mesh.subdivide(number_cuts=cuts)
        bpy.ops.object.mode_set(mode="OBJECT")
    mesh, points = obj.data, scene.positions(obj)
    normals = read_array(mesh.vertex_normals, "vector", np.float32, 3)
    waves = np.sin(count**0.5 / 5 * points + 2 * np.sin(40 * points[:, [1, 2, 0]]))
    points += normals * waves.mean(axis=1, keepdims=True) * 0.7 / count**0.5
    mesh.vertices.foreach_set("co", np.float32(points).ravel())
    mesh.shade_smooth()
    colours = np.c_[(0.55 + 0.3 * normals + 0.12 * waves) ** 2.2, np.ones(len(points))]
    layer = mesh.color_attributes.new("Col", "FLOAT_COLOR", "POINT")
    layer.data.foreach_set("color", np.float32(colours).ravel())
    tree = textured.add_material(obj, None).node_tree
    paint = textured.add_node(tree, "VertexColor", name="Paint", layer_name="Col")
    tree.links.new(paint.outputs[0], tree.nodes["Principled BSDF"].inputs["Base Color"])
    mesh.update()
    return obj


def clocked(work: Callable[[], object]) -> str:
    started = time.process_time()
    return f"{timed(work)[0]:.1f} | {time.process_time() - started:.1f}"


def by_cycles(high: bpy.types.Object, low: bpy.types.Object, size: int, extrusion: float) -> str:
    """Into new images, in the nodes of the low mesh's material."""
    tree, own = high.active_material.node_tree, low.active_material.node_tree
    surface = tree.nodes["Material Output"].inputs["Surface"]
    tree.links.new(tree.nodes["Paint"].outputs[0], surface)
    bpy.context.scene.render.engine, bpy.context.scene.cycles.samples = "CYCLES", 1

    def bake() -> None:
        for node in [each for each in own.nodes if each.type == "TEX_IMAGE"]:
            is_normal, own.nodes.active = node.label == "Normal", node
            node.image = bpy.data.images.new("Cycles", size, size, is_data=is_normal)
            kind = "NORMAL" if is_normal else "EMIT"
            bpy.ops.object.bake(type=kind, use_selected_to_active=True, cage_extrusion=extrusion)

    times = clocked(bake)
    tree.links.new(tree.nodes["Principled BSDF"].outputs[0], surface)
    return times


def at(obj: bpy.types.Object, values: np.ndarray, place: tuple) -> np.ndarray:
    """Corner values (c, d) at points, which are given by their triangles and weights."""
    corners = read_array(obj.data.loop_triangles, "loops", np.uint32, 3)[place[0]]
    return np.einsum("pk,pkd->pd", place[1], values[corners])


def normals_at(obj: bpy.types.Object, place: tuple) -> np.ndarray:
    return at(obj, read_array(obj.data.corner_normals, "vector", np.float32, 3), place)


def probes(high: bpy.types.Object, low: bpy.types.Object) -> tuple[tuple, np.ndarray, np.ndarray]:
    """Points of the low mesh, and the colour and the normal that each should show."""
    random, corners = np.random.default_rng(0), scene.positions(high)[scene.triangles(high)]
    areas = np.linalg.norm(np.cross(*(corners[:, 1:] - corners[:, :1]).swapaxes(0, 1)), axis=1)
    place = (
        random.choice(len(areas), POINTS, p=areas / areas.sum()),
        random.dirichlet([1] * 3, POINTS),
    )
    vertices = read_array(high.data.loops, "vertex_index", np.uint32)
    colours = read_array(high.data.color_attributes["Col"].data, "color_srgb", np.float32, 4)
    colours, normals = 255 * at(high, colours[vertices, :3], place), normals_at(high, place)
    points, triangles = scene.positions(low), scene.triangles(low)
    tree = BVHTree.FromPolygons(points.tolist(), triangles.tolist())
    hits = map(tree.find_nearest, np.einsum("pk,pkd->pd", place[1], corners[place[0]]))
    nearest, facing, found, _ = map(np.array, zip(*hits, strict=True))
    a, b, c = (points[triangles[found, k]] - nearest for k in range(3))
    weights = np.column_stack(
        [(np.cross(*k) * facing).sum(axis=1) for k in ((b, c), (c, a), (a, b))]
    )
    kept = (facing * normals).sum(axis=1) > 0
    weights = (weights / weights.sum(axis=1, keepdims=True))[kept]
    return (found[kept], weights), colours[kept], normals[kept]


def errors(low: bpy.types.Object, place: tuple, colours: np.ndarray, normals: np.ndarray) -> str:
    uvs, shown = at(low, scene.corner_uvs(low), place), {}
    for node in (each for each in low.active_material.node_tree.nodes if each.type == "TEX_IMAGE"):
        pixels = textured.pixels_of(node.image)
        texels = uvs.T[::-1] * len(pixels) - 0.5
        planes = [
            map_coordinates(pixels[..., k], texels, order=1, mode="nearest") for k in range(3)
        ]
        shown[node.label] = np.column_stack(planes)
    low.data.calc_tangents()
    tangents = at(low, read_array(low.data.loops, "tangent", np.float32, 3), place)
    own, (x, y, z) = normals_at(low, place), (2 * shown["Normal"] - 1).T[..., None]
    bent = x * tangents + y * np.cross(own, tangents) + z * own
    sines, cosines = np.linalg.norm(np.cross(bent, normals), axis=1), (bent * normals).sum(axis=1)
    angles = np.degrees(np.arctan2(sines, cosines))
    levels = np.abs(255 * shown["Base Color"] - colours).max(axis=1)
    wrong = np.mean((levels > WRONG_LEVELS) | (angles > WRONG_DEGREES))
    return f"{np.percentile(levels, 90):.2f} | {np.percentile(angles, 90):.2f}° | {wrong:.3%}"


def rendered(obj: bpy.types.Object) -> np.ndarray:
    """It alone, under a sun."""
    settings, eye = bpy.context.scene, Vector((0.55, -0.8, 0.25))
    for each in settings.objects:
        each.hide_render = each != obj
    camera = settings.camera = bpy.data.objects.new("Camera", bpy.data.cameras.new("Camera"))
    sun = bpy.data.objects.new("Sun", bpy.data.lights.new("Sun", "SUN"))
    camera.data.type, camera.data.ortho_scale, sun.data.energy = "ORTHO", 0.8, 4
    camera.location, camera.rotation_euler = 2 * eye, eye.to_track_quat("Z", "Y").to_euler()
    sun.rotation_euler = Vector((0.1, -0.8, 0.6)).to_track_quat("Z", "Y").to_euler()
    for each in camera, sun:
        settings.collection.objects.link(each)
    settings.render.engine, settings.view_settings.view_transform = "CYCLES", "Standard"
    settings.cycles.samples, settings.cycles.use_denoising, settings.cycles.max_bounces = (
        1,
        False,
        0,
    )
    settings.render.resolution_x = settings.render.resolution_y = sheet.TILE * sheet.OVERSAMPLING
    with tempfile.TemporaryDirectory() as folder:
        settings.render.filepath = f"{folder}/render.png"
        bpy.ops.render.render(write_still=True)
        pixels = np.asarray(Image.open(settings.render.filepath).convert("RGB"))
    for each in settings.objects:
        each.hide_render = False
    bpy.data.batch_remove([camera, sun])
    return pixels


def run(name: str, high: bpy.types.Object, size: int, extrusion: float) -> tuple[list, list]:
    """A model's rows of the table, and its row of the sheet."""
    count = len(high.data.loop_triangles)
    whole = clocked(
        partial(bpy.ops.flipfree.make_low_poly, triangle_count=count // 100, texture_size=size)
    )
    low, bake = bpy.context.object, partial(bpy.ops.flipfree.bake_textures, texture_size=size)
    high.hide_set(False)
    high.hide_render = False
    scene.select_only(low, high)
    tracemalloc.start()
    bake()
    peak = f"{tracemalloc.get_traced_memory()[1] / 1e6:.0f}"
    tracemalloc.stop()
    truth, tiles = probes(high, low), [(f"{name}, {count:,} triangles", rendered(high))]
    rows = [(name, f"{count:,}", "Make Low-Poly", whole, " | | | ")]
    for tool in "Flip-Free", "Cycles":
        times = by_cycles(high, low, size, extrusion) if tool == "Cycles" else clocked(bake)
        rows.append((name, "", tool, times, errors(low, *truth), peak * (tool != "Cycles")))
        tiles.append((f"{tool}, {len(low.data.polygons):,} triangles", rendered(low)))
    return rows, tiles


def main() -> None:
    parser = inputs.parser(__doc__, GENERATED)
    parser.add_argument("--triangles", type=int, default=1_000_000)
    parser.add_argument("--size", type=int, default=2048)
    parser.add_argument("--extrusion", type=float, default=0.01)
    arguments, rows, tiles = parser.parse_args(), [], []
    flipfree.register()
    scene.reset()
    add_source(*GENERATED["ball"](), 1)
    bpy.ops.flipfree.make_low_poly(triangle_count=500, texture_size=64)  # load the kernels
    for model in inputs.models(arguments.models, GENERATED):
        scene.reset()
        high = add_source(model.vertices, model.faces, arguments.triangles)
        found = run(model.name, high, arguments.size, arguments.extrusion)
        rows, tiles = rows + found[0], [*tiles, found[1]]
    sheet.save(tiles, ROOT / "out" / "baking.png")
    header("model | triangles | tool | seconds | processor | colour | normal | wrong | peak MB")
    for cells in rows:
        row(*cells)


if __name__ == "__main__":
    main()
