"""Keep Textures and Transfer Textures, judged by what Cycles computes before and after."""

from functools import partial

import bpy
import numpy as np
import pytest

from flipfree.solver.uv.textures.files import encoded
from tests.support import scene, textured
from tests.support.textured import add_dome, add_image, add_material, add_node, smooth_pixels

pytestmark = pytest.mark.usefixtures("blender")


def keep(**options):
    return bpy.ops.flipfree.unwrap(keep_textures=True, **{"texture_size": 128, **options})


def dome(**options):
    obj = add_dome(**options)
    normals = add_image(textured.normal_pixels(64), "Bumps", "Non-Color")
    return obj, add_material(obj, add_image(smooth_pixels(64)), normals)


def probe(obj):
    corners = scene.positions(obj)[[loop.vertex_index for loop in obj.data.loops]]
    return 0.5 + 0.5 * corners[:, :2]


def assert_keeps_its_look(objects, change, normals=False):
    def looks():
        return [textured.look(obj, probe(obj), normals=normals) for obj in objects]

    before = looks()
    scene.select_only(*objects)
    assert change() == {"FINISHED"}
    for old, new in zip(before, looks(), strict=True):
        assert len(old) > 1000 and np.ptp(old, axis=0).max() > (0.3 if normals else 30)
        assert (
            textured.normal_error(old, new) < 2 if normals else textured.colour_error(old, new) < 3
        )


def colour_image(obj, slot=0):
    return obj.material_slots[slot].material.node_tree.nodes["Colour"].image


def test_colours_are_kept_and_the_old_map_image_and_material_stay():
    obj, material = dome()
    old_uvs, old_pixels = scene.corner_uvs(obj), textured.pixels_of(colour_image(obj))
    other = add_dome("Other")
    other.data.materials.append(material)
    assert_keeps_its_look([obj], keep)
    assert np.abs(scene.corner_uvs(obj) - old_uvs).max() > 0.2
    assert [layer.name for layer in obj.data.uv_layers] == ["UVMap", "UVMap Old"]
    assert obj.data.uv_layers["UVMap"].active_render and obj.data.uv_layers["UVMap"].active
    obj.data.uv_layers.active_index = 1
    assert (scene.corner_uvs(obj) == old_uvs).all()
    assert other.active_material == material != obj.active_material
    assert (textured.pixels_of(colour_image(other)) == old_pixels).all()


@pytest.mark.parametrize("mirrored", [False, True])
@pytest.mark.parametrize("uv_map", ["", "New"])
def test_a_normal_map_is_turned_into_the_new_tangents(mirrored, uv_map):
    obj, _ = dome(mirrored=mirrored)
    assert_keeps_its_look([obj], lambda: keep(uv_map=uv_map, texture_size=256), normals=True)


@pytest.mark.parametrize("kind", ["POINT", "TEXTURE", "VECTOR"])
@pytest.mark.parametrize("extension", ["REPEAT", "MIRROR"])
def test_mapping_nodes_inside_a_shared_group_are_followed(kind, extension):
    obj, material = dome()
    group, tree = bpy.data.node_groups.new("Lookup", "ShaderNodeTree"), material.node_tree
    group.interface.new_socket("UV", socket_type="NodeSocketVector")
    group.interface.new_socket("Scale", socket_type="NodeSocketFloat")
    group.interface.new_socket("Color", in_out="OUTPUT", socket_type="NodeSocketColor")
    start, end = (group.nodes.new(f"NodeGroup{name}") for name in ("Input", "Output"))
    mapping = add_node(group, "Mapping", vector_type=kind)
    mapping.inputs[1].default_value = -0.7, 0.2, 0
    mapping.inputs["Rotation"].default_value = 0, 0, 2.5
    image = add_node(group, "TexImage", image=colour_image(obj), extension=extension)
    group.links.new(start.outputs["UV"], mapping.inputs["Vector"])
    group.links.new(start.outputs["Scale"], mapping.inputs["Scale"])
    group.links.new(mapping.outputs[0], image.inputs["Vector"])
    group.links.new(image.outputs["Color"], end.inputs["Color"])
    instance, reroute = add_node(tree, "Group", node_tree=group), tree.nodes.new("NodeReroute")
    instance.inputs["Scale"].default_value = 1.6
    tree.links.new(add_node(tree, "UVMap", uv_map="UVMap").outputs[0], reroute.inputs[0])
    tree.links.new(reroute.outputs[0], instance.inputs["UV"])
    tree.links.new(instance.outputs[0], tree.nodes["Principled BSDF"].inputs["Base Color"])
    assert_keeps_its_look([obj], keep)
    assert image.image.name == "Image" and image.inputs["Vector"].is_linked


def test_a_procedural_texture_goes_on_reading_the_old_uvs():
    obj, material = dome()
    tree = material.node_tree
    noise = add_node(tree, "TexNoise")
    tree.links.new(add_node(tree, "TexCoord").outputs["UV"], noise.inputs["Vector"])
    tree.links.new(noise.outputs["Color"], tree.nodes["Principled BSDF"].inputs["Base Color"])
    assert_keeps_its_look([obj], keep)


