"""Keep Textures names all that reads the UVs, and Skip Unsupported keeps it on the old ones."""

import bpy
import numpy as np
import pytest

from flipfree.bridge.textures.geometry_nodes import _modifier_settings
from flipfree.bridge.textures.scene import SceneSearch
from flipfree.solver.uv.textures.files import encoded
from tests.support import scene, textured
from tests.support.textured import add_dome, add_image, add_material, add_node, smooth_pixels

pytestmark = pytest.mark.usefixtures("blender")


def keep(obj, **options):
    scene.select_only(obj)
    return bpy.ops.flipfree.unwrap(keep_textures=True, **{"texture_size": 128, **options})


@pytest.fixture
def dome():
    """It glows with its image."""
    tree = add_material(obj := add_dome(), add_image(smooth_pixels(64))).node_tree
    tree.links.new(tree.nodes["Colour"].outputs[0], tree.nodes["Material Output"].inputs[0])
    return obj


def render(folder):
    """(32, 32, 3) the scene from above, with its modifiers, in levels of 255."""
    settings = bpy.context.scene
    if settings.camera is None:
        settings.camera = bpy.data.objects.new("Eye", bpy.data.cameras.new("Eye"))
        settings.collection.objects.link(settings.camera)
        settings.camera.location.z, settings.camera.data.type = 3, "ORTHO"
        settings.camera.data.ortho_scale = 1.8
    settings.render.engine, settings.cycles.samples = "CYCLES", 1
    settings.cycles.use_denoising, settings.view_settings.view_transform = False, "Standard"
    settings.render.resolution_x = settings.render.resolution_y = 32
    settings.render.filepath = str(folder / "render.png")
    bpy.ops.render.render(write_still=True)
    return 255 * textured.pixels_of(bpy.data.images.load(settings.render.filepath))[..., :3]


def assert_named_or_left(obj, message, look):
    before, uvs = look(), scene.corner_uvs(obj)
    with pytest.raises(RuntimeError, match=message):
        keep(obj)
    assert (scene.corner_uvs(obj) == uvs).all() and len(obj.data.uv_layers) == 1
    keep(obj, leave_unfollowed=True)
    assert np.abs(scene.corner_uvs(obj) - uvs).max() > 0.2 and np.ptp(before) > 0
    np.testing.assert_allclose(look(), before, atol=0.01 * np.ptp(before))


def add_modifier(obj, kind, **settings):
    modifier = obj.modifiers.new("Step", kind)
    for name, value in settings.items():
        setattr(modifier, name, value)
    return modifier


@pytest.mark.parametrize(
    ("kind", "settings"),
    [
        ("MIRROR", {"use_mirror_u": True, "use_bisect_axis": (True, False, False)}),
        ("ARRAY", {"offset_v": 0.4, "relative_offset_displace": (0, 0, 1)}),
        ("UV_WARP", {"offset": (0.3, 0)}),
        ("SOLIDIFY", {"material_offset": 1, "offset": 1, "thickness": 0.05}),
    ],
)
def test_a_modifier_that_changes_what_materials_see(kind, settings, dome, tmp_path):
    dome.data.materials.append(dome.active_material.copy())
    add_modifier(dome, kind, **settings)
    assert_named_or_left(dome, 'the modifier "Step" of "Dome"', lambda: render(tmp_path))


def evaluated_points(obj):
    data = obj.evaluated_get(bpy.context.evaluated_depsgraph_get()).data
    return np.array([each.vector[:] for each in data.attributes["position"].data])


@pytest.mark.parametrize("kind", ["DISPLACE", "WAVE"])
def test_a_modifier_that_reads_the_uvs(kind):
    texture = bpy.data.textures.new("Waves", "IMAGE")
    texture.image = add_image(smooth_pixels(16))
    add_modifier(obj := add_dome(), kind, texture=texture, texture_coords="UV")
    bpy.context.scene.frame_set(3)
    assert_named_or_left(obj, "reads the UVs", lambda: evaluated_points(obj))


def geometry_group(kind):
    """A group that passes its geometry through one node."""
    tree = bpy.data.node_groups.new("Group", "GeometryNodeTree")
    for side in "INPUT", "OUTPUT":
        tree.interface.new_socket("Geometry", in_out=side, socket_type="NodeSocketGeometry")
    start, node, end = map(tree.nodes.new, ("NodeGroupInput", kind, "NodeGroupOutput"))
    if kind != "GeometryNodeGroup":
        tree.links.new(start.outputs[0], node.inputs[0])
        tree.links.new(node.outputs[0], end.inputs[0])
    return tree, start, node, end


