"""Arrays to Blender objects and back, independent of the add-on's own bridge."""

from contextlib import contextmanager

import bpy
import numpy as np


def reset():
    """Start an empty file. Add-ons stay as they are."""
    bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)


def add_object(vertices, faces, name="Mesh", uv=None, seams=()):
    """A new mesh object, selected and active. `uv` is (n, 2); `seams` are pairs of vertices."""
    vertices = np.asarray(vertices, dtype=float)
    mesh = bpy.data.meshes.new(name)
    padded = np.pad(vertices, ((0, 0), (0, 3 - vertices.shape[1])))
    mesh.from_pydata(padded.tolist(), [], [[int(corner) for corner in face] for face in faces])
    if uv is not None:
        corner_uv = np.asarray(uv, dtype=np.float32)[_read(mesh.loops, "vertex_index", np.int32)]
        mesh.uv_layers.new().uv.foreach_set("vector", corner_uv.ravel())
    if wanted := {frozenset(map(int, pair)) for pair in seams}:
        for edge in mesh.edges:
            edge.use_seam = frozenset(edge.vertices) in wanted
    obj = bpy.data.objects.new(name, mesh)
    bpy.context.scene.collection.objects.link(obj)
    obj.select_set(True)
    bpy.context.view_layer.objects.active = obj
    return obj


def select_only(*objects):
    """Select just these, and make the first active."""
    for obj in bpy.context.view_layer.objects:
        obj.select_set(obj in objects)
    bpy.context.view_layer.objects.active = objects[0]


def positions(obj, evaluated=False):
    """Local vertex positions (n, 3); `evaluated` gives them after shape keys and modifiers."""
    with _object_mode():
        if evaluated:
            obj = obj.evaluated_get(bpy.context.evaluated_depsgraph_get())
        return _read(obj.data.vertices, "co", np.float32, 3).astype(float)


def triangles(obj):
    """Blender's own triangles, as vertices (m, 3)."""
    with _object_mode():
        return _read(obj.data.loop_triangles, "vertices", np.int32, 3).astype(np.int64)


def triangle_uvs(obj):
    """The active UV map on Blender's own triangles, (m, 3, 2)."""
    with _object_mode():
        return corner_uvs(obj)[_read(obj.data.loop_triangles, "loops", np.int32, 3)]


def corner_uvs(obj):
    """The active UV map as it is stored: float32 (corners, 2)."""
    with _object_mode():
        return _read(obj.data.uv_layers.active.uv, "vector", np.float32, 2)


def uv_map(obj):
    """`(rest, faces, uv)` in world space, split wherever the UVs differ: what `maps` measures."""
    with _object_mode():
        vertex = _read(obj.data.loops, "vertex_index", np.int32)
        corners = _read(obj.data.loop_triangles, "loops", np.int32, 3)
        uv = corner_uvs(obj).astype(float)
        matrix = np.array(obj.matrix_world)
        world = positions(obj) @ matrix[:3, :3].T + matrix[:3, 3]
    keys = np.column_stack([vertex, uv])
    _, first, inverse = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    return world[vertex[first]], inverse.ravel()[corners], uv[first]


def uv_areas(obj):
    """The signed UV area of each triangle (m,): all positive when the map is flip-free."""
    _, faces, uv = uv_map(obj)
    a, b = uv[faces[:, 1]] - uv[faces[:, 0]], uv[faces[:, 2]] - uv[faces[:, 0]]
    return (a[:, 0] * b[:, 1] - a[:, 1] * b[:, 0]) / 2


def _read(collection, field, dtype, width=1):
    values = np.empty(len(collection) * width, dtype=dtype)
    collection.foreach_get(field, values)
    return values if width == 1 else values.reshape(-1, width)


@contextmanager
def _object_mode():
    editing = bpy.context.mode == "EDIT_MESH"
    if editing:
        bpy.ops.object.mode_set(mode="OBJECT")
    try:
        yield
    finally:
        if editing:
            bpy.ops.object.mode_set(mode="EDIT")
