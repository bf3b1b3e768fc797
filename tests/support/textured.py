"""Textured test objects, and their look as Cycles computes it, independent of the add-on."""

import bpy
import numpy as np

from . import meshes, scene


def smooth_pixels(size, seed=0, amplitude=0.3):
    """(size, size, 4) opaque waves, which tile."""
    phases = np.random.default_rng(seed).uniform(0, 6, (2, 3))
    v, u = 2 * np.pi * (np.mgrid[:size, :size][..., None] + 0.5) / size
    waves = 0.5 + amplitude * np.sin(2 * u + phases[0]) * np.cos(v + phases[1])
    return np.dstack([waves, np.ones((size, size))])


def normal_pixels(size, seed=0):
    """(size, size, 4) a normal map that leans by up to 45°."""
    pixels = smooth_pixels(size, seed, 0.25)
    pixels[..., 2] = 0.5 + np.sqrt(0.25 - np.square(pixels[..., :2] - 0.5).sum(axis=2))
    return pixels


def add_image(pixels, name="Image", space="sRGB", is_float=False):
    height, width = pixels.shape[:2]
    image = bpy.data.images.new(name, width, height, alpha=True, float_buffer=is_float)
    image.colorspace_settings.name = space
    image.pixels.foreach_set(np.float32(pixels).ravel())
    image.pack()
    return image


def pixels_of(image):
    return np.array(image.pixels[:], np.float32).reshape(image.size[1], image.size[0], 4)


def add_material(obj, image, normal_image=None, name="Material"):
    """Its Image Texture nodes are called "Colour" and "Normal"."""
    material = bpy.data.materials.new(name)
    if bpy.app.version < (5, 0):
        material.use_nodes = True
    tree, shader = material.node_tree, material.node_tree.nodes["Principled BSDF"]
    node = add_node(tree, "TexImage", name="Colour", image=image)
    tree.links.new(node.outputs["Color"], shader.inputs["Base Color"])
    if normal_image is not None:
        node = add_node(tree, "TexImage", name="Normal", image=normal_image)
        bump = add_node(tree, "NormalMap")
        tree.links.new(node.outputs["Color"], bump.inputs["Color"])
        tree.links.new(bump.outputs["Normal"], shader.inputs["Normal"])
    obj.data.materials.append(material)
    return material


def add_node(tree, kind, **properties):
    node = tree.nodes.new(f"ShaderNode{kind}")
    for name, value in properties.items():
        setattr(node, name, value)
    return node


def add_dome(name="Dome", mirrored=False):
    """A smooth dome whose UVs are sheared and turned; if `mirrored`, one half lies on the other."""
    points, faces = meshes.grid(12, 12, quads=True)
    x, y = (2 * (each - each.min()) / np.ptp(each) - 1 for each in points.T[:2])
    u = np.abs(x) if mirrored else x
    uv = 0.5 + np.column_stack([0.25 * u + 0.2 * y, -0.25 * u + 0.15 * y])
    obj = scene.add_object(np.column_stack([x, y, -0.3 * (x * x + y * y)]), faces, name, uv)
    obj.data.shade_smooth()
    return obj


def look(obj, probe, size=48, normals=False):
    """(p, 3) the base colour in sRGB levels, or the shading normal, at the texels of UVs (c, 2)."""
    scene.select_only(obj)
    layers, settings = obj.data.uv_layers, bpy.context.scene
    active, layer = layers.active.name, layers.new(name="Probe", do_init=False)
    layer.uv.foreach_set("vector", np.float32(probe).ravel())
    target = bpy.data.images.new("Probe", size, size, alpha=True, float_buffer=True, is_data=True)
    target.generated_color = 0, 0, 0, 0
    trees = {slot.material.node_tree for slot in obj.material_slots}
    nodes = [add_node(tree, "TexImage", image=target) for tree in trees]
    for node in nodes:
        node.id_data.nodes.active = node
    settings.render.engine, settings.cycles.samples = "CYCLES", 1
    kind = {"type": "NORMAL", "normal_space": "OBJECT"} if normals else {"type": "DIFFUSE"}
    bpy.ops.object.bake(**kind, pass_filter={"COLOR"}, uv_layer="Probe", margin=0, use_clear=False)
    pixels = pixels_of(target)
    for node in nodes:
        node.id_data.nodes.remove(node)
    bpy.data.images.remove(target)
    layers.remove(layers["Probe"])
    layers.active = layers[active]
    values = pixels[pixels[..., 3] > 0][:, :3].clip(0)
    if normals:
        return 2 * values - 1
    return 255 * np.where(values > 0.0031308, 1.055 * values ** (1 / 2.4) - 0.055, 12.92 * values)


def colour_error(before, after):
    """The 95th percentile, in levels of 255, of the channel that differs most."""
    return np.percentile(np.abs(before - after).max(axis=1), 95)


def normal_error(before, after):
    """The 95th percentile, in degrees."""
    sines, cosines = np.linalg.norm(np.cross(before, after), axis=1), (before * after).sum(axis=1)
    return np.degrees(np.percentile(np.arctan2(sines, cosines), 95))


def uvs_of(obj, name):
    """(c, 2) one of its UV maps."""
    values = np.empty((len(obj.data.loops), 2), np.float32)
    obj.data.uv_layers[name].uv.foreach_get("vector", values.ravel())
    return values