@pytest.mark.parametrize("is_nested", [False, True])
def test_geometry_nodes_that_name_the_map(is_nested, dome):
    tree, start, move, _ = geometry_group("GeometryNodeSetPosition")
    reader = tree.nodes.new("GeometryNodeInputNamedAttribute")
    reader.data_type, reader.inputs["Name"].default_value = "FLOAT_VECTOR", "UVMap"
    tree.links.new(reader.outputs[0], move.inputs["Offset"])
    if is_nested:
        outer, start, group, end = geometry_group("GeometryNodeGroup")
        group.node_tree = tree
        outer.links.new(start.outputs[0], group.inputs[0])
        outer.links.new(group.outputs[0], end.inputs[0])
        add_modifier(dome, "NODES", node_group=outer)
    else:
        tree.interface.new_socket("Name", socket_type="NodeSocketString")
        tree.links.new(start.outputs["Name"], reader.inputs["Name"])
        for each in list(_modifier_settings(add_modifier(dome, "NODES", node_group=tree))):
            if each.value == "":
                each.assign("UVMap")
        dome.update_tag()
    assert_named_or_left(dome, "uses the UV map", lambda: evaluated_points(dome))
    assert reader.inputs["Name"].default_value == "UVMap"  # other objects may use the group


def test_hair_curves_stay_attached(dome):
    scene.select_only(dome)
    bpy.ops.object.curves_empty_hair_add()
    hair = bpy.context.object
    hair.data.add_curves([2])
    roots = hair.data.attributes.new("surface_uv_coordinate", "FLOAT2", "CURVE")
    roots.data[0].vector = 0.6, 0.45
    add_modifier(dome, "SIMPLE_DEFORM")
    bpy.context.view_layer.update()
    assert np.abs(evaluated_points(hair)).max() > 0.01
    assert_named_or_left(dome, "is attached by the UVs", lambda: evaluated_points(hair))
    assert hair.data.surface_uv_map == "UVMap Old"


def test_particles_whose_texture_reads_the_uvs(dome):
    settings = add_modifier(dome, "PARTICLE_SYSTEM").particle_system.settings
    slot = settings.texture_slots.add()
    slot.texture, slot.texture_coords = bpy.data.textures.new("Density", "CLOUDS"), "UV"
    with pytest.raises(RuntimeError, match="reads the UVs"):
        keep(dome)
    keep(dome, leave_unfollowed=True)
    assert slot.uv_layer == "UVMap Old"


def particle_hair(obj):
    obj.data.materials.append(obj.active_material.copy())
    settings = add_modifier(obj, "PARTICLE_SYSTEM").particle_system.settings
    settings.type, settings.count, settings.material = "HAIR", 5, 2


def set_material(obj):
    tree, _, node, _ = geometry_group("GeometryNodeSetMaterial")
    node.inputs["Material"].default_value = obj.active_material
    add_modifier(obj, "NODES", node_group=tree)


def transfer_from(obj):
    settings = {"object": obj, "use_loop_data": True, "data_types_loops": {"UV"}}
    add_modifier(add_dome("Other"), "DATA_TRANSFER", **settings)


def linked_duplicate(obj):
    other = bpy.data.objects.new("Twin", obj.data)
    bpy.context.scene.collection.objects.link(other)
    add_modifier(other, "UV_PROJECT")


def instance(obj):
    obj.instance_type, child = "FACES", add_dome("Leaf")
    child.parent = obj
    add_node(add_material(child, None).node_tree, "TexCoord", from_instancer=True)


def sample_from(obj):
    tree, _, node, _ = geometry_group("GeometryNodeStoreNamedAttribute")
    node.inputs["Name"].default_value = "UVMap"
    (child := add_dome("Child")).parent = obj
    add_modifier(child, "NODES", node_group=tree)
    assert not list(SceneSearch().readers(obj, "UVMap"))  # so far, it means its own map
    tree.nodes.new("GeometryNodeObjectInfo").inputs["Object"].default_value = obj


