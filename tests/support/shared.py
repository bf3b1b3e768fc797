"""The real meshes and independent measures in ../shared. Without that folder, a test skips."""

import importlib.util
import json
from functools import cache
from types import SimpleNamespace
from unittest import SkipTest

import numpy as np

from . import ROOT

FOLDER = ROOT.parent / "shared"


def path(name):
    """A file of the shared folder, such as `meshes/assets/pizza.obj`."""
    if not (FOLDER / name).exists():
        raise SkipTest(f"needs ../shared/{name}, which is not part of the repository")
    return FOLDER / name


@cache
def _module(name):
    spec = importlib.util.spec_from_file_location(name, path(f"{name}.py"))
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def layout(vertices, triangles, uvs):
    """The figures of layout.py, for UVs (m, 3, 2): `coverage`, `resolution`, `gap` and others."""
    return _module("layout").Layout(vertices, triangles, uvs)


def model(name, folder="layouts"):
    """One of `meshes/layouts`: `vertices`, a list of `faces`, and its artist's `uvs` or None."""
    arrays = mesh(f"{folder}/{name}")
    faces = [face.tolist() for face in np.split(arrays.corners, np.cumsum(arrays.face_sizes)[:-1])]
    return SimpleNamespace(vertices=arrays.vertices, faces=faces, uvs=getattr(arrays, "uvs", None))


def mesh(name):
    """A mesh such as `uv/cactus`: `vertices`, `elements`, and any `pins` and `targets`."""
    with np.load(path(f"meshes/{name}.npz")) as arrays:
        wide = {"f": np.float64, "i": np.int64, "u": np.int64}
        return SimpleNamespace(
            **{k: v.astype(wide.get(v.dtype.kind, str)) for k, v in arrays.items()}
        )


def reference():
    """The lowest distortions known: `reference()["uv"]["cactus"]["gradient"]`."""
    return json.loads(path("meshes/reference.json").read_text())
