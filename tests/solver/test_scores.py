"""The scores of a whole layout that `measure` gives."""

from dataclasses import replace

import numpy as np
import pytest

from flipfree.solver import Surface, measure, vertex_buffers
from tests.support import meshes, shared, surfaces

NAMES = "resolution", "shards", "seam_length", "visible_seam_length", "symmetry"
FLOOR = surfaces.projected(surfaces.of(meshes.grid(4, 4, quads=True)))  # the unit square
WALL = replace(FLOOR, positions=FLOOR.positions[:, [0, 2, 1]])  # which faces -Y
X, Y = surfaces.face_centres(FLOOR)[:, :2].T


def torn(surface, faces):
    """With the UVs of these faces moved away."""
    return replace(surface, uvs=surface.uvs + np.float32(2 * faces[surface.corner_faces(), None]))


def scores(surface, **options):
    statistics = measure(surface, overlaps=False, **options)
    return [getattr(statistics, name) for name in NAMES]


def test_resolution_is_the_density_in_the_blurriest_direction():
    assert scores(FLOOR) == pytest.approx([1, 0, 0, 0, 1])
    for factors, expected in ([1, 0.5], 0.5), ([-0.25, 1], 0.25), ([2, 2], 2), ([1, 0], 0):
        scaled = replace(FLOOR, uvs=FLOOR.uvs * np.float32(factors))
        assert measure(scaled).resolution == pytest.approx(expected)
    wide = replace(FLOOR, positions=FLOOR.positions * [40, 10, 1], aspects=np.array([4.0]))
    assert measure(wide).resolution == pytest.approx(1)


@pytest.mark.parametrize(("faces", "expected"), [(4, 1), (6, 0.5)])
def test_resolution_ignores_the_blurriest_twentieth(faces, expected):
    sheet = surfaces.projected(surfaces.of(meshes.grid(10, 10, quads=True)))
    factors = np.where(sheet.corner_faces() < faces, 0.5, 1)[:, None]
    shrunk = replace(sheet, uvs=np.float32(sheet.uvs * factors))
    assert measure(shrunk).resolution == pytest.approx(expected)


@pytest.mark.parametrize(("cells", "expected"), [(31, 0), (32, 1)])
def test_a_shard_has_under_a_thousandth_of_its_loose_part(cells, expected):
    sheet = surfaces.projected(surfaces.of(meshes.grid(cells, cells, quads=True)))
    speck = replace(FLOOR, positions=FLOOR.positions / 1000)
    both = Surface.joined([torn(sheet, np.arange(cells**2) == 0), speck])
    assert measure(both).shards == expected


def test_seams_are_measured_in_the_root_of_the_area_and_mirrored_left_to_right():
    large = replace(WALL, positions=7 * WALL.positions + 3)
    for faces, length, symmetry in (X < 0.5, 1, 1), (X < 0.25, 1, 0), (Y < 0.25, 1, 1):
        statistics = measure(torn(large, faces))
        assert statistics.seam_length == pytest.approx(length)
        assert statistics.symmetry == pytest.approx(symmetry, abs=1e-9)
    assert measure(torn(WALL, Y < 0.25), front="y", up="x").symmetry == pytest.approx(0, abs=1e-9)


def test_a_seam_inside_is_hidden_and_one_in_a_crease_counts_a_quarter():
    floor, cube = torn(FLOOR, X < 0.5), surfaces.cube()
    assert measure(floor).visible_seam_length == pytest.approx(7 / 8, rel=0.05)  # 1 view is level
    points = np.vstack([floor.positions, 4 * (cube.positions - cube.positions.mean(axis=0))])
    faces = [*meshes.grid(4, 4, quads=True)[1], *(cube.corner_vertices.reshape(-1, 4) + 25)]
    boxed = Surface.from_faces(points, faces, uvs=np.vstack([floor.uvs, cube.uvs]))
    assert measure(boxed).seam_length > 0 == measure(boxed).visible_seam_length
    assert scores(replace(boxed, selected=np.arange(22) < 16)) == pytest.approx(scores(floor))

    def roof(slope):
        heights = -slope * np.abs(floor.positions[:, :1] - 0.5)
        statistics = measure(replace(floor, positions=floor.positions + heights * [0, 0, 1]))
        return statistics.visible_seam_length / statistics.seam_length

    assert roof(0.43) == pytest.approx(roof(0.4) / 4, rel=0.1)  # folds of 46.5° and 43.6°


def test_split_vertices_other_axes_and_other_objects_change_no_score():
    surface = torn(surfaces.projected(surfaces.of(meshes.bump(4, quads=True))), X < 0.25)
    expected, mesh = scores(surface), vertex_buffers(surface, surface.uvs)
    corners = mesh.triangles.ravel()
    soup = Surface.from_faces(
        mesh.positions[corners], np.arange(len(corners)).reshape(-1, 3), uvs=mesh.uvs[corners]
    )
    assert scores(soup) == pytest.approx(expected)
    turned = replace(surface, positions=surface.positions[:, [0, 2, 1]] * [1, 1, -1])
    assert scores(turned, front="z", up="y") == pytest.approx(expected)
    assert scores(turned, up="y") == pytest.approx(expected)
    assert scores(turned, front="z") == pytest.approx(expected)
    twice = Surface.joined([surface, replace(surface, positions=surface.positions - [0, 0, 0.1])])
    factors = [2**0.5, 1, 2**0.5, 2**0.5, 1]
    assert scores(twice) == pytest.approx(np.multiply(expected, factors), rel=0.05, abs=1e-9)


def test_no_uvs_and_no_area():
    assert scores(surfaces.cube()) == [0, 0, 0, 0, 1]
    point = replace(torn(FLOOR, X < 0.5), positions=0 * FLOOR.positions)
    assert scores(point) == [0, 0, 0, 0, 1]


def test_no_score_is_computed_until_it_is_read():
    assert not set(NAMES) & set(vars(measure(FLOOR)))


@pytest.mark.parametrize("name", ["chair", "crab", "elephant", "hammer", "jeans"])
def test_the_scores_of_artists_layouts_agree_with_independent_ones(name):
    model = shared.model(name, "artists")
    surface = Surface.from_faces(model.vertices, model.faces, uvs=np.float32(model.uvs))
    triangles = surface.corner_vertices[surface.triangles]
    layout = shared.layout(model.vertices, triangles, surface.uvs[surface.triangles])
    *exact, visible, symmetry = scores(surface)
    assert exact == pytest.approx([layout.resolution, layout.shards, layout.seams], rel=1e-4)
    assert visible == pytest.approx(layout.visible_seams, rel=0.05)
    assert symmetry == pytest.approx(layout.symmetry, abs=0.005)
