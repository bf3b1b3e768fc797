"""Which islands are cut, and where."""

from dataclasses import replace

import numpy as np
import pytest

from flipfree.solver import Surface, UVSettings, measure, unwrap
from flipfree.solver.uv.islands.errors import NeedsCuts
from tests.support import hard_meshes, judge, meshes, shared, surfaces


def cut(surface, **settings):
    """The result, its statistics, and the endpoints of its cut edges (k, 2, 3)."""
    result = unwrap(surface, UVSettings(**settings))
    assert judge.complaints(surface, result.uvs) == []
    statistics = measure(replace(surface, uvs=result.uvs))
    return result, statistics, surfaces.edge_ends(surface)[result.cuts]


def length(ends):
    return np.linalg.norm(ends[:, 0] - ends[:, 1], axis=1).sum()


def pierced_slab():
    filled = np.ones((7, 3, 1), dtype=bool)
    filled[1::2, 1] = False
    return hard_meshes.voxels(filled)


def barrel():
    points, faces = meshes.sphere(12, 8)
    return points, faces[np.abs(points[faces, 2]).max(axis=1) < 0.99]


NEEDING_CUTS = {
    "is closed": meshes.sphere(),
    "has 1 handle": meshes.torus(quads=True),
    "has 3 handles": pierced_slab(),
    "is an open tube": meshes.tube(),
    "an open tube": barrel(),
}


@pytest.mark.parametrize("reason", NEEDING_CUTS)
def test_what_cannot_lie_flat_is_cut_to_the_limit(reason):
    result, statistics, _ = cut(surfaces.of(NEEDING_CUTS[reason]))
    assert statistics.mean_distortion <= UVSettings().distortion_limit + 1e-4
    assert len(result.cuts) and not result.warnings and not statistics.overlapping.any()


@pytest.mark.parametrize("reason", [reason for reason in NEEDING_CUTS if "tube" not in reason])
def test_without_cuts_the_error_names_the_island(reason):
    surface = Surface.joined([surfaces.of(meshes.bump(4)), surfaces.of(NEEDING_CUTS[reason])])
    with pytest.raises(NeedsCuts, match=reason) as caught:
        unwrap(surface, UVSettings(cuts="none"))
    assert caught.value.faces == np.flatnonzero(surface.face_objects == 1).tolist()


def test_without_cuts_a_tube_lies_as_a_ring():
    result, statistics, _ = cut(surfaces.of(meshes.tube()), cuts="none")
    assert not len(result.cuts) and not statistics.overlapping.any()


@pytest.mark.parametrize("height", [2, 0.02])
def test_a_tube_is_slit_once_along_its_length(height):
    points, faces = meshes.tube(quads=True)
    result, _, ends = cut(surfaces.of((points * [1, 1, height / 2], faces)))
    assert length(ends) == pytest.approx(height)
    assert result.distortion == pytest.approx(1, abs=1e-6)


def test_a_disc_with_holes_is_not_cut():
    points, faces = meshes.bump(quads=True)
    result, _, _ = cut(surfaces.of((points, np.delete(faces, [14, 65, 66, 100], axis=0))))
    assert not len(result.cuts)


@pytest.mark.parametrize(
    "mesh",
    [
        (np.eye(3), [[0, 1, 2], [0, 2, 1]]),
        (meshes.sphere(8, 2)[0] * [1, 1, 9], meshes.sphere(8, 2)[1]),
    ],
    ids=["two faces", "two cones"],
)
def test_a_closed_island_opens_whatever_the_limit(mesh):
    assert len(cut(surfaces.of(mesh), distortion_limit=1e9)[0].cuts) >= 2


def test_needed_cuts_leave_a_distorted_disc_uncut():
    surface = Surface.joined([surfaces.of(meshes.bump(height=2)), surfaces.of(meshes.tube())])
    result, statistics, _ = cut(surface)
    assert statistics.mean_distortion > 1.02
    assert len(result.cuts) and (result.cuts >= len(surfaces.of(meshes.bump()).seams)).all()


