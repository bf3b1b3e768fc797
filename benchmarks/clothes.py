"""Fit Clothes beside Blender's Surface Deform: faces that poke, stretch, creasing and time.

A wardrobe is an .npz with `body_rest` and `body_triangles`, other shapes as `body_NAME`, and
garments as `NAME` with `NAME_triangles`: a person in metres, with Z up. A flared skirt is added.
With no file, a generated figure wears a suit. The renders go into out/clothes.png.
"""

import argparse
import time

import bpy
import numpy as np

import flipfree
from flipfree.solver.deform.contact.sampling import vertex_areas, vertex_normals
from flipfree.solver.geometry.components import components_of_edges
from flipfree.solver.geometry.graphs import element_edges
from flipfree.solver.geometry.measures import unit_vectors
from tests.support import ROOT, clothes, generated, scene

from . import sheet
from .report import header, row, timed

KEYS = 50


def generated_wardrobe():
    scene.reset()
    figure = generated.add_figure()
    rest, faces = scene.positions(figure), scene.triangles(figure)
    outward, z = unit_vectors(vertex_normals(rest, faces)), rest[:, 2]
    fat = 0.04 * np.exp(-(((z - 1) / 0.25) ** 2)) * (1 + 0.2 * np.sin(40 * z))
    covered = ((z > 0.2) & (z < 1.52) & (np.abs(rest[:, 0]) < 0.7))[faces].all(axis=1)
    used, suit = np.unique(faces[covered], return_inverse=True)
    garments = {"suit": ((rest + 0.006 * outward)[used], suit.reshape(-1, 3))}
    return (rest, faces), {"heavy": rest + fat[:, None] * outward}, garments


def read_wardrobe(path):
    with np.load(path) as file:
        arrays = dict(file)
    body = arrays.pop("body_rest"), np.int64(arrays.pop("body_triangles"))
    shapes = {k.removeprefix("body_"): v for k, v in arrays.items() if k.startswith("body_")}
    names = [name for name in arrays if f"{name}_triangles" in arrays]
    return body, shapes, {k: (arrays[k], np.int64(arrays[f"{k}_triangles"])) for k in names}


def flared_skirt(rest):
    """From the waist to the ankles."""
    floor, height = rest[:, 2].min(), np.ptp(rest[:, 2])
    top = floor + 0.64 * height
    waist = rest[(np.abs(rest[:, 2] - top) < 0.02) & (np.abs(rest[:, 0]) < 0.25)]
    width, depth, _ = np.ptp(waist, axis=0) / 2 + 0.012
    points, quads = clothes.sleeve(1, floor + 0.08 * height, top, 64, 39)
    down = top - points[:, 2:]
    points[:, :2] *= [width, depth] + 0.1 * (1 - np.exp(-down / 0.2)) + 0.2 * down
    points[:, 1] += (waist[:, 1].min() + waist[:, 1].max()) / 2
    return clothes.triangulated((points, quads))


def dress(body, garment):
    scene.reset()
    return scene.add_object(*garment, "Garment"), scene.add_object(*body, "Body")


def with_surface_deform(body, garment, shape):
    worn, wearer = dress(body, garment)
    worn.modifiers.new("Deform", "SURFACE_DEFORM").target = wearer
    scene.select_only(worn)
    bpy.ops.object.surfacedeform_bind(modifier="Deform")
    bpy.context.view_layer.update()
    wearer.data.vertices.foreach_set("co", shape.ravel())
    wearer.data.update()
    return scene.positions(worn, evaluated=True)


def with_fit_clothes(body, garment, shapes):
    """The garment on the first of these shape keys, and the clock and processor times."""
    worn, wearer = dress(body, garment)
    for shape in [body[0], *shapes]:
        key = wearer.shape_key_add(from_mix=False)
        key.points.foreach_set("co", shape.ravel())
        key.value = shape is shapes[0]
    started = time.process_time()
    seconds = timed(bpy.ops.flipfree.fit_clothes)[0]
    return scene.positions(worn, evaluated=True), (seconds, time.process_time() - started)


