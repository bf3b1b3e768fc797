"""Bake Textures and Make Low-Poly. Cycles says what a material looks like."""

import bpy
import numpy as np
import pytest

from flipfree.operators.uv import notices
from flipfree.solver.geometry.components import components_of_edges
from tests.support import meshes, scene, textured

pytestmark = pytest.mark.usefixtures("blender")
RED, GREEN, BLUE = np.eye(3)


def painted(obj, colours, name="Col"):
    layer = obj.data.color_attributes.new(name, "FLOAT_COLOR", "POINT")
    rgb = np.broadcast_to(colours, (len(layer.data), 3))
    layer.data.foreach_set("color", np.float32(np.c_[rgb, np.ones(len(rgb))]).ravel())
    return obj


def sheet(z=0.0, cells=1, width=1.0, flipped=False, name="Sheet"):
    """Its UVs are its x and y."""
    points, faces = meshes.grid(cells, cells, (width, 1.0), quads=True)
    faces = np.array(faces)[:, :: -1 if flipped else 1]
    return scene.add_object(points + np.array([0, 0, z]), faces, name, points[:, :2])


def bake(target, *sources, size=32, **options):
    scene.select_only(target, *sources)
    assert bpy.ops.flipfree.bake_textures(texture_size=size, **options) == {"FINISHED"}
    return images_of(target)


def images_of(obj):
    nodes = obj.active_material.node_tree.nodes
    return {k.label: textured.pixels_of(k.image)[..., :3] for k in nodes if k.type == "TEX_IMAGE"}


def srgb(values):
    return np.where(values > 0.0031308, 1.055 * np.abs(values) ** (1 / 2.4) - 0.055, 12.92 * values)


def shader_of(obj):
    return obj.active_material.node_tree.nodes["Principled BSDF"]


def test_own_vertex_colours_become_the_base_colour():
    obj = sheet(cells=4)
    found = bake(painted(obj, scene.positions(obj)))
    y, x = (np.mgrid[:32, :32] + 0.5) / 32
    assert list(found) == ["Base Color"]
    assert np.abs(found["Base Color"] - srgb(np.dstack([x, y, 0 * x]))).max() < 1 / 255
    assert shader_of(obj).inputs["Base Color"].links[0].from_node.image.packed_file


@pytest.mark.parametrize("scale", [(1, 1, 1), (-1, 2, 0.5)])
def test_colour_shape_and_normal_map_look_the_same_on_other_uvs_and_normals(scale):
    source, target = textured.add_dome("High", mirrored=True), textured.add_dome("Low")
    normals = textured.add_image(textured.normal_pixels(64), "Normals", "Non-Color")
    textured.add_material(source, textured.add_image(textured.smooth_pixels(64)), normals)
    probe, old = textured.uvs_of(target, "UVMap"), source.active_material
    target.data.uv_layers.active = target.data.uv_layers.new(name="New")
    target.data.uv_layers["New"].uv.foreach_set("vector", probe[:, ::-1].ravel())
    target.data.shade_flat()
    for obj in source, target:
        obj.scale, obj.rotation_euler = scale, (0.3, 0.5, 1)
    bake(target, source, size=256)
    assert source.active_material == old and len(source.material_slots) == 1
    colours = [textured.look(obj, probe) for obj in (source, target)]
    assert textured.colour_error(*colours) < 2
    normals = [textured.look(obj, probe, normals=True) for obj in (source, target)]
    assert textured.normal_error(*normals) < 3


def test_the_nearest_surface_that_faces_the_same_way_is_taken():
    back = painted(sheet(0.001, flipped=True), RED)
    found = bake(sheet(), back, painted(sheet(-0.02), GREEN), painted(sheet(0.03), BLUE))
    assert np.allclose(found["Base Color"], GREEN)
    assert np.allclose(found["Normal"], [0.5, 0.5, 1], atol=1 / 255)


def test_a_mirrored_source_faces_outwards():
    source = painted(sheet(0.01), GREEN)
    source.scale.x, source.location.x = -1, 1
    assert np.allclose(bake(sheet(), source, painted(sheet(0.05), RED))["Base Color"], GREEN)


@pytest.mark.parametrize("kind", ["vertices", "image"])
def test_detail_finer_than_a_texel_is_averaged_in_linear_light(kind):
    if kind == "image":
        source, checks = sheet(), np.indices((256, 256)).sum(axis=0) % 2
        textured.add_material(source, textured.add_image(np.dstack([checks] * 3 + [checks**0])))
    else:
        source = painted(sheet(cells=32), np.random.default_rng(0).integers(0, 2, (33**2, 1)))
    colours = bake(sheet(), source, size=8)["Base Color"]
    assert colours.mean() == pytest.approx(srgb(0.5), abs=0.03) and colours.std() < 0.1


