"""`pack`: gaps and bounds on the stored UVs, layouts whose best is known, rotation, and effort."""

from dataclasses import replace

import numpy as np
import pytest

from flipfree.solver import Cancelled, Progress, UVError, UVSettings, measure, pack
from flipfree.solver.runtime import threads
from flipfree.solver.uv.packing import strips
from flipfree.solver.uv.packing.effort import EFFORTS
from tests.support import judge, layouts
from tests.support.layouts import blob, disc, moved, rectangle, ring, spread


def packed(shapes, **settings):
    """The result, and the triangles before and after."""
    surface = layouts.surface(shapes)
    result = pack(surface, UVSettings(**settings))
    return result, layouts.corners(surface, surface.uvs), layouts.corners(surface, result.uvs)


def blobs(count, seed=0):
    rng = np.random.default_rng(seed)
    return spread([moved(blob(rng), rng.uniform(0.3, 1)) for _ in range(count)])


@pytest.mark.parametrize("seed", range(24))
def test_any_islands_keep_their_shapes_their_gaps_and_the_border(seed):
    rng = np.random.default_rng(seed)
    shapes = spread([layouts.random_shape(rng) for _ in range(rng.choice([2, 3, 8, 25, 90]))])
    margin = rng.choice([0, 0.0002, 0.001, 0.004, 0.02])
    rotation = rng.choice(["any", "any", "right_angles", "none"])
    tiles, shape = int(rng.choice([1, 1, 3, 12])), rng.choice(["exact", "exact", "exact", "box"])
    result, before, after = packed(
        shapes, margin=margin, rotation=rotation, tile_count=tiles, pack_shape=shape
    )
    owners = layouts.labels(shapes)
    assert result.margin == margin and not result.warnings and result.uvs.dtype == np.float32
    assert layouts.least_gap(after, owners) >= 2 * margin
    assert layouts.border(after) >= margin
    assert layouts.udims(after).max() < 1001 + tiles
    assert all(len(set(layouts.udims(after)[owners == k])) == 1 for k in range(len(shapes)))
    assert judge.complaints(layouts.surface(shapes), result.uvs) == []
    factors, residual = layouts.factors(before, after, owners)
    assert residual < 2e-6
    large = np.array([np.ptp(np.abs(points)) for points, _ in shapes]) > 0.1
    assert np.abs(factors[large]) == pytest.approx(np.abs(factors[large][:1]).sum(), rel=1e-3)
    if rotation != "any":
        power = 1 if rotation == "none" else 4
        assert np.abs(np.angle(factors[large] ** power)).max(initial=0) < 1e-3


@pytest.mark.parametrize("margin", [0.0, 0.001, 0.02])
def test_nine_squares_fill_the_tile_with_exactly_their_margins(margin):
    shapes = spread([rectangle()] * 9)
    result, _, after = packed(shapes, margin=margin)
    assert result.coverage == pytest.approx((1 - 6 * margin) ** 2, abs=3e-4)
    assert layouts.least_gap(after, layouts.labels(shapes)) == pytest.approx(2 * margin, abs=5e-5)


@pytest.mark.parametrize("tiles", [1, 2])
def test_a_fill_in_strips_keeps_the_gaps_round_an_island_that_crosses_them(monkeypatch, tiles):
    shapes = [moved(ring(), 6, -9), *blobs(300)]
    whole = packed(shapes, tile_count=tiles)[0]
    monkeypatch.setattr(strips, "_POLYGONS_ACROSS", 5)
    monkeypatch.setattr(strips, "_MAX_EXTENT", 0.25)
    result, _, after = packed(shapes, tile_count=tiles)
    assert layouts.least_gap(after, layouts.labels(shapes)) >= 0.002
    assert layouts.border(after) >= 0.001 and layouts.udims(after).max() == 1000 + tiles
    assert 0.9 * whole.coverage < result.coverage != whole.coverage


def test_a_disc_goes_into_a_ring_but_not_into_its_box():
    shapes = spread([ring(0.8), disc(0.7)])
    assert np.abs(layouts.factors(*packed(shapes)[1:], layouts.labels(shapes))[0]) == pytest.approx(
        0.499, abs=1e-3
    )
    _, _, after = packed(shapes, pack_shape="box")
    first, second = (after[layouts.labels(shapes) == k] for k in (0, 1))
    offset, sizes = first.mean() - second.mean(), np.ptp(first.real) + np.ptp(second.real)
    assert max(abs(offset.real), abs(offset.imag)) > 0.49 * sizes


