"""Make the manual's pictures, or those that are named. Most need ../shared, and some a window."""

import argparse
import tempfile
from collections.abc import Callable
from functools import partial

# This also loads the checkout as `flipfree`.
from tests.support import ROOT, generated, pictures, readers, scene, shared, textured

# isort: split
import bpy
import numpy as np
from PIL import Image, ImageDraw, ImageFont

import flipfree
from flipfree.batch import picture
from flipfree.bridge.uv.read import read_objects
from flipfree.solver import measure
from tests.support.window.session import play

from .demo_models import add_body, add_hard_surface
from .job_pictures import JOBS

FOLDER = ROOT / "docs" / "pictures"
_CELL, _RENDER, _CAPTION = 300, 400, 36  # pixels
_PHOTOGRAPHIC = "textures", "scan", "outfit"


def comparison() -> Image.Image:
    """Blender's automatic unwrap beside ours: no seams given, the same margin, and any rotation."""
    image = Image.new("RGB", (4 * _CELL, 2 * (_CAPTION + _CELL)), "white")
    draw, font = ImageDraw.Draw(image), ImageFont.load_default(16)
    methods = {"Smart UV Project, then Pack Islands": _smart_project, "Auto Unwrap": _auto_unwrap}
    for row, add in enumerate((add_body, add_hard_surface)):
        for column, (title, unwrap) in enumerate(methods.items()):
            scene.reset()
            obj = add()
            unwrap()
            surface = read_objects(bpy.context, [obj]).surface
            cells = np.hstack(pictures.views(surface, 2 * _CELL, [pictures.FRONT]))
            x, y, figures = 2 * column * _CELL, row * (_CAPTION + _CELL), measure(surface)
            image.paste(_image(pictures.halved(cells)), (x, y + _CAPTION))
            caption = f"{title}: {figures.islands} islands, {figures.coverage:.0%} used"
            draw.text((x + _CELL, y + _CAPTION / 2), caption, "black", font, "mm")
    return image


def _smart_project() -> None:
    bpy.ops.object.mode_set(mode="EDIT")
    bpy.ops.mesh.select_all(action="SELECT")
    bpy.ops.uv.smart_project()
    bpy.ops.uv.select_all(action="SELECT")
    bpy.ops.uv.pack_islands(rotate_method="ANY", margin_method="FRACTION", margin=0.001)
    bpy.ops.object.mode_set(mode="OBJECT")


def _auto_unwrap() -> None:
    bpy.ops.flipfree.unwrap(cuts="AUTO", margin=0.001, upright=False)


def batch() -> Image.Image:
    scene.reset()
    monkey = generated.add_monkey()
    bpy.ops.flipfree.unwrap(cuts="AUTO")
    surface = read_objects(bpy.context, [monkey]).surface
    return _image(picture.side_by_side(surface)).resize((768, 384))


def textures() -> Image.Image:
    """Cycles renders of a textured model before and after Keep Textures, and one new image."""
    objects = readers.load(shared.path("models/gltf/FlightHelmet/FlightHelmet.gltf"))
    scene.select_only(*objects)
    cells = {"Before": _render(objects)}
    bpy.ops.flipfree.unwrap(cuts="AUTO", upright=False, keep_textures=True, merge_textures=True)
    cells["After, with new UVs"] = _render(objects)
    colours = next(image for image in bpy.data.images if "Base Color" in image.name)
    cells["Five images merged into one"] = _image(textured.pixels_of(colours)[..., :3])
    image = Image.new("RGB", (_RENDER * len(cells), _CAPTION + _RENDER), "white")
    draw, font = ImageDraw.Draw(image), ImageFont.load_default(16)
    for column, (title, cell) in enumerate(cells.items()):
        image.paste(cell.resize((_RENDER, _RENDER)), (column * _RENDER, _CAPTION))
        draw.text(((column + 0.5) * _RENDER, _CAPTION / 2), title, "black", font, "mm")
    return image


def _render(objects: list[bpy.types.Object]) -> Image.Image:
    settings = bpy.context.scene
    if settings.camera is None:
        bpy.ops.object.light_add(type="SUN", rotation=(0.9, 0, 0.9))
        bpy.context.object.data.energy = 4
        bpy.ops.object.camera_add(rotation=(1.4, 0, 0.5))
        settings.camera, settings.world = bpy.context.object, bpy.data.worlds.new("White")
        settings.world.color, settings.view_settings.view_transform = (1, 1, 1), "Standard"
        settings.render.resolution_x = settings.render.resolution_y = _RENDER
        scene.select_only(*objects)
        bpy.ops.view3d.camera_to_view_selected()
    settings.render.engine, settings.cycles.samples = "CYCLES", 32
    with tempfile.TemporaryDirectory() as folder:
        settings.render.filepath = f"{folder}/render.png"
        bpy.ops.render.render(write_still=True)
        return Image.open(settings.render.filepath).convert("RGB")


def job(name: str) -> Image.Image:
    return Image.open(play(JOBS[name]) / f"{name}.png")


def _image(array: np.ndarray) -> Image.Image:
    return Image.fromarray(np.rint(array[::-1] * 255).astype(np.uint8))


def main() -> None:
    makers: dict[str, Callable[[], Image.Image]] = {
        k.__name__: k for k in (comparison, textures, batch)
    }
    makers |= {name: partial(job, name) for name in JOBS}
    parser = argparse.ArgumentParser(prog="dev.py pictures", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(makers))
    names = parser.parse_args().names
    if unknown := [name for name in names if name not in makers]:
        parser.error(f"there is no picture {unknown[0]}: choose from {', '.join(makers)}")
    FOLDER.mkdir(exist_ok=True)
    flipfree.register()
    for name in names or makers:
        method = Image.Quantize.MEDIANCUT if name in _PHOTOGRAPHIC else Image.Quantize.FASTOCTREE
        makers[name]().quantize(256, method).save(path := FOLDER / f"{name}.png", optimize=True)
        print(f"{path}  {path.stat().st_size // 1000} kB")
    flipfree.unregister()


if __name__ == "__main__":
    main()
