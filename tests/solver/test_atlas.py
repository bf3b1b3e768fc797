"""`solver.atlas`, and `flipfree.xatlas`. The scripts run on xatlas too, where it is installed."""

import numpy as np
import pytest
import trimesh
from scipy.spatial import KDTree

import flipfree.xatlas
from flipfree import solver
from flipfree.solver.uv.settings import AUTO_UNWRAP
from tests.support import meshes

BALL, RING = meshes.sphere(12, 6), meshes.torus(12, 6)


@pytest.fixture(params=["ours", "theirs"])
def xatlas(request):
    return flipfree.xatlas if request.param == "ours" else pytest.importorskip("xatlas")


def areas(uvs, triangles):
    a, b, c = np.float64(uvs)[triangles].transpose(1, 2, 0)
    return ((b - a)[0] * (c - a)[1] - (b - a)[1] * (c - a)[0]) / 2


def generated(xatlas, *parts, **options):
    atlas, packing = xatlas.Atlas(), xatlas.PackOptions()
    for part in parts:
        atlas.add_mesh(*part)
    for name, value in options.items():
        setattr(packing, name, value)
    atlas.generate(xatlas.ChartOptions(), packing)
    return atlas


def texel_density(atlas, part):
    _, triangles, uvs = atlas[0]
    texels = np.abs(areas(uvs, triangles)).sum() * atlas.width * atlas.height
    return np.sqrt(texels / trimesh.Trimesh(*part).area)


def test_atlas_is_auto_unwrap_with_split_vertices():
    mesh, surface = solver.atlas(*RING), solver.Surface.from_faces(*RING)
    expected = solver.unwrap(surface, solver.UVSettings(**AUTO_UNWRAP)).uvs
    assert np.array_equal(mesh.uvs[mesh.triangles.ravel()], expected)
    assert np.array_equal(mesh.sources[mesh.triangles], RING[1])
    assert solver.atlas(*RING, margin=0.05).uvs.min() > 0.049
    with pytest.raises(solver.InputError, match="padding is no option"):
        solver.atlas(*RING, padding=2)


def test_atlas_triangulates_a_concave_polygon_within_itself():
    points = np.array([[2, 0], [2, 1], [1, 1], [1, 2], [0, 2], [0, 0]], float)
    mesh = solver.atlas(points, [range(6)])
    assert (areas(mesh.positions[:, :2], mesh.triangles) > -1e-12).all()


def test_parametrize_keeps_the_triangles_and_their_order(xatlas):
    sources, triangles, uvs = found = xatlas.parametrize(*RING)
    assert [each.dtype for each in found] == [np.uint32, np.uint32, np.float32]
    assert uvs.shape == (len(sources), 2) and 0 <= uvs.min() < uvs.max() <= 1
    assert np.array_equal(sources[triangles], RING[1])


def test_a_generators_faults_are_taken(xatlas):
    """Unused vertices, repeated corners and faces, a fin, and loose triangles with normals."""
    vertices, faces = np.vstack([BALL[0], [[2, 2, 2], [9, 9, 9]]]), np.array(BALL[1])
    faces = np.vstack([faces, [0, 0, 1], [2, 2, 2], faces[5], [*faces[30, :2], len(BALL[0])]])
    sources, triangles, uvs = xatlas.parametrize(vertices, faces)
    assert np.array_equal(sources[triangles], faces) and 0 <= uvs.min() < uvs.max() <= 1
    assert set(sources) == set(faces.ravel()) and xatlas.__version__
    soup = BALL[0][BALL[1]].reshape(-1, 3)
    atlas = generated(xatlas, (soup, np.arange(len(soup)).reshape(-1, 3), soup))
    assert atlas.chart_count < 12


def test_an_atlas_of_several_meshes(xatlas):
    atlas = generated(xatlas, BALL, RING, resolution=128, create_image=True, blockAlign=True)
    assert len(atlas) == atlas.mesh_count == len(list(atlas)) == 2 and atlas.atlas_count == 1
    assert atlas.chart_count == sum(map(atlas.get_mesh_chart_count, range(2)))
    charts = [atlas.get_mesh_chart(1, k) for k in range(atlas.get_mesh_chart_count(1))]
    assert sorted(np.concatenate([each.faces for each in charts])) == list(range(len(RING[1])))
    assert {each.atlas_index for each in charts} == {0} and charts[0].faces.dtype == np.uint32
    pages, labels = atlas.get_mesh_vertex_assignment(1)
    assert pages.shape == labels.shape == atlas[1][0].shape and labels.dtype == np.uint32
    assert len(set(labels)) == len(charts) and labels.max() == atlas.chart_count - 1
    image = atlas.chart_image
    assert image.shape == (atlas.height, atlas.width, 3) and image.dtype == np.uint8
    columns, rows = (atlas[0][2][atlas[0][1]].mean(axis=1) * image.shape[1::-1]).astype(int).T
    assert image[rows, columns].any(axis=1).mean() > 0.95
    covered = sum(np.abs(areas(uvs, triangles)).sum() for _, triangles, uvs in atlas)
    assert atlas.utilization == pytest.approx(covered, abs=0.15)
    with pytest.raises(IndexError):
        atlas.get_mesh(2)