@pytest.mark.parametrize("subdivided", [False, True])
def test_texels_beside_the_source_are_counted_padded_and_selectable(subdivided):
    target = sheet(cells=4)
    if subdivided:
        target.modifiers.new("Finer", "SUBSURF").subdivision_type = "SIMPLE"
    found = bake(target, painted(sheet(width=0.5), GREEN), size=64)
    assert np.allclose(found["Base Color"], GREEN)
    (notice,) = notices.current()
    assert 47 < float(notice.message.split()[1].rstrip("%")) <= 50
    bpy.ops.flipfree.select_problem()
    bpy.ops.object.mode_set(mode="OBJECT")
    assert all(face.select == (face.center.x > 0.5) for face in target.data.polygons)


def test_packed_channels_tints_and_plain_materials_keep_their_values():
    source, plain = painted(sheet(width=0.5), [1, 0.5, 1]), sheet(width=0.5)
    plain.location.x = 0.5
    pixels = np.tile([0.2, 0.4, 0.6, 1], (4, 4, 1))
    tree = textured.add_material(source, textured.add_image(pixels, space="Non-Color")).node_tree
    image, inputs = tree.nodes["Colour"].outputs["Color"], shader_of(source).inputs
    split, invert = (textured.add_node(tree, kind) for kind in ("SeparateColor", "Invert"))
    tint = textured.add_node(tree, "MixRGB", blend_type="MULTIPLY")
    tint.inputs[0].default_value = 1
    for link in (
        (image, split.inputs[0]),
        (split.outputs[0], invert.inputs["Color"]),
        (invert.outputs[0], inputs["Roughness"]),
        (split.outputs[2], inputs["Metallic"]),
        (image, tint.inputs[1]),
        (textured.add_node(tree, "VertexColor").outputs[0], tint.inputs[2]),
        (tint.outputs[0], inputs["Base Color"]),
    ):
        tree.links.new(*link)
    textured.add_material(plain, None).node_tree.links.clear()
    other = plain.active_material.node_tree
    other.links.new(shader_of(plain).outputs[0], other.nodes["Material Output"].inputs[0])
    shader_of(plain).inputs["Base Color"].default_value = 0, 0, 1, 1
    for obj in source, plain:
        shader_of(obj).inputs["IOR"].default_value = 2
    found = bake(target := sheet(), source, plain)
    expected = {
        "Base Color": (srgb(np.array([0.2, 0.2, 0.6])), BLUE),
        "Normal": [(0.5, 0.5, 1)] * 2,
    }
    expected |= {"Roughness": (0.8, 0.5), "Metallic": (0.6, 0)}
    assert found.keys() == expected.keys() and shader_of(target).inputs["IOR"].default_value == 2
    for role, (left, right) in expected.items():
        assert shader_of(target).inputs[role].is_linked
        assert np.allclose(found[role][:, :15], left, atol=0.005), role
        assert np.allclose(found[role][:, 17:], right, atol=0.005), role


def test_bump_is_connected_and_other_nodes_are_named(capfd):
    source = sheet()
    tree = textured.add_material(source, textured.add_image(textured.smooth_pixels(32))).node_tree
    bump, gamma = (textured.add_node(tree, kind) for kind in ("Bump", "Gamma"))
    bump.inputs["Strength"].default_value = 0.25
    for node, name, role in (bump, "Height", "Normal"), (gamma, "Color", "Base Color"):
        tree.links.new(tree.nodes["Colour"].outputs[0], node.inputs[name])
        tree.links.new(node.outputs[0], shader_of(source).inputs[role])
    mask = textured.add_node(tree, "TexImage", image=textured.add_image(np.ones((2, 2, 4)), "Up"))
    tree.links.new(mask.outputs[0], tree.nodes["Material Output"].inputs["Displacement"])
    found = bake(target := sheet(), source)
    assert np.abs(found["Base Color"] - textured.smooth_pixels(32)[..., :3]).max() < 1 / 255
    new = shader_of(target).inputs["Normal"].links[0].from_node
    assert new.inputs["Height"].is_linked and new.inputs["Strength"].default_value == 0.25
    said = capfd.readouterr().out
    assert '"Gamma" in "Material" is not followed' in said and "not connected" in said
    assert np.allclose(found["Image Up"], 1)


def test_occlusion_is_half_at_the_foot_of_a_wall_and_none_in_the_open():
    wall = sheet()
    wall.rotation_euler.y = -np.pi / 2
    shade = bake(sheet(), sheet(), wall, size=128, ambient_occlusion=True)["Occlusion"][44:84]
    assert shade[:, 0].mean() == pytest.approx(0.5, abs=0.05) and shade[:, 64:].min() > 0.99


