"""Every kind of bad topology and geometry gets a flip-free map."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from flipfree.solver import Surface, UVError, UVSettings, unwrap
from flipfree.solver.runtime import memory
from flipfree.solver.uv.islands.charts import Charts
from flipfree.solver.uv.islands.topology import Topology
from tests.support import hard_meshes, judge, maps, meshes, overlaps, surfaces

INNER = 5  # a face of `sheet` that touches no boundary


def sheet():
    points, faces = meshes.grid(4, 4, quads=True)
    return points, faces.tolist()


def unwrapped(surface, **settings):
    result = unwrap(surface, UVSettings(**settings))
    assert judge.complaints(surface, result.uvs) == []
    return result


def island_sizes(result):
    return sorted(np.bincount(result.face_islands[result.face_islands >= 0]))


@pytest.mark.parametrize("quads", [False, True])
def test_a_developable_surface_keeps_its_lengths(quads):
    result = unwrapped(surfaces.of(meshes.half_pipe(quads=quads)))
    assert (result.islands, len(result.cuts)) == (1, 0)
    assert result.distortion == pytest.approx(1, abs=1e-6)


def test_a_seam_across_splits_and_a_slit_opens():
    bump = surfaces.of(meshes.bump(quads=True))
    across = unwrapped(surfaces.with_seams(bump, lambda x, y, z: x == 0.5))
    slit = unwrapped(surfaces.with_seams(bump, lambda x, y, z: (x == 0.5) & (y <= 0.5)))
    assert (across.islands, slit.islands) == (2, 1)
    assert len(judge.welded(bump, slit.uvs)[0]) == len(bump.positions) + 6
    assert slit.distortion < unwrapped(bump).distortion


def test_a_seam_of_one_inner_edge_cannot_open():
    surface = surfaces.with_seams(
        surfaces.of(sheet()), lambda x, y, z: (x == 0.5) & (abs(y - 0.4) < 0.2)
    )
    assert surface.seams.sum() == 1
    assert Topology.of(Charts.at_seams(surface)).loop_counts.tolist() == [1]
    assert unwrapped(surface).distortion == pytest.approx(1)


def test_unselected_faces_keep_their_bits():
    surface = surfaces.of(meshes.bump(quads=True))
    uvs = np.random.default_rng(0).random(surface.uvs.shape, dtype=np.float32)
    surface = replace(surface, uvs=uvs, selected=surfaces.face_centres(surface)[:, 0] < 0.5)
    assert ((unwrapped(surface).face_islands >= 0) == surface.selected).all()


@pytest.mark.parametrize("winding", [1, -1])
def test_a_duplicate_face_leaves_the_sheet_whole(winding):
    points, faces = sheet()
    result = unwrapped(surfaces.of((points, [*faces, faces[INNER][::winding]])))
    assert result.face_islands.tolist() == [0] * 16 + [1]


def test_a_fin_leaves_the_sheet_whole():
    points, faces = sheet()
    fin = [[6, 7, 25], [7, 8, 25]]
    result = unwrapped(surfaces.of((np.vstack([points, [0.5, 0.25, 1]]), fin + faces)))
    assert island_sizes(result) == [2, 16]


def test_faces_that_share_only_a_vertex_are_two_islands():
    points = [[0, 0, 0], [1, 0, 0], [1, 1, 0], [-1, 0, 0], [-1, -1, 0], [9, 9, 9]]
    assert unwrapped(surfaces.of((points, [[0, 1, 2], [0, 3, 4]]))).islands == 2


def test_an_edge_between_opposite_windings_is_a_cut():
    points, faces = sheet()
    faces[INNER].reverse()
    assert island_sizes(unwrapped(surfaces.of((points, faces)), cuts="none")) == [1, 15]


def test_a_mobius_strip_is_cut_once_across():
    surface = surfaces.of(hard_meshes.mobius(across=2))
    result = unwrapped(surface, cuts="none")
    assert result.islands == 1
    assert len(judge.welded(surface, result.uvs)[0]) == len(surface.positions) + 3


def test_two_quads_with_the_same_diagonal():
    points = [[0, 0, 0], [1, 0.1, 0.2], [2, 0, 0], [1, 1, 0], [1, -1, 0]]
    assert unwrapped(surfaces.of((points, [[0, 1, 2, 3], [0, 4, 2, 1]]))).distortion < 1.001


def test_faces_that_repeat_vertices():
    faces = [[0, 3, 4, 4, 2, 0, 1], [4, 4, 3, 0, 1, 0, 2]]
    unwrapped(surfaces.of((np.random.default_rng(0).normal(size=(5, 3)), faces)))


@pytest.mark.parametrize(
    "outline",
    [
        [(0, 0), (1, 0), (0, 1)],
        [(0, 0), (1, 0), (1, 1), (0, 1)],
        [(1, 1), (1, 2), (0, 2), (0, 0), (2, 0), (2, 1)],
        [(0, 0), (1, 0), (2, 0), (3, 0), (3, 1)],
        [(0, 0), (1, 0), (2, 0), (3, 0)],
        [(0, 0), (0, 0), (0, 0)],
    ],
    ids=["triangle", "quad", "concave", "collinear corners", "a line", "a point"],
)
def test_a_face_alone(outline):
    surface = surfaces.of((np.pad(outline, [(0, 0), (0, 1)]), [range(len(outline))]))
    result = unwrapped(surface)
    assert result.distortion == pytest.approx(1, abs=1e-6)
    assert ((result.uvs >= 0) & (result.uvs <= 1)).all()


@pytest.mark.parametrize("gap", [0, 1e-8, 1.5e-6])
def test_a_row_of_slivers_does_not_disturb_its_neighbours(gap):
    points, faces = meshes.grid(4, 4)
    points[points[:, 0] == 0.5, 0] = 0.25 + gap
    surface = surfaces.of((points, faces))
    result = unwrapped(surface)
    uvs = np.empty((len(points), 2))
    uvs[surface.corner_vertices] = result.uvs
    assert result.distortion == pytest.approx(1, abs=1e-4)
    assert np.abs(uvs[2::5] - uvs[1::5]).max() < 1e-4


def test_a_tiny_object_beside_a_huge_one_is_flip_free_in_float32():
    points, faces = meshes.bump(4)
    unwrapped(Surface.joined([surfaces.of((points * size, faces)) for size in (1e5, 1e-5)]))


@pytest.mark.parametrize("mesh", [meshes.bump(), meshes.sphere()], ids=["disc", "closed"])
@pytest.mark.parametrize("size", [1e-5, 1e5])
def test_translation_rotation_scale_and_vertex_order_do_not_matter(mesh, size):
    points, faces = mesh
    order = np.random.default_rng(0).permutation(len(points))
    # Seams hide from the front and from above, so a mesh that needs them is not turned.
    turn = [1, 2, 3] if len(unwrapped(surfaces.of(mesh)).cuts) == 0 else [0, 0, 0]
    moved = (Rotation.from_rotvec(turn).apply(points) + 1000) * size
    surface, other = surfaces.of(mesh), surfaces.of((moved[order], np.argsort(order)[faces]))
    first, second = unwrapped(surface), unwrapped(other)
    assert second.distortion == pytest.approx(first.distortion, rel=1e-4)
    areas = [judge.areas(surface, result.uvs) for result in (first, second)]
    assert areas[1] / areas[1].sum() == pytest.approx(areas[0] / areas[0].sum(), rel=0.02)


def test_non_finite_coordinates_name_their_faces():
    points, faces = sheet()
    points[0] = np.nan
    surface = surfaces.of((points, faces), object_sizes=np.ones(1))
    with pytest.raises(UVError, match="1 face with a vertex whose coordinates") as caught:
        unwrap(surface)
    assert caught.value.faces == [0]
    assert unwrap(replace(surface, selected=np.arange(16) > 0)).distortion == pytest.approx(1)


def test_an_empty_selection_is_refused():
    with pytest.raises(UVError, match="no face is selected"):
        unwrap(surfaces.of(sheet(), selected=np.zeros(16, dtype=bool)))


def test_a_mesh_too_large_for_memory_is_refused(monkeypatch):
    monkeypatch.setattr(memory, "installed", lambda: 10_000)
    with pytest.raises(memory.TooLarge, match="unwrapping 32 triangles needs"):
        unwrap(surfaces.of(sheet()))


def test_no_disc_is_taken_to_need_a_cut():
    """Not with a narrow opening, a tall hill, a slit, slivers, or a frill of several turns."""
    rng = np.random.default_rng(0)
    points, triangles = meshes.bump(20)
    frill = meshes.cap(60, 8)
    frill[0][:, 2] = np.sin(9 * np.arctan2(*frill[0].T[:2])) * np.hypot(*frill[0].T[:2])
    slivers = np.where(rng.random((len(points), 1)) < 0.2, np.roll(points, 1, 0) + 1e-7, points)
    slit = overlaps.slit(points, triangles, 20, 3, 17)
    for mesh in meshes.cap(170), meshes.bump(20, 8), slit, (slivers, triangles), frill:
        charts = Charts.at_seams(surfaces.of(mesh))
        topology = Topology.of(charts)
        assert topology.flattenable.all() and not topology.tubes().any()
        assert len(charts.boundary) == len(maps.boundary(mesh[1]))


# Four have slivers, two a closed island that is all mirror images, and two an island of no size.
@pytest.mark.parametrize("seed", [*range(30), 3942, 7675, 9441, 9671, 3437, 3983, 5114, 6227])
def test_a_sample_of_hard_meshes(seed):
    assert hard_meshes.complaints(seed) == []
