"""The demo's models: a body and a hard surface. Each is added to the scene with no seams or UVs."""

from tests.support import scene, shared

# isort: split
import bpy
import numpy as np

# Each joint of half a figure: its parent, its position and its radius.
_JOINTS = (
    (-1, (0, 0, 1.0), 0.15), (0, (0, 0, 1.2), 0.13), (1, (0, 0, 1.4), 0.16),
    (2, (0, 0, 1.57), 0.05), (3, (0, 0, 1.66), 0.11), (4, (0, 0, 1.82), 0.11),
    (2, (0.24, 0, 1.44), 0.06), (6, (0.48, 0.02, 1.3), 0.045), (7, (0.68, 0, 1.17), 0.03),
    (8, (0.8, 0, 1.09), 0.055), (0, (0.11, 0, 0.82), 0.085), (10, (0.14, -0.02, 0.5), 0.06),
    (11, (0.16, 0.02, 0.1), 0.04), (12, (0.17, -0.16, 0.04), 0.05),
)  # fmt: skip


def add_body() -> bpy.types.Object:
    """MakeHuman's body, if ../shared has it; or else a figure from the Skin modifier."""
    if (found := _add_shared("body")) is not None:
        return found
    parents, points, radii = (np.array(column) for column in zip(*_JOINTS, strict=True))
    obj = scene.add_object(points, [])
    obj.data.edges.add(len(points) - 1)
    edges = np.column_stack([parents, range(len(points))])[1:]
    obj.data.edges.foreach_set("vertices", edges.astype(np.int32).ravel())
    obj.modifiers.new("Mirror", "MIRROR")
    obj.modifiers.new("Skin", "SKIN")
    obj.modifiers.new("Smooth", "SUBSURF").levels = 3
    obj.data.skin_vertices[0].data.foreach_set("radius", np.repeat(radii, 2).astype(np.float32))
    return _applied(obj)


def add_hard_surface() -> bpy.types.Object:
    """Microsoft's lantern, if ../shared has it; or else a drilled block with a boss."""
    if (found := _add_shared("lantern")) is not None:
        return found
    tools = []
    for radius, depth, x, z in (
        (0.55, 0.9, 0, 0.5),
        (0.3, 3, 0, 0),
        (0.2, 3, 1.1, 0),
        (0.2, 3, -1.1, 0),
    ):
        bpy.ops.mesh.primitive_cylinder_add(radius=radius, depth=depth, location=(x, 0, z))
        tools.append(bpy.context.object)
    bpy.ops.mesh.primitive_cube_add(scale=(1.5, 0.8, 0.25), calc_uvs=False)
    block = bpy.context.object
    for tool in tools:
        modifier = block.modifiers.new("Boolean", "BOOLEAN")
        modifier.object, modifier.operation = tool, "UNION" if tool == tools[0] else "DIFFERENCE"
    _applied(block)
    bpy.data.batch_remove(tools)
    return block


def add_monkey(levels: int = 2) -> bpy.types.Object:
    """Suzanne, smoothed."""
    bpy.ops.mesh.primitive_monkey_add(calc_uvs=False)
    bpy.context.object.modifiers.new("Smooth", "SUBSURF").levels = levels
    return _applied(bpy.context.object)


def _add_shared(name: str) -> bpy.types.Object | None:
    if not (shared.FOLDER / "meshes" / "layouts" / f"{name}.npz").exists():
        return None
    model = shared.model(name)
    scene.select_only(obj := scene.add_object(model.vertices, model.faces))
    return obj


def _applied(obj: bpy.types.Object) -> bpy.types.Object:
    scene.select_only(obj)
    bpy.ops.object.convert(target="MESH")
    return obj
