"""Make the manual's pictures, or those that are named. Most need ../shared, and some a window."""

import argparse
import tempfile
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from types import SimpleNamespace

# This also loads the checkout as `flipfree`.
from tests.support import ROOT, generated, pictures, readers, scene, shared, textured

# isort: split
import bpy
import numpy as np
from PIL import Image, ImageDraw, ImageFont

import flipfree
from benchmarks import sheet
from flipfree.batch import picture
from flipfree.bridge.uv.read import read_objects
from flipfree.solver import Surface, measure
from flipfree.solver.stretch import distortion_of
from flipfree.solver.uv.tools.measure import flipped_faces
from tests.support.window.session import play

from .job_pictures import JOBS

FOLDER = ROOT / "docs" / "pictures"
_CELL, _RENDER, _CAPTION, _GAP = 320, 400, 36, 16  # pixels
_PHOTOGRAPHIC = "textures", "scan", "outfit"


def comparison() -> Image.Image:
    """A game character's layout by its artist, by Auto Unwrap and by xatlas."""
    from benchmarks.seams import by_xatlas, xatlas

    if xatlas is None:
        raise SystemExit("the comparison needs xatlas: pip install xatlas")
    obj, model = _add("smith"), shared.model("smith", "artists")
    surfaces = {"Its artist": Surface.from_faces(model.vertices, model.faces, uvs=model.uvs)}
    _auto_unwrap()
    surfaces["Auto Unwrap"] = _surface(obj)
    triangulated = SimpleNamespace(vertices=model.vertices, triangles=lambda: scene.triangles(obj))
    surfaces["xatlas"] = by_xatlas(triangulated)[0]
    views = {_counted(title, each): _views(each) for title, each in surfaces.items()}
    return _sheet({title: np.vstack(cells[::-1]) for title, cells in views.items()})


def unwrapping() -> Image.Image:
    """Jeans and a shirt, unwrapped at the borders of their artist's islands."""
    obj = _add("jeans")
    obj.data.uv_layers.new().uv.foreach_set("vector", shared.model("jeans", "artists").uvs.ravel())
    bpy.ops.object.mode_set(mode="EDIT")
    bpy.ops.mesh.select_all(action="SELECT")
    bpy.ops.uv.select_all(action="SELECT")
    bpy.ops.uv.seams_from_islands()
    bpy.ops.object.mode_set(mode="OBJECT")
    bpy.ops.flipfree.unwrap()
    return _sheet(dict(zip(("Marked seams", "Unwrap"), _views(_surface(obj)), strict=True)))


def seams() -> Image.Image:
    obj, cells = _add("spot", "layouts"), {}
    for stretch in 0.06, 0.2:
        _auto_unwrap(distortion_limit=distortion_of(stretch))
        title = _counted(f"Stretch Limit {stretch:.0%}", surface := _surface(obj))
        cells[title] = np.hstack(_views(surface, 240, (1, -0.8, 0.3)))
    return _sheet(cells)


def packing() -> Image.Image:
    obj, cells = _add("tiny-man"), {}
    for title, options in {
        "Upright": {"upright": True},
        "Upright off": {},
        "Stacks: Mirror": {"stacks": "MIRROR"},
    }.items():
        _auto_unwrap(**options)
        cells[title] = _views(_surface(obj))[1]
    return _sheet(cells)


def editing() -> Image.Image:
    """A layout before and after one island is cut in two."""
    scene.reset()
    bpy.ops.mesh.primitive_cylinder_add(vertices=24)
    obj = bpy.context.object
    bpy.ops.flipfree.unwrap(cuts="AUTO", margin=0.02)
    cells = {"Before": np.hstack(_views(_surface(obj), 220))}
    bpy.ops.object.mode_set(mode="EDIT")
    bpy.ops.mesh.bisect(plane_co=(0, 0, 0.3), plane_no=(0, 0.3, 1))
    bpy.ops.flipfree.cut()
    bpy.ops.object.mode_set(mode="OBJECT")
    return _sheet(cells | {"After Cut": np.hstack(_views(_surface(obj), 220))})


def guides() -> Image.Image:
    scene.reset()
    bpy.ops.mesh.primitive_cone_add(radius2=0.6, depth=1.2, end_fill_type="NOTHING")
    obj = bpy.context.object
    bpy.ops.flipfree.unwrap()
    cells = dict(zip(("A lampshade", "Unwrap"), _views(_surface(obj)), strict=True))
    bpy.ops.flipfree.rectangle()
    bpy.ops.flipfree.pack()
    return _sheet(cells | {"Make Rectangle": _views(_surface(obj))[1]})