def test_two_turned_triangles_make_a_square_again():
    half = np.array([0, 1, 1j]), np.array([[0, 1, 2]])
    shapes = spread([moved(half, layouts.turn(0.3)), moved(half, layouts.turn(2.0))])
    assert packed(shapes)[0].coverage > 0.98


def test_one_long_island_goes_along_the_diagonal_unless_it_is_square_to_the_image():
    width = 0.1
    tilted = packed([moved(rectangle(1, width), layouts.turn(0.2))], margin=0)[0]
    assert tilted.coverage == pytest.approx(2 * width / (1 + width) ** 2, rel=1e-3)
    assert packed([rectangle(1, width)], margin=0)[0].coverage == pytest.approx(width, rel=1e-4)


def test_square_and_symmetric_islands_turn_by_right_angles_only():
    kite = layouts.fan(np.array([0.5, 1.3j, -0.5, -0.4j]))
    shapes = spread([rectangle(1.5, 0.4), rectangle(0.3, 1), kite, moved(kite, 1j)]) + [
        moved(shape, 1, -20) for shape in blobs(5)
    ]
    factors = layouts.factors(*packed(shapes)[1:], layouts.labels(shapes))[0]
    off_axis = np.abs(np.angle(factors**4))
    assert off_axis[:4].max() < 1e-4 < off_axis[4:].max()


@pytest.mark.parametrize("aspect", [2.0, 0.5])
def test_an_oblong_image_is_filled_as_well_and_its_pixels_stay_square(aspect):
    shapes = blobs(24)
    square = layouts.surface(shapes)
    oblong = replace(square, uvs=square.uvs / np.float32([aspect, 1]), aspects=np.array([aspect]))
    result = pack(oblong)
    assert result.coverage > pack(square).coverage - 0.04
    pixels = layouts.corners(square, result.uvs * [aspect, 1] / max(aspect, 1))
    owners = layouts.labels(shapes)
    assert layouts.factors(layouts.corners(square, square.uvs), pixels, owners)[1] < 1e-5
    assert 0.002 <= layouts.least_gap(pixels, owners) < 0.0025


def test_a_margin_that_cannot_be_is_lowered_and_named():
    shapes = spread([rectangle()] * 36)
    result, _, after = packed(shapes, margin=0.2)
    assert result.warnings == ("So many islands leave no room for that margin: 0.05 was used.",)
    assert layouts.least_gap(after, layouts.labels(shapes)) >= 2 * result.margin > 0.099


def test_mirrored_folded_and_collapsed_islands_are_moved_as_they_are():
    points, triangles = rectangle(2, 1)
    folded = np.array([0, 1j, 1, 1 + 1j, 0.2, 0.2 + 1j]), np.r_[triangles, triangles + 2]
    shapes = spread([(points.conj(), triangles), folded, (points.real + 0j, triangles), disc()])
    _, before, after = packed(shapes)
    assert layouts.factors(before, after, layouts.labels(shapes))[1] < 1e-6
    solid = layouts.labels(shapes) != 2
    assert layouts.least_gap(after[solid], layouts.labels(shapes)[solid]) >= 0.002


def test_an_island_whose_vertices_an_importer_split_stays_whole():
    whole = layouts.surface(blobs(3))
    soup = layouts.Surface.from_faces(
        whole.positions[whole.corner_vertices],
        np.arange(len(whole.uvs)).reshape(-1, 3),
        uvs=whole.uvs,
    )
    assert pack(soup).islands == 3
    assert (pack(soup).uvs == pack(whole).uvs).all()


def test_a_speck_that_rounding_would_collapse_is_stored_without_a_flip():
    shapes = [moved(rectangle(), 1, 1), moved(rectangle(), 1, 3), moved(disc(sides=6), 1e-3)]
    surface = layouts.surface(shapes)
    surface.uvs[-18:] *= 1e-6
    assert judge.complaints(surface, pack(surface).uvs) == []


def test_uvs_with_no_area_are_refused():
    surface = layouts.surface(blobs(2))
    with pytest.raises(UVError, match="have no area"):
        pack(replace(surface, uvs=0 * surface.uvs))