def shade_copy(obj):
    tree, _, node, _ = geometry_group("GeometryNodeSetMaterial")
    node.inputs["Material"].default_value = obj.active_material
    tree.nodes.new("GeometryNodeObjectInfo").inputs["Object"].default_value = obj
    add_modifier(add_dome("Copy"), "NODES", node_group=tree)


def override(obj):
    bpy.context.view_layer.material_override = obj.active_material


def swizzle(obj):
    obj.active_material.node_tree.nodes["Colour"].texture_mapping.mapping_x = "Y"


def shared_normals(obj):
    tree = obj.active_material.node_tree
    tree.links.new(tree.nodes["Colour"].outputs[0], add_node(tree, "NormalMap").inputs["Color"])


@pytest.mark.parametrize(
    ("add", "message"),
    [
        (particle_hair, "shows a material on other faces"),
        (set_material, 'sets "Material"'),
        (transfer_from, 'of "Other" reads the UVs of "Dome"'),
        (linked_duplicate, 'of "Twin" changes the UVs'),
        (instance, '"Leaf" reads the UVs of its instancer'),
        (sample_from, 'of "Child" reads the UVs of "Dome"'),
        (shade_copy, 'of "Copy" reads the UVs of "Dome"'),
        (override, "the material override of"),
        (swizzle, "clamped or swapped"),
        (shared_normals, "also read in another way"),
        (lambda obj: add_modifier(obj, "BOOLEAN"), "may make UVs of its own"),
    ],
)
def test_other_readers_are_named(add, message, dome):
    add(dome)
    with pytest.raises(RuntimeError, match=message):
        keep(dome)


def test_what_cannot_be_left_on_the_old_uvs_is_said_to_have_changed(dome, capfd):
    set_material(dome)
    keep(dome, leave_unfollowed=True)
    assert 'may have changed: the modifier "Step"' in capfd.readouterr().out


def test_a_node_of_another_add_on_is_named(dome):
    class Foreign(bpy.types.ShaderNodeCustomGroup):
        bl_label = "Foreign"

    bpy.utils.register_class(Foreign)
    tree, group = dome.active_material.node_tree, bpy.data.node_groups.new("G", "ShaderNodeTree")
    group.interface.new_socket("Color", in_out="OUTPUT", socket_type="NodeSocketColor")
    (node := tree.nodes.new("Foreign")).node_tree = group
    tree.links.new(node.outputs[0], tree.nodes["Principled BSDF"].inputs["Base Color"])
    try:
        with pytest.raises(RuntimeError, match="not one of Blender's own nodes"):
            keep(dome)
    finally:
        tree.nodes.remove(node)
        bpy.utils.unregister_class(Foreign)


def test_everyday_modifiers_are_no_obstacle(dome):
    for kind in "MIRROR", "ARRAY", "BEVEL", "SUBSURF", "DISPLACE", "DATA_TRANSFER", "DECIMATE":
        add_modifier(dome, kind)
    add_modifier(dome, "NODES", node_group=geometry_group("GeometryNodeSetShadeSmooth")[0])
    add_modifier(dome, "PARTICLE_SYSTEM").particle_system.settings.type = "HAIR"
    dome.data.materials.append(bpy.data.materials.new("Outline"))
    add_modifier(dome, "SOLIDIFY", material_offset=1)
    keep(dome)
    assert dome.material_slots[0].material.node_tree.nodes["Colour"].image.name == "Image New"


@pytest.mark.parametrize("means", ["keys", "strip", "driver"])
def test_an_animated_mapping(means, dome, tmp_path):
    tree = dome.active_material.node_tree
    mapping, value = add_node(tree, "Mapping"), add_node(tree, "Value").outputs[0]
    tree.links.new(add_node(tree, "UVMap").outputs[0], mapping.inputs["Vector"])
    tree.links.new(mapping.outputs[0], tree.nodes["Colour"].inputs["Vector"])
    if means == "driver":
        tree.links.new(value, mapping.inputs["Location"])
        value.driver_add("default_value").driver.expression = "frame / 30"
    else:
        for frame in 1, 20:
            mapping.inputs["Location"].default_value[0] = frame / 30
            mapping.inputs["Location"].keyframe_insert("default_value", frame=frame)
    if means == "strip":
        animation = tree.animation_data
        animation.nla_tracks.new().strips.new("Scroll", 1, animation.action)
        animation.action = None

    def look():
        bpy.context.scene.frame_set(10)
        found = render(tmp_path)
        bpy.context.scene.frame_set(1)
        return found

    assert_named_or_left(dome, 'has its UVs animated by "Mapping"', look)


