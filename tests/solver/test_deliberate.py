"""Deliberately mirrored, collapsed and two-sided UVs are not flips: Unflip and Relax keep them."""

from dataclasses import replace

import numpy as np
import pytest

from flipfree.solver import Progress, Surface, UVSettings, measure, relax, unflip, unwrap
from flipfree.solver.uv.islands.errors import ForcedFlips
from flipfree.solver.uv.tools.live import LiveUnwrap
from tests.support import judge, meshes, surfaces

HILL, QUADS = meshes.bump(8, 0.3, quads=True)
UV = HILL[:, :2] / 2 + 0.25
DISPLACED = 30  # an interior vertex, which `with_flip` displaces
VIEW = np.linalg.qr([[3, 1, 2], [1, 4, 1], [2, 1, 5]])[0]


def with_flip(uv):
    uv = uv.copy()
    uv[DISPLACED] += 0.1, 0.03
    return uv


def mirrored_halves(uv=UV, shift=0):
    """As a Mirror modifier leaves the hill. `shift=1` triangulates the copy the other way."""
    images = np.where(HILL[:, 0] == 0, 0, len(HILL)) + np.arange(len(HILL))
    copies = np.roll(images[QUADS][:, [0, 3, 2, 1]], shift, axis=1)
    mesh = np.vstack([HILL, HILL * [-1, 1, 1]]), np.vstack([QUADS, copies])
    return surfaces.with_uvs(surfaces.of(mesh), np.vstack([uv, uv]))


def solidified(uv=UV):
    """As a Solidify modifier leaves it: the same UVs inside, joined by faces with no UV area."""
    n, grid = len(HILL), np.arange(len(HILL)).reshape(9, 9)
    loop = np.concatenate([grid[0, :-1], grid[:-1, -1], grid[-1, :0:-1], grid[:0:-1, 0]])
    walls = np.column_stack([np.roll(loop, -1), loop, loop + n, np.roll(loop, -1) + n])
    inside = HILL * [1, 1, 0.8] - [0, 0, 0.05]
    mesh = np.vstack([HILL, inside]), np.vstack([QUADS, QUADS[:, [0, 3, 2, 1]] + n, walls])
    return surfaces.with_uvs(surfaces.of(mesh), np.vstack([uv, uv]))


def from_view(mesh, distance=np.inf):
    """Projected from an oblique view."""
    points = mesh[0] @ VIEW
    return surfaces.with_uvs(surfaces.of(mesh), points[:, :2] / (1 - points[:, 2:] / distance))


def palette():
    surface = surfaces.of((HILL, QUADS))
    colours = np.where(surfaces.face_centres(surface)[:, :1] < 0.5, [0.1, 0.2], [0.7, 0.2])
    return replace(surface, uvs=np.float32(colours[surface.corner_faces()]))


def edited_halves():
    surface = mirrored_halves()
    points = surfaces.corner_points(surface)
    return replace(surface, uvs=np.float32(surface.uvs + 0.05 * np.minimum(points[:, :1], 0) ** 2))


# How to make each, its kind, and how many of its faces are of that kind; None for all.
DELIBERATE = {
    "halves": (mirrored_halves, "mirrored", 8 * 8),
    "solidified": (solidified, "collapsed", 4 * 8),
    "edited halves": (edited_halves, "two_sided", None),
    "palette": (palette, "collapsed", None),
    "sphere": (lambda: from_view(meshes.sphere()), "two_sided", None),
    "torus in perspective": (lambda: from_view(meshes.torus(), 4), "two_sided", None),
    "overhang": (lambda: from_view(meshes.bump(16, 0.8)), "two_sided", None),
    "cube": (lambda: surfaces.projected(surfaces.cube(2)), "collapsed", 4 * 2 * 2),
}


def stacking_error(uvs):
    """How far the second copy of the hill's faces is from the first."""
    first, second = uvs[: 8 * len(QUADS)].reshape(2, -1, 4, 2)
    return np.abs(np.sort(first, axis=1) - np.sort(second, axis=1)).max()


@pytest.mark.parametrize("name", DELIBERATE)
def test_deliberate_uvs_are_not_flips_and_unflip_keeps_and_reports_them(name):
    make, kind, count = DELIBERATE[name]
    surface = make()
    areas = judge.areas(surface, surface.uvs)
    assert not (areas > 0).all() and not (areas < 0).all()
    statistics, result = measure(surface), unflip(surface)
    assert (
        not statistics.flipped.any() and not statistics.overlapping.any() and not statistics.wound
    )
    assert result.uvs.tobytes() == surface.uvs.tobytes() and not len(result.cuts)
    expected = count or len(surface.selected)
    assert getattr(result.spared, kind) == getattr(statistics, kind).sum() == expected
    assert kind.replace("_", "-") in str(result.spared)