def test_what_cannot_be_followed_is_named_before_anything_changes():
    obj, material = dome()
    tree, before = material.node_tree, scene.corner_uvs(obj)
    bend = add_node(tree, "VectorMath", operation="SINE", name="Bend")
    tree.links.new(add_node(tree, "TexCoord").outputs["UV"], bend.inputs[0])
    tree.links.new(bend.outputs[0], tree.nodes["Colour"].inputs["Vector"])
    with pytest.raises(RuntimeError, match='"Colour" in "Material" has its UVs changed by "Bend"'):
        keep()
    assert (scene.corner_uvs(obj) == before).all() and len(bpy.data.images) == 2
    assert_keeps_its_look([obj], lambda: keep(leave_unfollowed=True))


@pytest.mark.parametrize(("merge", "count"), [(False, 2), (True, 1)])
def test_several_objects_keep_their_images_or_share_one(merge, count):
    objects = [add_dome(name) for name in "AB"]
    for seed, obj in enumerate(objects):
        add_material(obj, add_image(smooth_pixels(32, seed)))
    assert_keeps_its_look(objects, lambda: keep(merge_textures=merge))
    assert len({colour_image(obj) for obj in objects}) == count


def test_images_are_not_merged_where_their_faces_are_stacked():
    objects = [add_dome(name) for name in "AB"]
    for seed, obj in enumerate(objects):
        add_material(obj, add_image(smooth_pixels(32, seed)))
    before = [(colour_image(obj), scene.corner_uvs(obj).tolist()) for obj in objects]
    merge = partial(
        bpy.ops.flipfree.pack, keep_textures=True, merge_textures=True, texture_size=128
    )
    with pytest.raises(RuntimeError, match=r"different images overlap.*Stacks set to Separate"):
        merge()
    assert [(colour_image(obj), scene.corner_uvs(obj).tolist()) for obj in objects] == before
    assert_keeps_its_look(objects, lambda: merge(stacks="SEPARATE"))


def test_a_mesh_that_another_object_shows_with_other_materials_is_refused():
    obj, material = dome()
    other = bpy.data.objects.new("Other", obj.data)
    other.material_slots[0].link = "OBJECT"
    other.material_slots[0].material = material.copy()
    before = scene.corner_uvs(obj)
    with pytest.raises(RuntimeError, match=r'"Other" has the mesh of "Dome" with other materials'):
        keep()
    assert (scene.corner_uvs(obj) == before).all()


def test_unselected_faces_keep_their_old_material():
    obj, material = dome()

    def unwrap_half():
        for face in obj.data.polygons:
            face.select = face.center.x > 0
        bpy.context.scene.tool_settings.mesh_select_mode = False, False, True
        bpy.ops.object.mode_set(mode="EDIT")
        result = keep()
        bpy.ops.object.mode_set(mode="OBJECT")
        return result

    assert_keeps_its_look([obj], unwrap_half)
    kept = [obj.data.materials[face.material_index] == material for face in obj.data.polygons]
    assert kept == [face.center.x < 0 for face in obj.data.polygons]


def save(path, pixels):
    path.write_bytes(encoded(pixels)[1])
    return str(path)


@pytest.mark.parametrize("packed", [False, True])
def test_udim_tiles_are_read_and_written_and_survive_saving(tmp_path, packed):
    obj, material = dome()
    right = np.repeat([face.center.x > 0 for face in obj.data.polygons], 4)
    uvs = scene.corner_uvs(obj) + right[:, None] * np.float32([1, 1])
    obj.data.uv_layers.active.uv.foreach_set("vector", uvs.ravel())
    for tile in (1001, 1012):
        path = save(tmp_path / f"old.{tile}.png", np.uint8(255 * smooth_pixels(32)))
    image = material.node_tree.nodes["Colour"].image = bpy.data.images.load(path)
    image.source = "TILED"
    image.reload()
    if packed:
        image.pack()
    for edge in obj.data.edges:
        edge.use_seam = all(abs(obj.data.vertices[k].co.x) < 1e-6 for k in edge.vertices)
    before = textured.look(obj, probe(obj))
    assert_keeps_its_look([obj], lambda: keep(tile_count=2))
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "saved.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "saved.blend"))
    obj = bpy.data.objects["Dome"]
    assert [tile.number for tile in colour_image(obj).tiles] == [1001, 1002]
    assert textured.colour_error(before, textured.look(obj, probe(obj))) < 3
    assert set(bpy.data.images.keys()) >= {"Bumps", "Bumps New"}
    assert len(list(tmp_path.iterdir())) == 3