def test_a_texture_mapping_with_no_depth_is_followed(dome, tmp_path):
    tree = dome.active_material.node_tree
    mapping = add_node(tree, "Mapping", vector_type="TEXTURE")
    mapping.inputs["Location"].default_value = -0.1, -0.1, 2
    mapping.inputs["Scale"].default_value = 1.3, 1.3, 0
    tree.links.new(add_node(tree, "UVMap").outputs[0], mapping.inputs["Vector"])
    tree.links.new(mapping.outputs[0], tree.nodes["Colour"].inputs["Vector"])
    before = render(tmp_path)
    keep(dome)
    assert np.abs(render(tmp_path) - before).mean() < 1


def test_an_image_that_shows_nowhere_is_no_obstacle(dome):
    tree = dome.active_material.node_tree
    spare = add_node(tree, "TexImage", image=tree.nodes["Colour"].image, projection="BOX")
    tree.links.new(spare.outputs[0], add_node(tree, "Invert").inputs["Color"])
    assert keep(dome) == {"FINISHED"}


def test_other_animation_in_a_material_is_no_obstacle(dome):
    shader = dome.active_material.node_tree.nodes["Principled BSDF"]
    shader.inputs["Roughness"].keyframe_insert("default_value")
    assert keep(dome) == {"FINISHED"}


def test_a_map_that_is_written_keeps_its_readers_though_it_is_not_active(dome, tmp_path):
    dome.data.uv_layers.new(name="Second")
    tree = dome.active_material.node_tree
    noise = add_node(tree, "TexNoise")
    tree.links.new(add_node(tree, "UVMap", uv_map="Second").outputs[0], noise.inputs["Vector"])
    tree.links.new(noise.outputs["Color"], tree.nodes["Material Output"].inputs[0])
    tree.links.new(tree.nodes["Colour"].outputs[0], noise.inputs["Roughness"])
    before = render(tmp_path)
    keep(dome, uv_map="Second")
    np.testing.assert_allclose(render(tmp_path), before, atol=2)


def test_a_directx_normal_map_is_an_opengl_one_with_its_green_inverted():
    found = []
    for is_directx in False, True:
        pixels, green = textured.normal_pixels(32), np.array([0, is_directx, 0, 0])
        image = add_image(np.abs(green - pixels), space="Non-Color")
        add_material(obj := add_dome(), None, image)
        keep(obj, directx_normals=is_directx)
        new = obj.active_material.node_tree.nodes["Normal"].image
        found.append(np.abs(green - textured.pixels_of(new)))
    np.testing.assert_allclose(*found, atol=0.01)


@pytest.mark.skipif(bpy.app.version < (5, 0), reason="this Blender has one working space")
@pytest.mark.parametrize("top", [np.uint16(65535), np.float32(1)])
def test_floats_keep_their_colour_in_another_working_space(top, dome, tmp_path):
    bpy.ops.wm.set_working_color_space(working_space="ACEScg")
    suffix, content = encoded((np.tile([0.9, 0.1, 0.05, 1], (4, 4, 1)) * top).astype(top.dtype))
    (path := tmp_path / f"red{suffix}").write_bytes(content)
    dome.active_material.node_tree.nodes["Colour"].image = bpy.data.images.load(str(path))
    before = render(tmp_path)
    keep(dome, texture_size=16)
    np.testing.assert_allclose(render(tmp_path), before, atol=2)


def test_a_modifier_that_is_switched_off_counts_only_if_it_is_animated(dome):
    modifier = add_modifier(dome, "UV_WARP", show_viewport=False, show_render=False)
    assert keep(dome) == {"FINISHED"}
    modifier.keyframe_insert("show_render")
    with pytest.raises(RuntimeError, match='the modifier "Step"'):
        keep(dome)


def test_the_old_uvs_get_a_name_that_nothing_reads(dome):
    tree = dome.active_material.node_tree
    node = add_node(tree, "UVMap", uv_map="UVMap Old")
    tree.links.new(node.outputs[0], tree.nodes["Principled BSDF"].inputs["Roughness"])
    keep(dome)
    assert dome.data.uv_layers.keys() == ["UVMap", "UVMap Old.001"]