def test_the_layout_is_the_same_on_every_run_and_for_any_thread_count():
    surface, results = layouts.surface(blobs(12)), []
    for count in (1, 3, 0):
        threads.set_thread_count(count)
        results.append(pack(surface).uvs)
    assert (results[0] == results[1]).all() and (results[0] == results[2]).all()


class Watcher(Progress):
    """Records the coverages shown, and accepts or cancels after so many."""

    def __init__(self, after=None, answer="accepted"):
        self.__dict__.update(seen=[], after=after, answer=answer)
        super().__init__()

    def __setattr__(self, name, value):
        super().__setattr__(name, value)
        if name == "coverage" and value is not None:
            self.seen.append(value)
            if len(self.seen) == self.after:
                super().__setattr__(self.answer, True)


def test_thorough_shows_a_rising_coverage_and_can_be_accepted_or_cancelled(monkeypatch):
    monkeypatch.setitem(EFFORTS, "thorough", EFFORTS["thorough"]._replace(rounds=1))
    surface, thorough = layouts.surface(blobs(12)), UVSettings(effort="thorough")
    finished = pack(surface, thorough, watcher := Watcher())
    assert watcher.seen == sorted(watcher.seen) and watcher.seen[0] < watcher.seen[-1]
    assert finished.coverage == pytest.approx(layouts.covered(surface, finished.uvs), rel=1e-5)
    assert finished.coverage > pack(surface).coverage and not finished.stopped
    early = pack(surface, thorough, watcher := Watcher(after=2))
    assert early.stopped and watcher.seen[1] <= early.coverage < finished.coverage
    assert (
        layouts.least_gap(layouts.corners(surface, early.uvs), layouts.labels(blobs(12))) >= 0.002
    )
    with pytest.raises(Cancelled):
        pack(surface, thorough, Watcher(after=1, answer="cancelled"))


@pytest.mark.parametrize(
    "options", [{}, {"tile_count": 2}, {"pack_shape": "box"}, {"tiles": "needed", "density": 0.3}]
)
def test_packing_again_changes_nothing(options):
    surface, settings = layouts.surface(blobs(12)), UVSettings(**options)
    first = pack(surface, settings)
    again = pack(replace(surface, uvs=first.uvs), settings)
    assert np.array_equal(again.uvs, first.uvs)
    assert again.coverage == pytest.approx(first.coverage, rel=1e-4)


def test_a_packed_layout_is_not_kept_if_it_is_loose_or_its_gaps_are_too_narrow():
    shapes = blobs(12)
    first = pack(surface := layouts.surface(shapes), UVSettings(margin=0.002))
    loose = pack(replace(surface, uvs=0.9 * first.uvs + 0.05), UVSettings(margin=0.001))
    assert loose.coverage > 0.92 * first.coverage
    wider = pack(replace(surface, uvs=first.uvs), UVSettings(margin=0.0025))
    assert layouts.least_gap(layouts.corners(surface, wider.uvs), layouts.labels(shapes)) >= 0.005


def test_the_measured_coverage_counts_a_stack_once_and_each_tile_in_use():
    square = moved(rectangle(), 0.5, 0.1 + 0.1j)
    for shapes, expected in [
        ([square], 0.25),
        ([square, square], 0.25),
        ([square, moved(square, 1, 0.25)], 0.375),
        ([square, moved(square, 0.5, 3)], (0.25 + 0.0625) / 2),
    ]:
        assert measure(layouts.surface(shapes)).coverage == pytest.approx(expected, abs=2e-3)


@pytest.mark.parametrize(
    "setting",
    [
        {"margin": -1},
        {"margin": np.nan},
        {"rotation": "ANY"},
        {"tile_count": 0},
        {"tiles": "needed"},
    ],
)
def test_bad_settings_are_named(setting):
    with pytest.raises(ValueError, match=next(iter(setting))):
        UVSettings(**setting)


@pytest.mark.parametrize("rotation", ["any", "none"])
def test_crumbs_beside_one_long_island_leave_it_as_large_as_it_is_alone(rotation):
    points, faces = rectangle()
    bar = 9 * points.real + 1j * points.imag, faces
    crumbs = [moved(disc(1.0), 0.05)] * 3
    scales = []
    for shapes in [bar], spread([*crumbs, bar]):
        _, before, after = packed(shapes, rotation=rotation)
        scales.append(abs(layouts.factors(before, after, layouts.labels(shapes))[0][-1]))
    assert scales[1] == pytest.approx(scales[0], rel=1e-5)