@pytest.mark.parametrize(
    ("value", "space", "step"),
    [
        (np.uint8([200, 100, 30, 128]), "sRGB", 1e-6),
        (np.uint16([40001, 20003, 301, 30000]), "sRGB", 3e-5),
        (np.uint16([40001, 20003, 301, 30000]), "Non-Color", 1e-6),
        (np.float32([37.5, 0.001, -2, 0.5]), "Non-Color", 1e-5),
        (np.float32([37.5, 0.001, 2, 0.5]), None, 1e-5),
    ],
)
def test_depth_alpha_and_colour_space_are_kept(tmp_path, value, space, step):
    obj = add_dome()
    suffix = ".exr" if value.dtype == np.float32 else ".png"
    image = bpy.data.images.load(save(tmp_path / f"flat{suffix}", np.tile(value, (8, 8, 1))))
    if space:
        image.colorspace_settings.name = space
    tree = add_material(obj, image).node_tree
    tree.links.new(
        tree.nodes["Colour"].outputs["Alpha"], tree.nodes["Principled BSDF"].inputs["Alpha"]
    )
    keep(texture_size=16)
    new = colour_image(obj)
    assert new != image and (new.depth, new.file_format) == (image.depth, image.file_format)
    assert new.colorspace_settings.name == image.colorspace_settings.name
    assert np.abs(textured.pixels_of(new) - textured.pixels_of(image)[0, 0]).max() < step


@pytest.mark.parametrize("mode", ["OBJECT", "EDIT"])
def test_one_undo_puts_everything_back(mode):
    obj, _ = dome()
    before = scene.corner_uvs(obj)
    bpy.ops.ed.undo_push(message="Start")
    bpy.ops.object.mode_set(mode=mode)
    bpy.ops.ed.undo_push(message="Mode")
    keep()
    bpy.ops.ed.undo_push(message="Unwrap")
    assert len(bpy.data.images) == 4
    bpy.ops.ed.undo()
    obj = bpy.data.objects["Dome"]
    assert (scene.corner_uvs(obj) == before).all() and len(obj.data.uv_layers) == 1
    assert obj.active_material.name == "Material" and len(bpy.data.images) == 2


def test_an_image_too_large_for_memory_is_refused():
    obj, _ = dome()
    with pytest.raises(RuntimeError, match=r"GB of memory.*smaller Texture Size"):
        keep(texture_size=1_000_000)
    assert len(obj.data.uv_layers) == 1


@pytest.mark.parametrize("normals", [False, True])
def test_textures_are_transferred_between_two_maps(normals):
    obj, _ = dome()
    layer = obj.data.uv_layers.new(name='Turned "%s"')
    layer.uv.foreach_set("vector", np.float32(probe(obj)[:, ::-1]).ravel())  # mirrored, too
    transfer = bpy.ops.flipfree.transfer_textures
    with pytest.raises(RuntimeError, match='already fit "UVMap"'):
        transfer()
    with pytest.raises(RuntimeError, match='no UV map "Other"'):
        transfer(target="Other")
    assert_keeps_its_look([obj], lambda: transfer(target='Turned "%s"', texture_size=128), normals)
    obj.data.uv_layers["UVMap"].uv.foreach_set("vector", np.zeros(2 * len(obj.data.loops), "f"))
    assert np.ptp(textured.look(obj, probe(obj)), axis=0).max() > 30


def test_unpacking_the_new_images_overwrites_no_file(tmp_path):
    obj, _ = dome()
    (tmp_path / "textures").mkdir()
    (taken := tmp_path / "textures" / "Image_New.png").write_bytes(b"the artist's")
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "saved.blend"))
    keep()
    before = textured.pixels_of(image := colour_image(obj))
    image.unpack(method="WRITE_ORIGINAL")
    image.reload()
    assert taken.read_bytes() == b"the artist's" and len(list(taken.parent.iterdir())) == 2
    assert image.packed_file is None and (textured.pixels_of(image) == before).all()


def test_generated_udim_tiles_are_read_without_saving_them():
    obj = add_dome()
    image = bpy.data.images.new("Tiles", 8, 8, tiled=True)
    with bpy.context.temp_override(edit_image=image):
        bpy.ops.image.tile_add(number=1002, color=(0, 1, 0, 1), width=8, height=8)
    obj.data.uv_layers.active.uv.foreach_set(
        "vector", (scene.corner_uvs(obj) + np.float32([1, 0])).ravel()
    )
    add_material(obj, image)
    keep()
    assert (textured.pixels_of(colour_image(obj)) == [0, 1, 0, 1]).all()
    assert getattr(image.tiles[0], "is_generated_tile", not image.filepath) and not image.is_dirty
    image.pixels[0] = 0.5
    obj.active_material.node_tree.nodes["Colour"].image = image
    with pytest.raises(RuntimeError, match="has unsaved tiles"):
        keep()


def test_a_mesh_with_no_uvs_and_no_images_is_just_unwrapped():
    bpy.ops.mesh.primitive_cube_add(calc_uvs=False)
    assert keep() == {"FINISHED"} and len(bpy.context.object.data.uv_layers) == 1
