"""Where the planner puts seams: on hard surfaces, on creatures, and as the artist asks."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from flipfree.solver import Surface, UVSettings, measure, suggest_seams, unwrap
from tests.support import hard_meshes, judge, layouts, meshes, shared, solids, surfaces


def unwrapped(surface, **settings):
    result = unwrap(surface, UVSettings(**settings))
    assert judge.complaints(surface, result.uvs) == []
    assert not measure(replace(surface, uvs=result.uvs)).overlapping.any()
    return result


def middles(surface, edges):
    return surfaces.edge_ends(surface)[edges].mean(axis=1)


def revolved(profile, sides=24):
    """A solid of revolution about z from (radius, height) pairs, with a polygon at each end."""
    ring = layouts.turn(2 * np.pi * np.arange(sides) / sides)
    points = [(r * z.imag, -r * z.real, height) for r, height in profile for z in ring]
    k, last = np.arange(sides), sides * (len(profile) - 1)
    quads = np.column_stack([k, (k + 1) % sides, (k + 1) % sides + sides, k + sides])
    faces = np.concatenate([quads + start for start in range(0, last, sides)]).tolist()
    return np.array(points), [*faces, k[::-1].tolist(), (k + last).tolist()]


def cone():
    points, faces = revolved([(1, 0), (1, 2)])
    sides = [[a, b, 24] for a, b, _, _ in faces[:24]]
    return np.vstack([points[:24], [0, 0, 2]]), [*sides, faces[24]]


SOLIDS = {
    "box": (revolved([(1, 0), (1, 3)], 4), 3),
    "prism": (revolved([(1, 0), (1, 2)], 6), 3),
    "cylinder": (revolved([(1, 0), (1, 1), (1, 2)]), 3),
    "flat-fronted prism": (revolved([(1, 0), (1, 2)], 5), 3),
    "cone": (cone(), 2),
}


@pytest.mark.parametrize("name", SOLIDS)
@pytest.mark.parametrize("turn", [(0, 0, 0), (0.3, 0.5, 0.7)])
def test_a_solid_unfolds_with_no_stretch_and_square_to_the_image(name, turn):
    (points, faces), islands = SOLIDS[name]
    surface = surfaces.of((Rotation.from_rotvec(turn).apply(points), faces))
    result = unwrapped(surface)
    assert result.islands <= islands
    assert measure(replace(surface, uvs=result.uvs)).angle_distortion.max() < 1.001
    quads = result.uvs[np.repeat(np.diff(surface.face_starts) == 4, np.diff(surface.face_starts))]
    assert np.abs(np.diff(quads.reshape(-1, 4, 2), axis=1)).min(axis=2).max(initial=0) < 1e-4


def test_a_bevelled_cylinder_is_cut_in_its_bevels():
    arc = [(0.95 + 0.05 * np.sin(a), 0.05 - 0.05 * np.cos(a)) for a in np.linspace(0, np.pi / 2, 5)]
    surface = surfaces.of(revolved([*arc, *((r, 2 - z) for r, z in arc[::-1])]))
    result = unwrapped(surface)
    x, y, z = middles(surface, result.cuts).T
    assert result.islands == 3 and np.hypot(x, y).min() > 0.94
    assert ((z > 0.051) & (z < 1.949)).sum() == 1  # the slit


def bent_cable():
    points, faces = meshes.tube(8, 40, quads=True)
    z = 15 * (points[:, 2] - points[:, 2].min())
    angles, radii = z / 12, 12 + 0.5 * points[:, 0]
    bent = np.column_stack([radii * np.cos(angles), 0.5 * points[:, 1], radii * np.sin(angles)])
    return bent, np.asarray(faces)


def test_a_bent_cable_is_laid_straight():
    result = unwrapped(surfaces.of(bent_cable()))
    assert result.islands == 1
    assert np.abs(np.diff(result.uvs.reshape(-1, 4, 2), axis=1)).min(axis=2).max() < 1e-6


def roof(degrees):
    points, faces = meshes.grid(4, 4, quads=True)
    points[:, 2] = -np.tan(np.radians(degrees / 2)) * np.abs(points[:, 0] - 0.5)
    return surfaces.of((points, faces))


@pytest.mark.parametrize(("degrees", "islands"), [(2, 1), (8, 2)])
def test_a_sharp_mark_counts_only_on_a_fold(degrees, islands):
    sharp = surfaces.with_seams(roof(degrees), lambda x, y, z: x == 0.5).seams
    assert unwrapped(replace(roof(degrees), sharp=sharp), cuts="auto").islands == islands


@pytest.mark.parametrize(("split", "bend", "islands"), [(0.5, 0.2, 2), (0.1, 0.2, 1), (0.5, 0, 1)])
def test_normals_that_differ_are_a_seam_unless_every_face_is_flat_shaded(split, bend, islands):
    surface = roof(0)
    sides = np.sign(surfaces.face_centres(surface)[:, 0] - 0.5).repeat(4)
    y = surfaces.corner_points(surface)[:, 1]
    normals = np.column_stack([split * sides, bend * y, np.ones_like(y)])
    assert unwrapped(replace(surface, normals=normals), cuts="auto").islands == islands


def test_sharp_edges_and_material_borders_are_cut_unless_switched_off():
    sheet = roof(20)
    sharp = surfaces.with_seams(sheet, lambda x, y, z: x == 0.5).seams
    materials = 1 * (surfaces.face_centres(sheet)[:, 1] > 0.5)
    surface = replace(sheet, sharp=sharp, face_materials=materials)
    assert unwrapped(surface, cuts="auto").islands == 4
    assert unwrapped(surface, cuts="auto", cut_sharp=False).islands == 2
    assert unwrapped(surface, cuts="auto", cut_sharp=False, cut_materials=False).islands == 1
    assert unwrapped(surface).islands == 1  # it needs no cut


@pytest.mark.parametrize(("front", "back"), [("-y", (0, 1)), ("y", (0, -1))])
def test_a_tube_is_slit_at_the_back(front, back):
    points, faces = revolved([(1, z) for z in range(6)])
    surface = surfaces.of((points, faces[:-2]))
    assert middles(surface, unwrapped(surface, front=front).cuts)[:, :2] @ back == pytest.approx(1)


def test_a_painted_region_keeps_seams_away():
    points, faces = revolved([(1, z) for z in range(6)])
    surface = surfaces.of((points, faces[:-2]), avoid_seams=1.0 * (points[:, 1] > -0.1))
    assert middles(surface, unwrapped(surface).cuts)[:, 1].max() < 0


def skittle():
    """A ball of radius 0.6 on one of radius 1, with a neck at z = 0.95."""
    heights = np.linspace(-0.99, 2.02, 60)
    squares = np.maximum(1 - heights**2, 0.36 - (heights - 1.43) ** 2)
    return revolved(list(zip(np.sqrt(squares), heights, strict=True)))


def test_a_head_is_cut_off_at_its_neck_and_has_no_seam_across_its_face():
    surface = surfaces.of(skittle())
    result = unwrapped(surface)
    heights = surfaces.face_centres(surface)[:, 2]
    assert heights[np.isin(result.face_islands, result.face_islands[heights > 1.05])].min() > 0.85
    _, y, z = middles(surface, result.cuts).T
    assert not ((y < -0.35) & (np.abs(z - 1.43) < 0.35)).any()


@pytest.mark.parametrize(("noise", "within"), [(0, 1e-9), (0.004, 0.26)])  # an edge is that long
def test_seams_are_symmetric_about_any_plane_even_if_the_sides_differ_slightly(noise, within):
    points, faces = skittle()
    points[:, 1] += 0.3 * points[:, 2] ** 2 + 0.2 * points[:, 0] ** 2  # x is now the only mirror
    exact = surfaces.of((points, faces))
    shaken = points + np.random.default_rng(0).uniform(-noise, noise, points.shape)
    cuts = unwrapped(surfaces.of((Rotation.from_rotvec([0.2, 0.4, 1]).apply(shaken), faces))).cuts
    seams = middles(exact, cuts)
    assert np.linalg.norm(seams[:, None] * [-1, 1, 1] - seams, axis=2).min(axis=1).max() < within


def test_the_artists_seams_stay_and_suggested_ones_are_those_of_an_unwrap():
    surface = surfaces.with_seams(surfaces.of(skittle()), lambda x, y, z: z == z.flat[700])
    result = unwrapped(surface, cuts="auto")
    assert suggest_seams(surface).tolist() == result.cuts.tolist()
    corners = np.flatnonzero(surface.seams[surface.corner_edges])
    assert len(np.unique(result.uvs[corners], axis=0)) == len(corners) > 0


def test_a_soup_is_welded_for_automatic_cuts_and_explained_otherwise():
    points, faces = meshes.bump(6)
    soup = Surface.from_faces(points[faces], np.arange(faces.size).reshape(-1, 3))
    assert unwrapped(soup, cuts="auto", distortion_limit=2).islands == 1
    plain = unwrapped(soup)
    assert plain.islands == len(faces) and "use Auto Unwrap" in plain.warnings[0]


@pytest.mark.parametrize("name", ["spot", "knight", "fandisk"])
def test_real_models_have_no_shards_and_a_good_resolution(name):
    model = shared.model(name)
    surface = Surface.from_faces(model.vertices, model.faces)
    uvs = unwrapped(surface, cuts="auto", upright=False).uvs[surface.triangles]
    layout = shared.layout(model.vertices, surface.corner_vertices[surface.triangles], uvs)
    assert layout.shards == 0 and layout.resolution > 0.65
    assert name != "spot" or layout.symmetry > 0.98


def test_a_triangulated_cable_is_slit_along_its_quads_and_laid_straight():
    points, quads = bent_cable()
    flipped = np.random.default_rng(0).random(len(quads)) < 0.5
    quads = np.where(flipped[:, None], np.roll(quads, 1, axis=1), quads)
    result = unwrapped(surfaces.of((points, quads[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3))))
    sides = np.diff(result.uvs.reshape(-1, 6, 2)[:, [0, 1, 2, 5, 0]], axis=1)
    assert result.islands == 1 and np.abs(sides).min(axis=2).max() < 1e-6


def ball(rings=30):
    angles = np.linspace(0.05, np.pi - 0.05, rings)
    return revolved(list(zip(np.sin(angles), -np.cos(angles), strict=True)), 32)


@pytest.mark.parametrize("thin", [0, 1])
def test_a_flattened_form_is_divided_into_its_two_sides(thin):
    points, faces = ball()
    points *= [0.5, 1, 1.3] if thin == 0 else [1, 0.5, 1.3]
    surface = surfaces.of((points, faces))
    result = unwrapped(surface, cuts="auto", surface_type="hard")
    depths = surfaces.face_centres(surface)[:, thin]
    (near,), (far,) = (np.unique(result.face_islands[s * depths > 0.03]) for s in (1, -1))
    assert near != far


def test_a_dished_base_is_one_island_with_no_seam_across_it():
    angles = np.linspace(0.2, np.pi - 0.05, 30)
    base = [(r, 0.03 * (1 - r * r / 0.49)) for r in np.linspace(0.1, 0.7, 5)]
    body = zip(0.7 * (1 - angles / np.pi) + 0.6 * np.sin(angles), 1 - np.cos(angles), strict=True)
    surface = surfaces.of(revolved([*base, *body]))
    result = unwrapped(surface, cuts="auto", surface_type="organic")
    x, y, z = middles(surface, result.cuts).T
    assert not ((z < 0.04) & (np.hypot(x, y) < 0.65)).any()


def test_a_five_sided_branch_is_slit_once():
    points, faces = meshes.tube(5, 12, quads=True)
    points[:, :2] *= 0.3
    points[:, 0] += 0.2 * np.sin(2 * points[:, 2])
    result = unwrapped(surfaces.of((points, faces)), cuts="auto")
    assert (result.islands, len(result.cuts)) == (1, 12)


def test_a_vase_is_slit_once_and_not_ringed_on_its_shaft():
    shaft = [(0.5 + 0.1 * np.cos(2 * z), z) for z in np.linspace(0.3, 3, 14)]
    surface = surfaces.of(revolved([(1, 0), (1, 0.3), *shaft], 32))
    x, y, z = middles(surface, unwrapped(surface, cuts="auto").cuts).T
    on_shaft = (z > 0.31) & (z < 2.99)
    assert on_shaft.sum() == 13 and np.abs(x[on_shaft]).max() < 1e-9 < y[on_shaft].min()


def test_a_bolt_on_a_crate_gets_one_or_two_islands():
    points, faces = revolved([(0.003, 0), (0.003, 0.002)], 6)
    crate = surfaces.cube()
    result = unwrapped(Surface.joined([crate, surfaces.of((points + 2, faces))]), cuts="auto")
    assert len(set(result.face_islands[6:])) <= 2


def test_no_seam_crosses_a_drilled_plate():
    filled = np.ones((15, 15, 1), bool)
    filled[3::4, 3::4] = False
    points, faces = hard_meshes.voxels(filled)
    surface = surfaces.of((points * [1, 1, 0.3], faces))
    result, heights = unwrapped(surface, cuts="auto"), surfaces.face_centres(surface)[:, 2]
    on_sides = np.isclose(heights, heights.max()) | np.isclose(heights, heights.min())
    flat_faces = np.bincount(surface.corner_edges, on_sides[surface.corner_faces()])
    assert flat_faces[result.cuts].max() == 1


@pytest.mark.parametrize("limit", [1.002, 1.07])
def test_full_weight_in_the_avoid_group_forbids_a_cut_whatever_the_stretch(limit):
    points, faces = meshes.bump(16, 2.0)
    is_painted = points[:, 2] > 0.3
    surface = surfaces.of((points, faces), avoid_seams=1.0 * is_painted)
    cuts = unwrapped(surface, cuts="auto", distortion_limit=limit).cuts
    assert len(cuts) and (surfaces.edge_ends(surface)[cuts, :, 2].min(axis=1) <= 0.3).all()


def test_a_lower_limit_only_adds_seams():
    surface, limits = surfaces.of(skittle()), (3, 1.2, 1.0672, 1.02, 1.005)
    cuts = [
        set(suggest_seams(surface, UVSettings(cuts="auto", distortion_limit=x))) for x in limits
    ]
    assert all(few <= many for few, many in pairwise(cuts)) and len(cuts[-1]) > 2 * len(cuts[0])


def test_a_long_cable_is_cut_into_lengths():
    points, faces = meshes.tube(8, 800, quads=True)
    points = (points * [1, 1, 1600 / np.ptp(points[:, 2])])[:, [2, 0, 1]]
    points[:, 1] += 20 * np.sin(points[:, 0] / 40)
    assert unwrapped(surfaces.of((points, faces)), cuts="auto").coverage > 0.3


def test_no_link_of_a_chain_is_taken_for_a_face():
    points, faces = meshes.torus(12, 6, quads=True)
    step = np.array([0.7 * np.ptp(points[:, 0]), 0, 0])
    chain = surfaces.of(solids.joined(*((points + k * step, faces) for k in range(60))))
    assert unwrapped(chain, cuts="auto").distortion < 1.2
