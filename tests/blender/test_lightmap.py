"""A second UV map: Unwrap's `uv_map`, and the Lightmap tool."""

import bpy
import numpy as np
import pytest
from scipy.spatial import KDTree

from flipfree.bridge.uv.read import ReadOptions, read_objects
from flipfree.solver import InputError, lightmap, measure
from tests.support import scene, surfaces

pytestmark = pytest.mark.usefixtures("blender")


def surface_of(obj, name):
    return read_objects(bpy.context, [obj], ReadOptions(uv_map=name)).surface


@pytest.mark.parametrize("mode", ["OBJECT", "EDIT"])
@pytest.mark.parametrize("exists", [False, True])
def test_unwrap_writes_the_named_map_and_leaves_the_others(mode, exists):
    bpy.ops.mesh.primitive_cube_add()
    obj = bpy.context.object
    obj.data.uv_layers.new(name="Rendered").active_render = True
    if exists:
        obj.data.uv_layers.new(name="Second")
    before = scene.corner_uvs(obj)
    bpy.ops.object.mode_set(mode=mode)
    bpy.ops.flipfree.unwrap(uv_map="Second")
    bpy.ops.object.mode_set(mode="OBJECT")
    layers = [(each.name, each.active, each.active_render) for each in obj.data.uv_layers]
    assert layers == [("UVMap", True, False), ("Rendered", False, True), ("Second", False, False)]
    assert all((surface_of(obj, name).uvs == before).all() for name in ("UVMap", "Rendered"))
    assert measure(surface_of(obj, "Second")).mean_distortion == pytest.approx(1)


def test_a_map_that_cannot_be_made_is_refused():
    bpy.ops.mesh.primitive_cube_add()
    mesh = bpy.context.object.data
    mesh.attributes.new("Wear", "FLOAT", "POINT")
    with pytest.raises(RuntimeError, match='attribute called "Wear"'):
        bpy.ops.flipfree.unwrap(uv_map="Wear")
    for _ in range(7):
        mesh.uv_layers.new()
    with pytest.raises(RuntimeError, match="no room for another UV map"):
        bpy.ops.flipfree.lightmap()


def test_a_lightmap_is_padded_in_texels_and_has_no_island_under_a_texel_wide():
    bpy.ops.mesh.primitive_cube_add(scale=(1, 1, 0.2))
    bpy.ops.object.mode_set(mode="EDIT")
    bpy.ops.mesh.primitive_cube_add(scale=(1, 0.004, 0.004), location=(0, 0, 1))
    bpy.ops.mesh.primitive_cube_add(scale=(0.003, 0.003, 0.003), location=(0, 0, 2))
    bpy.ops.object.mode_set(mode="OBJECT")
    obj = bpy.context.object
    bpy.ops.flipfree.lightmap(resolution=64, padding=2)
    surface = surface_of(obj, "Lightmap")
    figures, quads = measure(surface), 64 * surface.uvs.reshape(-1, 4, 2)
    assert not (figures.flipped | figures.overlapping | figures.stacked).any()
    assert quads.min() >= 0.99 and quads.max() <= 63.01 and figures.coverage > 0.4
    outlines = np.linspace(quads, np.roll(quads, 1, axis=1), 200)
    islands = np.broadcast_to(figures.face_islands[:, None], outlines.shape[:-1]).ravel()
    near = KDTree(outlines.reshape(-1, 2)).query_pairs(1.98, output_type="ndarray")
    assert (islands[near[:, 0]] == islands[near[:, 1]]).all()
    for island in range(figures.islands):
        assert np.ptp(quads[figures.face_islands == island], axis=(0, 1)).min() >= 1
    assert len(set(figures.face_islands[:6])) == 6  # the edges are hard


def test_a_lightmap_that_cannot_hold_its_islands_is_refused():
    bpy.ops.mesh.primitive_cube_add()
    bpy.context.object.modifiers.new("Array", "ARRAY").count = 20
    bpy.ops.object.convert(target="MESH")
    with pytest.raises(RuntimeError, match="do not fit into 16 × 16"):
        bpy.ops.flipfree.lightmap(resolution=16)


def test_the_error_says_whether_the_resolution_or_the_padding_is_out_of_range():
    with pytest.raises(InputError, match="resolution of 4 or more, not 3"):
        lightmap(surfaces.cube(), 3, 0)
    with pytest.raises(InputError, match="cannot have a padding of 9"):
        lightmap(surfaces.cube(), 16, 9)


def test_copies_that_would_share_texels_are_named(capfd):
    bpy.ops.mesh.primitive_cube_add()
    bpy.context.object.modifiers.new("Row", "ARRAY")
    assert bpy.ops.flipfree.lightmap() == {"FINISHED"}
    assert 'copies that "Row" makes of "Cube" share its texels' in "".join(capfd.readouterr())


def test_a_thin_ring_is_widened_to_a_texel():
    angles = 2 * np.pi * np.arange(32) / 32
    circle, k = np.column_stack([np.cos(angles), np.sin(angles)]), np.arange(32)
    faces = np.column_stack([k, (k + 1) % 32, (k + 1) % 32 + 32, k + 32])
    obj = scene.add_object(np.vstack([circle, 0.99 * circle]), faces)
    bpy.ops.flipfree.lightmap(resolution=32)
    quads = 32 * surface_of(obj, "Lightmap").uvs.reshape(-1, 4, 2)
    assert np.linalg.norm(quads[:, 0] - quads[:, 3], axis=1).min() >= 1


@pytest.mark.parametrize("imported", [False, True])
def test_a_flat_shaded_box_keeps_its_hard_edges_beside_a_smooth_one(imported):
    boxes = []
    for x in 0, 3:
        bpy.ops.mesh.primitive_cube_add(location=(x, 0, 0))
        boxes.append(bpy.context.object)
    flat, smooth = (box.data for box in boxes)
    smooth.shade_smooth()
    if imported:
        flat.shade_smooth()
        flat.normals_split_custom_set([face.normal for face in flat.polygons for _ in range(4)])
    bpy.ops.object.select_all(action="SELECT")
    bpy.ops.flipfree.lightmap()
    hard, soft = (measure(surface_of(box, "Lightmap")).islands for box in boxes)
    assert soft < hard == 6
