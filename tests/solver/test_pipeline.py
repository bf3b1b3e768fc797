"""The stages of an unwrap, each alone, and what the memo and Suggest Seams make of them."""

from dataclasses import replace

import numpy as np
import pytest

from flipfree.solver import Progress, Surface, UVSettings, measure, relax, suggest_seams, unwrap
from flipfree.solver.geometry.measures import signed_areas
from flipfree.solver.uv import pipeline
from flipfree.solver.uv.islands.charts import Charts
from flipfree.solver.uv.islands.topology import Topology
from flipfree.solver.uv.memo import UnwrapMemo
from flipfree.solver.uv.option import Stage
from flipfree.solver.uv.repair.folds import unfolded
from flipfree.solver.uv.settings import SOLVER_OPTIONS
from flipfree.solver.uv.solving.problem import UVProblem
from flipfree.solver.uv.stages import injective
from flipfree.solver.uv.stages.flatten import flatten
from flipfree.solver.uv.stages.lay_out import lay_out
from flipfree.solver.uv.stages.prepare import prepare
from flipfree.solver.uv.stages.seams import choose_seams
from tests.support import meshes, overlaps, solids, surfaces

AUTO = UVSettings(cuts="auto")


def egg(scale=1.0):
    points, faces = meshes.sphere(16, 12)
    return surfaces.of((scale * points * [1, 1, 2.5], faces))


def flattened(surface, settings):
    prepared = prepare(surface, settings)
    return prepared, flatten(prepared, choose_seams(prepared, Progress()), Progress())


def test_each_stage_adds_its_own_guarantee():
    prepared = prepare(surfaces.of(solids.joined(overlaps.ramp(), meshes.torus())), UVSettings())
    assert not Topology.of(prepared.problem.charts).flattenable.all()
    cut = choose_seams(prepared, Progress())
    problem = prepared.on(cut.charts)
    assert Topology.of(cut.charts).flattenable.all()
    flat = flatten(prepared, cut, Progress())
    assert (signed_areas(flat.uv, cut.charts.triangles) > 0).all()
    apart = injective.make_injective(prepared, flat, Progress())
    assert problem.overlapping(flat.uv).any() and not problem.overlapping(apart.uv).any()
    uv = lay_out(prepared, apart, Progress()).uv
    assert uv.min() > 0 and 0.99 < uv.max() < 1


@pytest.mark.parametrize("cuts", ["needed", "none"])
def test_where_the_barrier_fails_faces_are_detached_or_else_named(cuts, monkeypatch):
    monkeypatch.setattr(UVProblem, "without_overlaps", lambda self, uv, *_: uv)
    surface = surfaces.of(overlaps.ramp())
    result = unwrap(surface, UVSettings(cuts=cuts))
    is_overlapping = measure(replace(surface, uvs=result.uvs)).overlapping.any()
    assert is_overlapping == (cuts == "none") == (len(result.cuts) == 0) == bool(result.findings)


@pytest.mark.parametrize("shear", [0, 0.5])
def test_a_degenerate_triangle_that_folds_its_neighbours_is_opened_in_place(shear):
    points = [[0, 0, 0], [1, 0, 0], [0.5, 0, 0], [0.5, 1, 0], [0.5, -1, 0]]
    faces = np.array([[0, 1, 2], [0, 2, 3], [2, 1, 3], [1, 0, 4]])
    uv = np.float32(np.array(points)[:, :2] @ [[1, 0], [shear, 1]] / 4 + 0.5)
    uv[2, 1] -= 1e-7
    surface = Surface.from_faces(points, faces, uvs=uv[faces.ravel()])
    assert measure(surface).overlapping.any()
    problem = UVProblem(Charts.at_seams(surface), UVSettings(), np.zeros(4, bool))
    uvs, left = unfolded(problem, surface.uvs, Progress())
    assert not left.any() and not measure(replace(surface, uvs=uvs)).overlapping.any()
    assert np.abs(uvs - surface.uvs).max() < 1e-5


def test_a_centre_line_with_a_dividing_edge_is_left_bent():
    points = np.array([[0, 0, 0], [0, 1, 0.2], [0, 2, 0], [1, 1, 0]], float)
    offsets = points * [-2, 0, 0]
    for faces, is_bent in ([[0, 3, 1], [1, 3, 2]], False), ([[0, 3, 2, 1]], True):
        result = unwrap(Surface.from_faces(points, faces, mirror_offsets=offsets))
        assert ["centre line" in each for each in result.warnings] == [True] * is_bent


def other_value(option):
    if option.choices:
        return next(each for each in option.choices if each not in (option.default, "needed"))
    if isinstance(option.default, bool):
        return not option.default
    if not option.default:
        return 0.2
    return option.default * (2 if option.bounds.allows(2 * option.default) else 0.5)


@pytest.mark.parametrize("name", SOLVER_OPTIONS)
def test_the_memo_repeats_the_stages_from_an_options_first(name, monkeypatch):
    surface, option = surfaces.of(meshes.sphere(8, 6)), SOLVER_OPTIONS[name]
    changed = replace(AUTO, **{name: "needed" if name == "cuts" else other_value(option)})
    if name == "effort":  # which takes seconds
        assert option.stage is Stage.LAY_OUT
        return
    expected, memo, calls = unwrap(surface, changed).uvs, UnwrapMemo(), []
    unwrap(surface, AUTO, memo=memo)
    monkeypatch.setattr(pipeline, "flatten", lambda *given: calls.append(1) or flatten(*given))
    assert (unwrap(surface, changed, memo=memo).uvs == expected).all()
    assert bool(calls) == (option.stage <= Stage.FLATTEN)


@pytest.mark.parametrize(
    "options", [{}, {"symmetry": True}, {"tile_count": 6}, {"stacks": "find"}], ids=str
)
def test_suggested_seams_are_the_cuts_of_an_unwrap(options):
    surface, settings = Surface.joined([egg(), egg()]), replace(AUTO, **options)
    assert suggest_seams(surface, settings).tolist() == unwrap(surface, settings).cuts.tolist()


def test_a_tile_count_that_is_not_in_use_changes_no_seam():
    used, unused = (replace(AUTO, tile_count=9, tiles=each) for each in ("count", "current"))
    plain, *others = (suggest_seams(egg(), each).tolist() for each in (AUTO, used, unused))
    assert others[0] != plain == others[1]


def test_an_object_with_an_image_of_its_own_changes_no_seam_of_another():
    alone = suggest_seams(egg()).tolist()
    for group in "object", "none":
        found = suggest_seams(Surface.joined([egg(), egg(9)]), replace(AUTO, group=group))
        assert (found[found < len(egg().seams)].tolist() == alone) == (group == "object")


def test_relax_keeps_an_island_whole_across_split_vertices():
    points, faces = meshes.bump(6)
    corners = points[faces.ravel()]
    soup = np.arange(faces.size).reshape(-1, 3)
    assert relax(Surface.from_faces(corners, soup, uvs=np.float32(corners[:, :2]))).islands == 1
