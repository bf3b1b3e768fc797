"""Correct Pose on a skinned cylinder, beside what Blender offers.

python -m benchmarks.correctives [--picture docs/pictures/correctives.png]

The targets: the volume within 5%, and the rest pose unchanged. `characters` takes model files.
"""

import argparse

import bpy
import numpy as np

import flipfree
from benchmarks.report import timed
from tests.support import scene, solids
from tests.support.skinned import evaluated, limbs, turn, volume_ratio

POSES = {"bent 120°": {"bend": 120}, "twisted 170°": {"twist": 170}}
METHODS = ("Plain skinning", "Preserve Volume", "Corrective Smooth", "Correct Pose")
TILE = 220  # pixels


def run(method, pose):
    """The posed shape, its triangles, and a row of statistics."""
    scene.reset()
    obj, rig = limbs(around=32, along=48)
    rest, faces = evaluated(obj), scene.triangles(obj)
    obj.modifiers[0].use_deform_preserve_volume = method == "Preserve Volume"
    if method == "Corrective Smooth":
        obj.modifiers.new("Smooth", "CORRECTIVE_SMOOTH")
    turn(rig, **pose)
    ours = ""
    if method == "Correct Pose":
        ours = f"{timed(bpy.ops.flipfree.correct_pose)[0]:9.2f}"
    posed, volume = evaluated(obj), volume_ratio(obj)
    turn(rig, **{name: angle / 2 for name, angle in pose.items()})
    half_way = volume_ratio(obj)
    turn(rig)
    rest_error = np.abs(evaluated(obj) - rest).max()
    return posed, faces, f"{volume:8.1%}{half_way:10.1%}{rest_error:12.1e}{ours}"


def draw(shapes, path):
    """Each (caption, vertices, triangles) from the side, striped lengthwise."""
    from PIL import Image, ImageDraw, ImageFont

    side, columns = 3 * TILE, len(METHODS)
    image = Image.new("RGB", (side * columns, side * len(POSES)), "white")
    pen, font = ImageDraw.Draw(image), ImageFont.load_default(side // 16)
    rest = solids.cylinder(around=32, along=48)[0]
    for index, (caption, vertices, faces) in enumerate(shapes):
        middle = side * (np.array(divmod(index, columns))[::-1] + np.array([0.5, 0.56]))
        corners = (vertices - (vertices.min(axis=0) + vertices.max(axis=0)) / 2)[faces]
        normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
        light = np.abs(normals @ [0.8, 0.36, 0.48]) / np.linalg.norm(normals, axis=1)
        x, y, _ = rest[faces].mean(axis=1).T
        paint = np.where(
            (np.sin(8 * np.arctan2(y, x)) > 0)[:, None], [240, 235, 225], [150, 185, 225]
        )
        colours = (paint * (0.35 + 0.65 * light)[:, None]).astype(int)
        for face in np.argsort(corners[:, :, 0].mean(axis=1)):
            outline = middle + corners[face, :, 1:] * [1, -1] * side / 4.8
            pen.polygon(outline.ravel().tolist(), tuple(colours[face]))
        pen.text((middle[0], middle[1] - 0.5 * side), caption, "black", font, anchor="mm")
    image.reduce(3).quantize(128).save(path, optimize=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--picture", help="draw the shapes in this PNG file")
    picture = parser.parse_args().picture
    flipfree.register()
    rows, shapes = [], []
    for name, pose in POSES.items():
        for method in METHODS:
            vertices, faces, statistics = run(method, pose)
            rows.append(f"{name:14}{method:19}{statistics}")
            shapes.append((f"{method}: {statistics.split()[0]}", vertices, faces))
    print(" " * 33 + "  volume  half way  rest moves  seconds")
    print("\n".join(rows))
    if picture:
        draw(shapes, picture)
    flipfree.unregister()


if __name__ == "__main__":
    main()
