"""A public call names a wrong argument in an `InputError`, and takes any form of a right one."""

from dataclasses import asdict, fields, replace

import numpy as np
import pytest

from flipfree import solver
from flipfree.solver import InputError, Progress, Surface, Texture, TexturedFaces, UVSettings
from tests.support import meshes, surfaces

POINTS, FACES = meshes.grid(2, 2)
SHEET = surfaces.projected(Surface.from_faces(POINTS, FACES))
PIXELS = np.zeros((2, 2, 4), np.uint8)
TEXTURED = {
    "texture": Texture(tiles={1001: PIXELS}),
    "triangles": SHEET.triangles,
    "lookup": SHEET.uvs,
}
JUNK = object(), "junk", [[1, 2], [3]], np.full((5, 7), 0.5)

TOOL = {"surface": SHEET, "settings": UVSettings(), "progress": Progress()}
SOLVE = {"vertices": POINTS[:, :2], "pins": [0], "start": POINTS[:, :2]}
SOLVE |= dict.fromkeys(["constraints", "weights", "options"])
SOLVE |= {"energy": "symmetric_dirichlet", "method": "auto"}
ONE_CALL = SOLVE | {"targets": [[0, 0]], "progress": None}
CALLS = {
    **dict.fromkeys(["suggest_seams", "relax", "unflip", "pack"], TOOL),
    "unwrap": TOOL | {"memo": None},
    "measure": {"surface": SHEET, "progress": None, "group": "none", "front": "x", "up": "y"},
    "lightmap": {"surface": SHEET, "resolution": 8, "padding": 1, "progress": None},
    "vertex_buffers": {"surface": SHEET, "uvs": SHEET.uvs},
    "resample": {"sources": [TexturedFaces(**TEXTURED)], "uvs": SHEET.uvs, "size": 4},
    "parameterize": ONE_CALL | {"faces": FACES, "density": None, "thickness": None},
    "deform": ONE_CALL | {"elements": FACES},
    "Deformer": SOLVE | {"elements": FACES},
    "UVSettings": asdict(UVSettings()),
    "Options": {"max_iterations": 1, "stop": "no_flips", "relative_tolerance": 0},
    "Texture": {"tiles": {1001: PIXELS}, "bits": 8, "extension": "clip", "extension_v": None},
}


@pytest.mark.parametrize("call", CALLS)
def test_each_argument_of_the_wrong_type_is_named(call):
    getattr(solver, call)(**CALLS[call])
    for name in CALLS[call]:
        for junk in JUNK:
            with pytest.raises(InputError, match=name):
                getattr(solver, call)(**CALLS[call] | {name: junk})


def test_arguments_in_the_wrong_position():
    with pytest.raises(InputError, match=r"Surface\.from_faces"):
        solver.unwrap(POINTS, FACES)
    with pytest.raises(InputError, match="settings must be of type UVSettings, not Progress"):
        solver.pack(SHEET, Progress())
    with pytest.raises(InputError, match="progress must be of type Progress, not UVSettings"):
        solver.measure(SHEET, UVSettings())
    with pytest.raises(InputError, match="resolution must be a number"):
        solver.lightmap(SHEET, UVSettings())


@pytest.mark.parametrize("name", [field.name for field in fields(Surface)])
def test_each_field_of_a_surface_is_checked(name):
    for junk in JUNK:
        with pytest.raises(InputError, match=name):
            solver.measure(replace(SHEET, **{name: junk}))


@pytest.mark.parametrize(
    "name", [f.name for f in fields(TexturedFaces) if f.name not in {"green_down", "name"}]
)
def test_each_field_of_textured_faces_is_checked(name):
    for junk in JUNK:
        with pytest.raises(InputError, match=name):
            solver.resample([TexturedFaces(**TEXTURED | {name: junk})], SHEET.uvs, 4)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"positions": POINTS.T}, r"positions must have shape \(n, 3\), not \(3, 9\)"),
        ({"positions": POINTS.ravel()[1:]}, "positions must have shape"),
        ({"positions": POINTS + 1j}, "positions must be an array of numbers"),
        ({"faces": FACES + 0.5}, "must be integers, not 0.5"),
        ({"faces": [[0, 1, np.nan]]}, "faces must be integers"),
        ({"faces": FACES.ravel()}, "a list of vertices for each face"),
        ({"faces": FACES + 1}, "vertex 9, outside 0 to 8"),
        ({"faces": [[0, 1, -1]]}, "vertex -1"),
        ({"faces": [[0, 1]]}, "at least 3 vertices"),
        ({"uvs": POINTS[:, :2]}, r"uvs must have shape \(24, 2\), not \(9, 2\)"),
        ({"uv": SHEET.uvs}, "uv is no field"),
        ({"seams": np.zeros(24, bool)}, r"seams must have shape \(16,\)"),
        ({"selected": np.arange(8)}, "selected must be True or False"),
        ({"triangles": FACES}, "corners of their triangle_faces, not vertices"),
        ({"face_objects": [0] * 7 + [1]}, "face_objects refer to object 1"),
        ({"face_materials": [-1] * 8}, "face_materials must be 0 or more"),
        ({"aspects": [0]}, "aspects must be positive"),
    ],
)
def test_a_surface_is_not_made_of_arrays_that_do_not_fit(given, message):
    with pytest.raises(InputError, match=message):
        Surface.from_faces(**{"positions": POINTS, "faces": FACES} | given)


def test_every_form_of_a_mesh_gives_the_same_surface():
    for points in POINTS.tolist(), POINTS.ravel(), POINTS.reshape(3, 3, 3), POINTS[:, :2]:
        for faces in tuple(map(tuple, FACES)), np.int32(FACES), np.uint8(FACES), 1.0 * FACES:
            given = {"uvs": SHEET.uvs.tolist(), "selected": [1] * 8}
            assert Surface.from_faces(points, faces, **given).equals(SHEET)
    assert SHEET.validated() is SHEET
    listed = replace(SHEET, **{name: getattr(SHEET, name).tolist() for name in ("uvs", "selected")})
    for tool in solver.unwrap, solver.relax, solver.unflip, solver.pack:
        assert np.array_equal(tool(listed).uvs, tool(SHEET).uvs)