@pytest.mark.parametrize("name", DELIBERATE)
def test_a_flip_beside_deliberate_uvs_is_still_repaired(name):
    flipped = surfaces.with_uvs(surfaces.of((HILL, QUADS)), with_flip(UV))
    both = Surface.joined([flipped, DELIBERATE[name][0]()])
    both = replace(both, face_objects=0 * both.face_objects)
    assert measure(both).flipped.sum() == measure(flipped).flipped.sum() > 0
    uvs, own = unflip(both).uvs, len(flipped.uvs)
    assert judge.complaints(flipped, uvs[:own]) == [] and (uvs[own:] == both.uvs[own:]).all()


@pytest.mark.parametrize("name", ["palette", "sphere", "torus in perspective", "overhang"])
def test_remaking_is_an_option(name):
    surface = DELIBERATE[name][0]()
    result = unflip(surface, UVSettings(remake=True))
    assert judge.complaints(surface, result.uvs, result.mirrored) == []
    assert not result.spared.collapsed and not result.spared.two_sided


@pytest.mark.parametrize("make", [mirrored_halves, lambda f: mirrored_halves(f, 1), solidified])
@pytest.mark.parametrize("tool", [unflip, relax])
def test_a_flip_in_both_copies_is_repaired_in_both_alike(tool, make):
    surface = make(with_flip(UV))
    flipped = measure(surface).flipped.sum()
    result = tool(surface)
    after = measure(replace(surface, uvs=result.uvs))
    assert 0 < flipped == result.repaired <= 8 and not after.flipped.any()
    assert stacking_error(result.uvs) == 0
    assert len(judge.welded(surface, result.uvs)[0]) == len(judge.welded(surface, surface.uvs)[0])
    assert np.abs(result.uvs - make(UV).uvs).max() < 0.06


def test_relax_gives_mirrored_halves_the_best_map_of_one():
    half = surfaces.with_uvs(surfaces.of((HILL, QUADS)), UV)
    uvs = relax(mirrored_halves()).uvs
    assert stacking_error(uvs) == 0 and uvs[: len(half.uvs)] == pytest.approx(relax(half).uvs)


@pytest.mark.parametrize("pin", [DISPLACED, len(HILL) + DISPLACED])
def test_a_pin_on_either_half_fixes_both(pin):
    surface = mirrored_halves()
    surface = replace(surface, pinned=surface.corner_vertices == pin)
    uvs, mirrored = relax(surface).uvs, np.repeat([False, True], len(QUADS))
    assert stacking_error(uvs) == 0 and judge.complaints(surface, uvs, mirrored) == []
    assert (uvs[surface.corner_vertices == DISPLACED] == np.float32(UV[DISPLACED])).all()


def test_islands_of_different_shapes_on_the_same_uvs_each_relax_to_their_own():
    vertices, faces = meshes.grid(4, 4, quads=True)
    parts = [surfaces.of((vertices * [width, 1, 1], faces)) for width in (1, 3)]
    surface = Surface.joined([surfaces.with_uvs(part, vertices[:, :2]) for part in parts])
    assert relax(surface).distortion == pytest.approx(1)
    assert measure(replace(surface, uvs=relax(surface).uvs)).mean_distortion == pytest.approx(1)


@pytest.mark.parametrize("name", ["palette", "sphere", "edited halves"])
def test_relax_leaves_collapsed_and_two_sided_islands_alone(name):
    surface = DELIBERATE[name][0]()
    assert relax(surface).uvs.tobytes() == surface.uvs.tobytes()


def test_relax_unfolds_a_small_overhang():
    surface = DELIBERATE["overhang"][0]()
    result = relax(surface)
    assert judge.complaints(surface, result.uvs, result.mirrored) == []


def partly_collapsed(squash, low, high):
    """A square of the hill's faces put on a point or a line, dragging their neighbours' corners."""
    inside = ((HILL[:, :2] >= low) & (HILL[:, :2] <= high)).all(axis=1)
    middle = UV[inside].mean(axis=0)
    uv = np.where(inside[:, None], middle + (UV - middle) * squash, UV)
    return surfaces.with_uvs(surfaces.of((HILL, QUADS)), uv), inside[QUADS].all(axis=1)