def checking() -> Image.Image:
    """A map with two vertices dragged across their neighbours, and its repair."""
    scene.reset()
    x, y = np.mgrid[0:1:11j, 0:1:11j].reshape(2, -1)
    corners = np.arange(121).reshape(11, 11)[:-1, :-1].reshape(-1, 1)
    uvs = np.column_stack([x, y])
    uvs[[36, 84]] += (0.25, 0.15), (-0.1, -0.28)
    obj = scene.add_object(np.column_stack([x, y]), corners + np.array([0, 11, 12, 1]), uv=uvs)

    def drawn() -> np.ndarray:
        surface = _surface(obj)
        flat = replace(surface, positions=surface.positions[:, [0, 2, 1]])
        return picture.checkerboard(flat, flipped_faces(surface), _CELL, 0, 0)

    cells = {"Flipped faces": drawn()}
    bpy.ops.flipfree.unflip()
    return _sheet(cells | {"Unflip": drawn()})


def deforming() -> Image.Image:
    """A cow with its hooves pinned, and its head pinned and lifted."""
    obj = _add("spot", "layouts")
    rest, triangles = scene.positions(obj), scene.triangles(obj)
    size, heights = np.ptp(rest, axis=0), rest[:, 2] - rest[:, 2].min()
    head = heights > 0.8 * size[2]
    pins = head | (heights < 0.06 * size[2])
    obj.vertex_groups.new(name="Pins").add(np.flatnonzero(pins).tolist(), 1, "REPLACE")
    bpy.ops.flipfree.bind()
    moved = rest + head[:, None] * size * (0, -0.15, 0.25)
    obj.data.vertices.foreach_set("co", moved.ravel())
    bpy.ops.flipfree.deform(pin_group="Pins")
    shapes = {"Pins, in red": rest, "Moved": moved, "Deform": scene.positions(obj)}
    view = (1, -0.3, 0.1), (moved.min(axis=0) + moved.max(axis=0)) / 2, 1.45 * size.max()
    marked = pins[triangles].all(axis=1)
    drawn = {k: sheet.render(shape, triangles, marked, *view) for k, shape in shapes.items()}
    return _sheet({k: pictures.halved(image[::-1] / 255) for k, image in drawn.items()})


def _add(name: str, folder: str = "artists") -> bpy.types.Object:
    scene.reset()
    model = shared.model(name, folder)
    return scene.add_object(model.vertices, model.faces)


def _auto_unwrap(**options: object) -> None:
    bpy.ops.flipfree.unwrap(**{"cuts": "AUTO", "upright": False} | options)


def _surface(obj: bpy.types.Object) -> Surface:
    return read_objects(bpy.context, [obj]).surface


def _counted(title: str, surface: Surface) -> str:
    return f"{title}: {measure(surface).islands} islands"


def _views(
    surface: Surface, size: int = _CELL, eye: tuple[float, ...] = pictures.FRONT
) -> list[np.ndarray]:
    """The model and its layout."""
    return [pictures.halved(view) for view in pictures.views(surface, 2 * size, [eye])]


def _sheet(cells: dict[str, np.ndarray]) -> Image.Image:
    """Pictures of one size in a row, each under its caption."""
    height, width, _ = next(iter(cells.values())).shape
    image = Image.new("RGB", ((width + _GAP) * len(cells) - _GAP, _CAPTION + height), "white")
    draw, font = ImageDraw.Draw(image), ImageFont.load_default(16)
    for column, (title, cell) in enumerate(cells.items()):
        image.paste(_image(cell), (left := column * (width + _GAP), _CAPTION))
        draw.text((left + width / 2, _CAPTION / 2), title, "black", font, "mm")
    return image


def batch() -> Image.Image:
    scene.reset()
    monkey = generated.add_monkey()
    bpy.ops.flipfree.unwrap(cuts="AUTO")
    return _image(picture.side_by_side(_surface(monkey))).resize((768, 384))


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
    drawn = comparison, unwrapping, seams, packing, editing, guides, checking, deforming
    makers: dict[str, Callable[[], Image.Image]] = {
        k.__name__: k for k in (*drawn, textures, batch)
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