def figures(body, garment, shape, fitted):
    rest, faces = garment
    poking = clothes.crossing((fitted, faces), (shape, body[1])) - clothes.crossing(garment, body)
    return len(poking), clothes.stretch(rest, fitted, faces), clothes.creasing(rest, fitted, faces)


def small_part_error(garment, fitted):
    """The largest relative change of an edge, in loose parts of under 5 cm."""
    rest, faces = garment
    parts = components_of_edges(len(rest), element_edges(faces))
    small = [k for k in np.unique(parts) if np.ptp(rest[parts == k], axis=0).max() < 0.05]
    faces = faces[np.isin(parts[faces[:, 0]], small)]
    return f"{np.abs(clothes.growths(rest, fitted, faces) - 1).max():.2%}" if len(faces) else ""


def sliders(body, count):
    """Shapes that each raise the skin by 1 cm, within 10 cm of a random place."""
    rest, areas = body[0], vertex_areas(*body)
    outward = unit_vectors(vertex_normals(*body))
    for centre in np.random.default_rng(0).choice(rest, count, p=areas / areas.sum()):
        falloff = np.maximum(1 - ((rest - centre) ** 2).sum(axis=1, keepdims=True) / 0.1**2, 0)
        yield rest + 0.01 * falloff**2 * outward


def picture(shape, faces, points, triangles, eye):
    both = np.vstack([shape, points]), np.vstack([faces, triangles + len(shape)])
    is_cloth = np.arange(len(both[1])) >= len(faces)
    centre = (shape.min(axis=0) + shape.max(axis=0)) / 2
    return sheet.render(*both, is_cloth, eye, centre, 1.12 * np.ptp(shape[:, 2]))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("wardrobe", nargs="?", help="an .npz file")
    path = parser.parse_args().wardrobe
    flipfree.register()
    body, shapes, garments = read_wardrobe(path) if path else generated_wardrobe()
    garments["flared skirt"] = flared_skirt(body[0])
    first = next(iter(shapes.values()))
    with_fit_clothes(body, garments["flared skirt"], [first])  # loads the kernels

    results, tiles, lines = [], [], []
    for name, garment in garments.items():
        tiles.append([(name, picture(*body, *garment, (0.4, -1, 0)))])
        for shape_name, shape in shapes.items():
            ours, times = with_fit_clothes(body, garment, [shape])
            fits = {
                "Surface Deform": with_surface_deform(body, garment, shape),
                "Fit Clothes": ours,
            }
            results.append([figures(body, garment, shape, each) for each in fits.values()])
            cells = [f"{b:.3g} ({a:.3g})" for a, b in zip(*results[-1], strict=True)]
            seconds = "{:.1f} ({:.1f})".format(*times)
            lines.append((name, shape_name, *cells, small_part_error(garment, ours), seconds))
            for tool, points in fits.items():
                image = picture(shape, body[1], points, garment[1], (0.4, -1, 0))
                tiles[-1].append((f"{shape_name}: {tool}", image))
    keyed = []
    for name, garment in garments.items():
        one, many = (
            with_fit_clothes(body, garment, [first, *sliders(body, count - 1)])[1]
            for count in (1, KEYS)
        )
        keyed.append((name, "{:.1f} ({:.1f})".format(*np.divide(many, one))))

    print("\nIn brackets: Surface Deform's figures, and processor time.")
    header("garment | shape | poking | stretch | creasing | small parts' edges | seconds")
    for line in lines:
        row(*line)
    header("over Surface Deform | poking, in all | stretch | creasing")
    for title, count in ("all", len(results)), ("without the flared skirt", -len(shapes)):
        theirs, ours = np.transpose(results[:count], (1, 2, 0))
        means = np.exp(np.log(ours[1:] / theirs[1:]).mean(axis=1))
        row(title, f"{ours[0].sum():.0f} / {theirs[0].sum():.0f}", *means.round(2))
    header(f"garment | one shape and {KEYS - 1} small sliders, over that shape alone")
    for line in keyed:
        row(*line)
    sheet.save(tiles, ROOT / "out" / "clothes.png")


if __name__ == "__main__":
    main()
