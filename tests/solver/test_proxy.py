"""Proxies for any surface: what moves together, what stays apart, and how smoothly."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from flipfree.solver import Progress
from flipfree.solver.deform.proxy.bind import bind
from flipfree.solver.deform.proxy.embedding import Embedding
from flipfree.solver.deform.volume_map import VolumeMap
from flipfree.solver.geometry.measures import signed_measures
from tests.support import meshes, solids


def weights_of(binding):
    return Embedding.of(binding, Progress()).weights


def pieces_of(vertices, faces, edges=(), **options):
    binding = bind(vertices, faces, edges, **{"resolution": 6} | options)
    return Embedding.of(binding, Progress()).pieces[binding.nearest_nodes]


@settings(max_examples=15)
@given(st.integers(0, 2**32 - 1), st.sampled_from([1e-5, 1, 1e5]), st.integers(2, 6))
def test_the_embedding_of_any_soup_reproduces_affine_maps(seed, scale, resolution):
    random = np.random.default_rng(seed)
    vertices = scale * (random.normal(size=(30, 3)) * random.uniform(0.02, 1, 3) + 50)
    faces, edges = random.integers(0, 25, (20, 3)), random.integers(0, 28, (5, 2))
    binding = bind(vertices, faces, edges, resolution=resolution)
    assert signed_measures(binding.nodes, binding.elements).min() > 0
    matrix = random.normal(size=(3, 3))
    embedded = weights_of(binding) @ (binding.nodes @ matrix + scale)
    np.testing.assert_allclose(embedded, vertices @ matrix + scale, atol=1e-9 * scale)


@pytest.mark.parametrize("damage", ["none", "hole", "winding", "doubled", "split"])
def test_the_interior_of_a_damaged_ball_is_filled(damage):
    vertices, faces = solids.ball(around=32)
    if damage == "hole":
        faces = faces[vertices[faces, 2].max(axis=1) < 0.9]
    elif damage == "winding":
        faces[::3] = faces[::3, ::-1]
    elif damage == "doubled":
        faces = np.vstack([faces, faces[::2]])
    elif damage == "split":
        vertices, faces = vertices[faces.ravel()], np.arange(faces.size).reshape(-1, 3)
    binding = bind(vertices, faces, resolution=10)
    volume = signed_measures(binding.nodes, binding.elements) @ binding.fill
    assert volume == pytest.approx(4 * np.pi / 3, rel=0.1)
    assert 0.6 < len(binding.elements) / 5 / 10**3 < 1.6


@pytest.mark.parametrize(
    ("part", "joined"),
    [
        (solids.ball((1.1, 0, 0), 0.3), True),  # crossing
        (solids.ball((1.3, 0, 0), 0.3), True),  # touching at a point
        (solids.ball((0.2, 0.1, 0), 0.3), True),  # enclosed
        (solids.ball((0.2, 0.1, 0), 0.001), True),  # enclosed, and between the rays
        (solids.ball((1.32, 0, 0), 0.3), False),
        # A single triangle.
        ((np.array([[0.9, 0, 0], [2, 0, 0], [2, 0, 1]]), np.array([[0, 1, 2]])), True),
    ],
)
def test_loose_parts_join_their_host_only_if_they_touch(part, joined):
    pieces = pieces_of(*solids.joined(solids.ball(), part))
    assert (pieces[0] == pieces[-1]) == joined


@pytest.mark.parametrize("steps", [1, 12])
@pytest.mark.parametrize("degrees", [(0, 0, 0), (20, 30, 10)])
def test_fingers_across_a_narrow_gap_share_no_node(steps, degrees):
    vertices, faces = solids.fork(0.004, steps)
    weights = weights_of(bind(solids.rotated(vertices, degrees), faces, resolution=8))
    x, _, z = vertices.T
    left, right = (set(weights[(z > 1) & (sign * x > 0)].indices) for sign in (-1, 1))
    assert left and right and not left & right


def test_the_surface_has_no_creases_even_if_the_nodes_are_noisy():
    """Second differences fall with the square of the spacing, but at a crease only with it."""
    worst = []
    for along in (200, 800):
        vertices, faces = solids.cylinder(around=8, along=along)
        binding = bind(vertices, faces, resolution=5)
        noise = np.sin(1000 * binding.nodes.round(6).sum(axis=1))
        line = np.flatnonzero((vertices[:, 0] > 0.3) & (vertices[:, 1] > 0.3))
        values = (weights_of(binding) @ noise)[line[np.argsort(vertices[line, 2])]]
        worst.append(np.abs(np.diff(values, 2)).max())
    assert worst[0] / worst[1] > 10


def test_a_cage_joins_what_it_encloses():
    balls = solids.joined(solids.ball((-0.5, 0, 0), 0.3), solids.ball((0.5, 0, 0), 0.3))
    assert len(set(pieces_of(*balls))) == 2
    assert len(set(pieces_of(*balls, cage=solids.ball()))) == 1


def test_given_tetrahedra_are_the_proxy_whatever_their_winding():
    nodes, tets = meshes.bar()
    tets[::2] = tets[::2, [1, 0, 2, 3]]
    vertices, faces = solids.ball((2, 0.5, 0.5), 0.55)  # it protrudes a little
    binding = bind(vertices, faces, tets=(nodes, tets))
    volumes = signed_measures(binding.nodes, binding.elements)
    assert volumes == pytest.approx(np.full(len(tets), 4 / len(tets)))
    np.testing.assert_allclose(weights_of(binding) @ nodes, vertices, atol=1e-12)


def test_a_planar_mesh_is_its_own_proxy_and_joins_pieces_that_overlap():
    sheet, faces = meshes.grid()
    patches = [(0.2 * sheet + [x, 0.31, 0], faces) for x in (0.9, 1.5)]
    vertices, faces = solids.joined((sheet, faces), *patches)
    vertices = solids.rotated(vertices, (30, 40, 50)).astype(np.float32)
    binding = bind(vertices, faces)
    assert binding.is_planar and np.array_equal(binding.nodes, vertices)
    host, overlapping, apart = pieces_of(vertices, faces).reshape(3, -1)[:, 0]
    assert host == overlapping != apart


def test_a_volume_map_keeps_a_point_in_its_own_finger():
    vertices, faces = solids.fork(0.004)
    vertices[:, 0] += 0.1 * (vertices[:, 0] > 0.5)  # so that the gap is not between two cells
    posed = vertices.copy()
    posed[:, 0] += np.sign(vertices[:, 0]) * np.maximum(vertices[:, 2] - 0.5, 0) / 3
    volume = VolumeMap(vertices, faces, posed, 6, Progress())
    moved, inside = volume.map_points(
        np.array([[-0.02, 0.3, 2], [0.02, 0.3, 2], [5, 0, 0]]), Progress()
    )
    assert volume.result.flipped == 0 and inside.tolist() == [True, True, False]
    np.testing.assert_allclose(moved[:2, 0], [-0.52, 0.52], atol=0.02)


BALL = solids.ball()


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        ((BALL[0] * [1, 1, np.nan], BALL[1]), {}, "not finite"),
        ((BALL[0] * 0, BALL[1]), {}, "one place"),
        ((BALL[0] * [1, 0, 0], BALL[1]), {}, "no face with any area"),
        ((BALL[0], BALL[1] + 1), {}, "does not have"),
        (BALL, {"resolution": 1}, "resolution"),
        (BALL, {"cage": solids.ball((9, 0, 0))}, "not around"),
        (BALL, {"tets": meshes.bar()}, "far outside"),
    ],
)
def test_bad_input_is_named(arguments, options, message):
    with pytest.raises(ValueError, match=message):
        bind(*arguments, **options)