def test_padding_keeps_the_meshes_apart(xatlas):
    atlas = generated(xatlas, BALL, BALL, resolution=128, padding=4)
    first, second = (uvs * [atlas.width, atlas.height] for *_, uvs in atlas)
    assert KDTree(first).query(second)[0].min() >= 8


def test_texels_per_unit_sets_the_size_or_the_number_of_atlases(xatlas):
    atlas = generated(xatlas, BALL, texels_per_unit=50)
    assert texel_density(atlas, BALL) == pytest.approx(50, rel=0.03)
    atlas = generated(xatlas, *[BALL] * 4, texels_per_unit=22, resolution=128)
    assert (atlas.width, atlas.height) == (128, 128) and atlas.atlas_count > 1
    assert texel_density(atlas, BALL) == pytest.approx(22, rel=0.05)
    assert all(0 <= uvs.min() < uvs.max() <= 1 for *_, uvs in atlas)
    pages = np.concatenate([atlas.get_mesh_vertex_assignment(k)[0] for k in range(4)])
    assert set(pages) == set(range(atlas.atlas_count))


def test_a_chart_too_large_for_the_resolution_still_fits(xatlas):
    atlas = generated(xatlas, BALL, texels_per_unit=200, resolution=128)
    assert atlas.width == 128 and 0 <= atlas[0][2].min() < atlas[0][2].max() <= 1


def test_uv_meshes_are_packed_in_proportion(xatlas):
    (points, faces), atlas = meshes.grid(2, 2), xatlas.Atlas()
    atlas.add_uv_mesh(points[:, :2], faces)
    atlas.add_uv_mesh(points[:, :2] / 2, faces, np.ones((len(faces), 1), np.uint32))
    atlas.generate()
    large, small = (np.abs(areas(uvs, triangles)).sum() for _, triangles, uvs in atlas)
    assert atlas.chart_count == 2 and large / small == pytest.approx(4, rel=0.02)
    assert atlas.get_mesh_chart(1, 0).material == 1


@pytest.mark.parametrize("extras", [(), ("uvs",), ("normals",), ("uvs", "normals")])
def test_export_writes_an_obj(xatlas, extras, tmp_path):
    given = {"uvs": BALL[0][:, :2] / 2 + 0.5, "normals": BALL[0]}
    xatlas.export(str(tmp_path / "ball.obj"), *BALL, **{name: given[name] for name in extras})
    lines = [line.split() for line in (tmp_path / "ball.obj").read_text().splitlines()]
    for key, name in ("v", "normals"), ("vt", "uvs"), ("vn", "normals"):
        rows = np.float64([line[1:] for line in lines if line[0] == key])
        assert np.allclose(rows, given[name] if key == "v" or name in extras else [], atol=1e-5)
    corners = [word.split("/") for line in lines if line[0] == "f" for word in line[1:]]
    assert [int(each[0]) - 1 for each in corners] == np.ravel(BALL[1]).tolist()
    assert {sum(map(bool, each)) for each in corners} == {1 + len(extras)}


def test_all_of_xatlass_names_and_defaults_are_there():
    theirs = pytest.importorskip("xatlas")
    for name in "Atlas", "ChartOptions", "PackOptions":
        own, other = getattr(flipfree.xatlas, name)(), getattr(theirs, name)()
        public = [each for each in dir(other) if each[0] != "_"]
        assert set(public) <= set(dir(own))
        for each in public * (name != "Atlas"):
            assert getattr(own, each) == pytest.approx(getattr(other, each))


def test_ours_has_no_flips_and_names_bad_input():
    xatlas = flipfree.xatlas
    _, triangles, uvs = xatlas.parametrize(*RING)
    assert (areas(uvs, triangles) > 0).all()
    with pytest.raises(ValueError, match="indices"):
        xatlas.parametrize(RING[0], np.add(RING[1], 1))
    with pytest.raises(RuntimeError, match="no meshes"):
        xatlas.Atlas().generate()
    with pytest.raises(AttributeError):
        xatlas.PackOptions().paddng = 2
