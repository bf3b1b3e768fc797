"""Drawing primitives in one colour, for the overlays. Call it only while Blender draws."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

LINE_BIAS = 2e-3  # how far lines are drawn in front of their surface, as a fraction of its distance


@contextmanager
def on_surface(world: Any) -> Iterator[None]:
    """Draw in an object's space, hidden by what is in front but not by its own surface."""
    import bpy
    import gpu

    projection = gpu.matrix.get_projection_matrix().copy()
    if projection[3][3] == 0:
        projection[2][3] *= 1 + LINE_BIAS
    else:
        projection[2][3] += LINE_BIAS * bpy.context.region_data.view_distance * projection[2][2]
    with gpu.matrix.push_pop(), gpu.matrix.push_pop_projection():
        gpu.matrix.load_projection_matrix(projection)
        gpu.matrix.multiply_matrix(world)
        gpu.state.depth_test_set("LESS_EQUAL")
        yield
        gpu.state.depth_test_set("NONE")


def draw_uniform(kind: str, points: Any, colour: tuple[float, ...], width: float = 0.0) -> None:
    """Blend a GPU primitive such as "TRIS" into the region. Lines may have a width in pixels."""
    import gpu
    from gpu_extras.batch import batch_for_shader

    shader = gpu.shader.from_builtin("POLYLINE_UNIFORM_COLOR" if width else "UNIFORM_COLOR")
    shader.bind()
    shader.uniform_float("color", colour)
    if width:
        shader.uniform_float("viewportSize", gpu.state.viewport_get()[2:])
        shader.uniform_float("lineWidth", width)
    gpu.state.blend_set("ALPHA")
    batch_for_shader(shader, kind, {"pos": points}).draw(shader)
    gpu.state.blend_set("NONE")