@pytest.mark.parametrize("square", [(0, 0.375), (0.25, 0.625)], ids=["corner", "middle"])
@pytest.mark.parametrize("squash", [(0, 0), (1, 0)], ids=["point", "line"])
@pytest.mark.parametrize("tool", [unflip, relax])
def test_an_island_is_detached_from_collapsed_faces_that_force_it_to_flip(tool, squash, square):
    surface, collapsed = partly_collapsed(squash, *square)
    result, kept = tool(surface), collapsed[surface.corner_faces()]
    assert (result.uvs[kept] == surface.uvs[kept]).all()
    assert (judge.areas(surface, result.uvs)[~collapsed[surface.triangle_faces]] > 0).all()
    assert result.spared.collapsed == collapsed.sum() and "detached" in result.warnings[-1]


@pytest.mark.parametrize("tool", [unflip, relax])
def test_the_artists_pins_are_never_released_and_the_error_names_them(tool):
    surface, _ = partly_collapsed((0, 0), 0.25, 0.625)
    with pytest.raises(ForcedFlips, match=r"^its pins force"):
        tool(replace(surface, pinned=np.ones_like(surface.pinned)))


def test_live_unwrap_moves_both_halves_as_one():
    surface = mirrored_halves()
    pinned = np.isin(surface.corner_vertices, [8, 80, len(HILL) + DISPLACED])
    dragged = int(np.argmax(surface.corner_vertices == len(HILL) + DISPLACED))
    live = LiveUnwrap(replace(surface, pinned=pinned))
    live.set_pins(pinned, {dragged: (0.4, 0.45)}, Progress())
    live.advance(None, Progress())
    uvs = live.finish(Progress()).uvs
    assert uvs[dragged] == pytest.approx([0.4, 0.45]) and stacking_error(uvs) == 0
    assert not measure(replace(surface, uvs=uvs)).flipped.any()


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("noise", [0.05, 0.3, 3.0])
def test_scrambled_uvs_are_not_deliberate(seed, noise):
    uv = UV + noise * np.random.default_rng(seed).normal(size=UV.shape)
    surface = surfaces.with_uvs(surfaces.of((HILL, QUADS)), uv)
    result = unflip(surface)
    assert judge.complaints(surface, result.uvs, result.mirrored) == []


@pytest.mark.parametrize("onto", [DISPLACED + 1, DISPLACED + 2, DISPLACED + 10, DISPLACED + 20])
def test_a_uv_snapped_onto_another_is_a_flip(onto):
    vertices, faces = meshes.grid(8, 8)
    uv = vertices[:, :2].copy()
    uv[DISPLACED] = uv[onto]
    surface = surfaces.with_uvs(surfaces.of((vertices, faces)), uv)
    assert (measure(surface).flipped == (judge.areas(surface, surface.uvs) <= 0)).all()
    assert judge.complaints(surface, unflip(surface).uvs) == []


def jittered(uv, gap):
    surface = surfaces.with_uvs(surfaces.of((HILL, QUADS)), uv)
    noise = np.random.default_rng(0).uniform(-gap / 2, gap / 2, surface.uvs.shape)
    return replace(surface, uvs=np.float32(surface.uvs + noise))


@pytest.mark.parametrize("gap", [1e-7, 9e-5])
def test_gaps_that_blender_ignores_do_not_split_islands(gap):
    surface = jittered(UV, gap)
    statistics = measure(surface)
    assert statistics.islands == 1 and not (statistics.overlapping | statistics.stacked).any()
    assert len(judge.welded(surface, relax(surface).uvs)[0]) == len(HILL)
    pinned = replace(surface, pinned=np.isin(surface.corner_vertices, [DISPLACED, 60]))
    assert len(judge.welded(surface, unwrap(pinned).uvs)[0]) == len(HILL)

    surface = jittered(with_flip(UV), gap)
    moved = surface.corner_vertices[(unflip(surface).uvs != surface.uvs).any(axis=1)]
    assert np.abs(HILL[moved] - HILL[DISPLACED])[:, :2].max() < 0.3


def test_wider_gaps_split_islands():
    assert measure(jittered(UV, 1e-2)).islands == len(QUADS)


def test_closing_a_gap_never_makes_a_flip():
    surface = surfaces.of(meshes.grid(2, 1, quads=True))
    narrow = np.float32([[0, 0], [2e-5, 0], [2e-5, 1], [0, 1]])
    wide = [[0, 0], [1, 0], [1, 1], [0, 1]]
    surface = replace(surface, uvs=np.float32(np.vstack([narrow, wide - np.array([4e-5, 0])])))
    assert judge.complaints(surface, surface.uvs) == [] and not measure(surface).flipped.any()
