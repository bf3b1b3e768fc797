"""Unwrap a body and a hard surface in headless Blender, and write each with a picture."""

import argparse
from pathlib import Path

from tests.support import ROOT, pictures, scene  # this also loads the checkout as `flipfree`

# isort: split
import bpy
import numpy as np

import flipfree
from flipfree.batch import picture
from flipfree.bridge.uv.read import read_objects

from .demo_models import add_body, add_hard_surface


def main() -> None:
    parser = argparse.ArgumentParser(prog="dev.py demo", description=__doc__)
    parser.add_argument("-o", "--output", type=Path, default=ROOT / "out" / "demo")
    folder = parser.parse_args().output.absolute()
    folder.mkdir(parents=True, exist_ok=True)

    print("Unwrapping. The first run also compiles the solver.", flush=True)
    flipfree.register()
    for name, add in ("body", add_body), ("hard-surface", add_hard_surface):
        scene.reset()
        obj = add()
        bpy.ops.flipfree.unwrap(cuts="AUTO", upright=False, mark_seams=True)
        model, image = folder / f"{name}.glb", folder / f"{name}.png"
        bpy.ops.export_scene.gltf(filepath=str(model))
        views = pictures.views(read_objects(bpy.context, [obj]).surface, 1200)
        picture.save(pictures.halved(np.hstack(views)), image)
        print(f"Wrote {model}\nWrote {image}")
    flipfree.unregister()


if __name__ == "__main__":
    main()