def test_udim_tiles_are_read_and_written():
    source = painted(sheet(cells=2, width=2.0), GREEN)
    bake(target := sheet(cells=2, width=2.0), source)
    image = shader_of(target).inputs["Base Color"].links[0].from_node.image
    assert [tile.number for tile in image.tiles] == [1001, 1002]
    last = sheet(cells=2)
    last.location.x = 1
    assert np.allclose(bake(last, target)["Base Color"], GREEN)


def test_refusals_change_nothing():
    target, far = sheet(), painted(sheet(5.0), RED)
    bare, twin = scene.add_object(*meshes.grid(1, 1)), bpy.data.objects.new("Twin", target.data)
    bpy.context.scene.collection.objects.link(twin)
    for objects, size, words in (
        ([target], 8, "no vertex colours"),
        ([bare, far], 8, "no UV map"),
        ([target, far], 8, "No surface"),
        ([target, twin], 8, "Make Single User"),
        ([target, far], 500_000, "GB of memory"),
    ):
        with pytest.raises(RuntimeError, match=words):
            bake(*objects, size=size)
    assert not bpy.data.images and not bpy.data.materials


def test_low_poly_is_a_closed_unwrapped_copy_with_the_sources_look():
    points, faces = meshes.sphere(48, 24)
    soup = points[faces].reshape(-1, 3)  # split, as by an importer
    source = painted(scene.add_object(soup, np.arange(len(soup)).reshape(-1, 3)), soup / 2 + 0.5)
    source.location = 3, 0, 0
    assert bpy.ops.flipfree.make_low_poly(triangle_count=300, texture_size=128) == {"FINISHED"}
    low = bpy.context.object
    assert low != source and len(source.data.polygons) == len(faces) and not source.data.materials
    assert source.hide_get() and source.hide_render and low.visible_get()
    assert len(low.data.polygons) == pytest.approx(300, abs=2) and low.location.x == 3
    assert len(low.data.vertices) == len(low.data.polygons) / 2 + 2
    assert (scene.uv_areas(low) > 0).all() and len(bpy.data.scenes) == 1
    columns, rows = (scene.triangle_uvs(low).mean(axis=1) * 128).astype(int).T
    centres = scene.positions(low)[scene.triangles(low)].mean(axis=1)
    found = images_of(low)["Base Color"][rows, columns]
    assert np.percentile(np.abs(found - srgb(centres / 2 + 0.5)), 90) < 0.02


@pytest.mark.parametrize("occlusion", [False, True])
def test_each_layer_of_a_low_poly_keeps_its_own_colour(occlusion):
    """Decimation sinks the outer ball's faces to where the inner one was."""
    points, faces = meshes.sphere(32, 16)
    inner, outer = (scene.add_object(points * k, faces) for k in (0.98, 1))
    scene.select_only(painted(inner, RED), painted(outer, GREEN))
    bpy.ops.flipfree.make_low_poly(triangle_count=120, texture_size=64, ambient_occlusion=occlusion)
    low = bpy.context.object
    columns, rows = (scene.triangle_uvs(low).mean(axis=1) * 64).astype(int).T
    found = {role: pixels[rows, columns] for role, pixels in images_of(low).items()}
    parts = components_of_edges(len(low.data.vertices), np.array(low.data.edge_keys))
    is_outer = parts[scene.triangles(low)[:, 0]] == 1
    assert np.allclose(found["Base Color"], np.where(is_outer[:, None], GREEN, RED))
    if occlusion:
        assert np.median(found["Occlusion"][~is_outer]) < 0.1
        assert np.median(found["Occlusion"][is_outer]) > 0.9


def test_a_cut_out_alpha_is_baked_as_the_gltf_importer_wires_it():
    source, pixels = sheet(), np.ones((32, 32, 4))
    pixels[..., 3] = (np.arange(32) + 0.5) / 32
    tree = textured.add_material(source, textured.add_image(pixels)).node_tree
    less, rest = (textured.add_node(tree, "Math", operation=k) for k in ("LESS_THAN", "SUBTRACT"))
    less.inputs[1].default_value, rest.inputs[0].default_value = 0.25, 1
    tree.links.new(tree.nodes["Colour"].outputs["Alpha"], less.inputs[0])
    tree.links.new(less.outputs[0], rest.inputs[1])
    tree.links.new(rest.outputs[0], shader_of(source).inputs["Alpha"])
    assert np.allclose(bake(sheet(), source)["Alpha"][..., 0], pixels[..., 3] > 0.25)


def test_the_artists_material_stays_in_the_file_and_earlier_bakes_do_not():
    source, target = painted(sheet(), GREEN), sheet()
    own = textured.add_material(target, None)
    for _ in range(3):
        bake(target, source)
    assert {each for each in bpy.data.materials if each.users} == {own, target.active_material}
