"""Marked seams are the whole plan."""

from dataclasses import replace

import numpy as np
import pytest

from flipfree.solver import Surface, UVSettings, measure, suggest_seams, unwrap
from flipfree.solver.uv.memo import UnwrapMemo
from tests.support import hard_meshes, judge, meshes, surfaces


def unwrapped(surface, **settings):
    result = unwrap(surface, UVSettings(**settings))
    assert judge.complaints(surface, result.uvs) == []
    assert not measure(replace(surface, uvs=result.uvs)).overlapping.any()
    return result


def marked(surface, edges):
    seams = surface.seams.copy()
    seams[edges] = True
    return replace(surface, seams=seams)


def beside_a_seamed_sheet(mesh):
    """One object, whose last 8 faces are a sheet with a seam."""
    (points, faces), (sheet, triangles) = mesh, meshes.grid(2, 2)
    faces = [*map(list, faces), *map(list, triangles + len(points))]
    surface = surfaces.of((np.vstack([points, sheet + 9]), faces))
    return surfaces.with_seams(surface, lambda x, y, z: x == 9.5)


def pockets():
    """A sheet with two deep sockets, whose ends turn as a tube's do."""
    filled = np.zeros((7, 3, 3), bool)
    filled[:, :, 2] = filled[1, 1] = filled[5, 1] = True
    points, faces = hard_meshes.voxels(filled)
    heights = points[np.array(faces), 2].mean(axis=1)
    return points, np.array(faces)[(heights > heights.min()) & (heights < heights.max())]


def sleeve(length):
    points, faces = meshes.tube(16, 4 * length, quads=True)
    return points * [1, 1, length / 2], faces


@pytest.mark.parametrize("cuts", ["needed", "none"])
@pytest.mark.parametrize(
    "mesh", [sleeve(1), sleeve(30), pockets()], ids=["ring", "hose", "sockets"]
)
def test_an_island_with_a_border_and_no_handle_is_not_cut(mesh, cuts):
    result = unwrapped(beside_a_seamed_sheet(mesh), cuts=cuts)
    assert result.islands == 3 and not len(result.cuts)


def test_only_the_objects_with_a_seam_are_left_to_the_artist():
    seamed = beside_a_seamed_sheet(sleeve(2))
    cuts = unwrapped(Surface.joined([seamed, surfaces.of(sleeve(2))])).cuts
    assert len(cuts) == 8 and (cuts >= len(seamed.seams)).all()


def test_a_border_between_images_is_no_mark_of_the_artists():
    surface = surfaces.of(sleeve(2))
    surface = replace(surface, face_materials=1 * (surfaces.face_centres(surface)[:, 2] > 1))
    assert unwrapped(surface, group="material").distortion == pytest.approx(1)


def test_a_closed_part_with_no_seam_is_planned():
    result = unwrapped(beside_a_seamed_sheet(meshes.sphere()))
    assert result.dirichlet < 1.05 and not result.findings


@pytest.mark.parametrize("thinnest", [0.5, 2, 4])
def test_a_handle_is_cut_once_where_it_is_thinnest(thinnest):
    planar, faces = meshes.grid(36, 8, (2 * np.pi, 2 * np.pi), quads=True)
    u, v = planar.T[:2]
    radii = 0.2 - 0.12 * np.cos(u - thinnest)
    ring = (1 + radii * np.cos(v)) * np.exp(1j * u)
    points, faces = meshes._welded(
        np.column_stack([ring.real, ring.imag, radii * np.sin(v)]), faces
    )
    surface = marked(surfaces.of((points, faces)), 0)
    result = unwrapped(surface)
    ends = surfaces.edge_ends(surface)[result.cuts]
    assert result.islands == 1 and len(ends) == 8
    assert abs(np.angle(ends.mean(axis=(0, 1)) @ [1, 1j, 0] / np.exp(1j * thinnest))) < 0.4
    (finding,) = (each for each in result.findings if each.edges is not None)
    assert finding.edges.tolist() == result.cuts.tolist() and "Cut 8 edges" in finding.message
    assert suggest_seams(surface, UVSettings()).tolist() == result.cuts.tolist()


def test_a_seam_of_one_edge_gets_one_more():
    surface = marked(surfaces.of(meshes.sphere()), 100)
    (cut,) = unwrapped(surface).cuts
    points = surfaces.edge_ends(surface)[[100, cut]].reshape(-1, 3)
    assert len(np.unique(points, axis=0)) == 3


@pytest.mark.parametrize("length", [2, 80])
def test_an_unslit_sleeve_is_named_and_a_range_of_hills_is_not(length):
    points, faces = meshes.grid(24, 24)
    points[:, 2] = 0.3 * np.prod(np.sin(3 * np.pi * points[:, :2]) ** 2, axis=1)
    hills = beside_a_seamed_sheet((points, faces))
    assert unwrapped(hills).dirichlet > 1.1
    surface = Surface.joined([hills, beside_a_seamed_sheet(sleeve(length))])
    result = unwrapped(surface)
    (finding,) = result.findings
    assert "One more seam" in finding.message and finding.message in result.warnings
    assert finding.faces.tolist() == list(range(len(hills.selected), len(surface.selected) - 8))


def test_findings_outlast_a_change_of_margin():
    surface, memo = marked(surfaces.of(meshes.torus()), 0), UnwrapMemo()
    first, again = (unwrap(surface, UVSettings(margin=m), memo=memo) for m in (0.001, 0.01))
    assert first.findings and sorted(again.warnings) == sorted(first.warnings)


@pytest.mark.parametrize(
    "surface",
    [surfaces.of(meshes.sphere(24, 12)), surfaces.of(meshes.torus(quads=True)), surfaces.cube(3)],
    ids=["sphere", "torus", "cube"],
)
def test_suggested_seams_need_no_more(surface):
    assert len(edges := suggest_seams(surface))
    assert not len(suggest_seams(marked(surface, edges)))
