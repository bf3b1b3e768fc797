"""Automatic seams on generated figures: faces, limbs, clothes, and sides that differ."""

import bpy
import numpy as np
import pytest

from flipfree.solver import Surface, UVSettings, measure, unwrap
from flipfree.solver.uv.seams import proxy
from tests.support import generated, judge, overlaps, scene, surfaces

pytestmark = pytest.mark.usefixtures("blender")
AUTO = UVSettings(cuts="auto", upright=False)


def arrays(obj):
    return scene.positions(obj), [polygon.vertices[:] for polygon in obj.data.polygons]


def unwrapped(surface):
    """The result, its figures, and the middles (3, k) of its cuts."""
    result = unwrap(surface, AUTO)
    assert judge.complaints(surface, result.uvs) == []
    figures = measure(Surface(**vars(surface) | {"uvs": result.uvs}))
    assert not figures.overlapping.any()
    return result, figures, surfaces.edge_ends(surface)[result.cuts].mean(axis=1).T


def scanned_bust(lean):
    """A head at the origin, with a nose, on a neck and shoulders, in irregular triangles."""
    for y, z, size in (
        (0, 0, (0.8, 0.95, 1.1)),
        (-0.9, -0.15, (0.15, 0.3, 0.3)),
        (0.2, -1.2, (0.5, 0.5, 0.8)),
        (0.2, -2.1, (1.8, 0.9, 0.6)),
    ):
        bpy.ops.mesh.primitive_ico_sphere_add(subdivisions=3, location=(0, y, z), scale=size)
    bpy.ops.object.select_all(action="SELECT")
    bpy.ops.object.join()
    bpy.ops.object.transform_apply()
    bpy.context.object.modifiers.new("Join", "REMESH").voxel_size = 0.07
    bpy.context.object.modifiers.new("Fewer", "DECIMATE").ratio = 0.2
    bpy.ops.object.convert(target="MESH")
    points, faces = arrays(bpy.context.object)
    points[:, 0] += lean * np.minimum(points[:, 2] + 1, 0) ** 2
    return surfaces.of((points + np.random.default_rng(1).normal(0, 0.002, points.shape), faces))


@pytest.mark.parametrize("lean", [0, 0.3])
def test_a_scanned_face_stays_whole_with_or_without_symmetry(lean):
    _, figures, (x, y, z) = unwrapped(scanned_bust(lean))
    assert not ((y < -0.5) & (np.hypot(x / 0.55, z / 0.7) < 1)).any()
    assert figures.resolution > 0.55 and figures.shards == 0


def test_sides_with_different_triangles_get_nearly_mirrored_seams():
    middles = unwrapped(scanned_bust(0))[2].T
    distances = np.linalg.norm(middles[:, None] * [-1, 1, 1] - middles, axis=2).min(axis=1)
    assert np.quantile(distances, 0.9) < 0.2  # about an edge


def test_a_dense_model_is_planned_on_a_coarser_one(monkeypatch):
    monkeypatch.setattr(proxy, "MAX_VERTICES", 2000)
    monkeypatch.setattr(proxy, "DECIMATED_VERTICES", 1500)
    result, figures, _ = unwrapped(surfaces.of(arrays(generated.add_figure(3))))
    assert result.islands < 20 and figures.resolution > 0.6 and figures.shards == 0


def test_a_figure_comes_apart_at_the_roots_of_its_limbs_and_symmetrically():
    surface = surfaces.of(arrays(generated.add_figure(2)))
    result, figures, _ = unwrapped(surface)
    x, _, z = surfaces.face_centres(surface).T
    hand, foot, belly = x.argmax(), (z - x).argmin(), np.hypot(x, z - np.median(z)).argmin()
    assert len(set(result.face_islands[[hand, foot, belly]])) == 3 and result.islands < 16
    assert figures.symmetry > 0.98 and figures.resolution > 0.68


def test_trousers_are_not_cut_at_the_knee():
    points, faces = arrays(generated.add_figure(2))
    heights = (points[:, 2] - points[:, 2].min()) / np.ptp(points[:, 2])
    faces = np.array(faces)
    is_bare = (heights[faces].min(axis=1) < 0.08) | (heights[faces].max(axis=1) > 0.6)
    surface = surfaces.of(overlaps.without(points, faces, is_bare))
    result, (x, _, z) = unwrapped(surface)[0], surfaces.face_centres(surface).T
    hem, crotch = z.min(), z[np.abs(x) < np.ptp(x) / 15].min()
    ankles, thighs = z < hem + (crotch - hem) / 5, (z < crotch) & (z > crotch - (crotch - hem) / 5)
    assert set(result.face_islands[ankles]) == set(result.face_islands[thighs])
    assert result.islands <= 4