def test_auto_cuts_through_the_peak_unless_the_limit_is_far_above_its_distortion():
    spike = surfaces.of(meshes.bump(height=2))
    uncut = cut(spike)[1].mean_distortion
    assert not len(cut(spike, cuts="auto", distortion_limit=10)[0].cuts)
    _, statistics, ends = cut(spike, cuts="auto", distortion_limit=1.005)
    assert uncut > 1.1 and statistics.mean_distortion <= 1.0051
    assert ends[..., 2].max() == 2


def test_a_higher_limit_gives_shorter_seams():
    sphere, limits = surfaces.of(meshes.sphere(32, 16)), (1.01, 1.04, 1.2)
    results = [cut(sphere, distortion_limit=limit) for limit in limits]
    assert all(r[1].mean_distortion <= limit for r, limit in zip(results, limits, strict=True))
    assert length(results[0][2]) > length(results[1][2]) > length(results[2][2])


@pytest.mark.parametrize("winding", [1, -1])
def test_a_tube_is_slit_in_its_groove(winding):
    points, faces = meshes.tube(16, 4, quads=True)
    points[points[:, 1] > 0.999, 1] = 0.8
    _, _, ends = cut(surfaces.of((points, faces[:, ::winding])), surface_type="organic")
    assert len(ends) == 4 and (ends[..., 1] == 0.8).all()


def test_each_of_many_closed_islands_is_opened():
    result, statistics, _ = cut(Surface.joined([surfaces.cube()] * 200))
    assert 200 <= result.islands <= 400 and statistics.mean_distortion == pytest.approx(1)
    assert not statistics.stacked.any()


def test_symmetry_makes_the_cuts_symmetric():
    points, faces = meshes.torus(16, 8, quads=True)
    points[:, 2] += 0.2 * points[:, 1] + 0.1 * points[:, 1] ** 2  # leave x as the only mirror
    midpoints = cut(surfaces.of((points, faces)), symmetry=True)[2].mean(axis=1)
    distances = np.linalg.norm(midpoints[:, None] * [-1, 1, 1] - midpoints, axis=2)
    assert distances.min(axis=1).max() < 1e-9


def test_symmetric_cuts_detach_no_fragments():
    result, statistics, _ = cut(surfaces.cube(4), symmetry=True)
    assert np.bincount(result.face_islands).min() >= 16 and statistics.mean_distortion <= 1.04


def test_a_cut_island_is_split_at_overlaps_whether_or_not_overlaps_are_prevented():
    points, faces = hard_meshes.spiral()
    points[4, 2] += 5  # a spike, for which the ramp needs a cut
    surface, settings = surfaces.of((points, faces)), {"cuts": "auto", "distortion_limit": 1.02}
    on, off = (cut(surface, prevent_overlap=each, **settings) for each in (True, False))
    assert off[0].islands >= 3 and not off[1].overlapping.any()
    assert on[0].cuts.tolist() == off[0].cuts.tolist()


@pytest.mark.parametrize("name", ["fish", "penguin", "spot"])
def test_real_models_meet_the_limit(name, score):
    lines = shared.path(f"meshes/assets/{name}_control_mesh.obj").read_text().splitlines()
    rows = [line.split() for line in lines if line.strip()]
    points = [[float(word) for word in row[1:4]] for row in rows if row[0] == "v"]
    faces = [[int(word.split("/")[0]) - 1 for word in row[1:]] for row in rows if row[0] == "f"]
    surface = surfaces.of((points, faces))
    rest, triangles, uv = judge.welded(surface, cut(surface, cuts="auto")[0].uvs)
    assert score.distortion(rest, triangles, uv, "dirichlet", best_scale=True) <= 1.1
    assert score.crossings(triangles, uv) == score.wound(triangles, uv) == 0
