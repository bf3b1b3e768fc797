"""Draws a deformation's distortion, and the proxy's wireframe, over bound meshes."""

from collections.abc import Callable
from typing import Any

import bpy
from bpy.app.handlers import persistent
from bpy.types import Context, Depsgraph, Object, Scene, SpaceView3D

from ...bridge.deform import record, rig
from ...solver.errors import UserError
from ..underlay import COVERING_OPACITY, beneath_overlays

WIRE_COLOUR = 0.9, 0.9, 0.9, 0.3
# The symmetric Dirichlet energy of a surface stretched along one axis by 1, 1.1, 1.33 and 2.
STOPS = (
    (1.0, (0.16, 0.27, 0.67), "None"),
    (1.01, (0.10, 0.62, 0.70), "10% stretch"),
    (1.085, (0.45, 0.80, 0.35), "33%"),
    (1.56, (1.00, 0.92, 0.20), "100% or more"),
)

_batches: dict[tuple[int, str], Any] = {}  # by object and overlay, until its geometry changes


def _bound_objects(context: Context) -> list[Object]:
    is_shown = context.space_data.overlay.show_overlays
    if not is_shown or not any(map(record.is_bound, bpy.data.meshes)):
        return []
    return [
        o for o in context.visible_objects if o.type == "MESH" and record.is_bound(record.home(o))
    ]


def _cached(obj: Object, make: Callable[[Object], Any]) -> Any:
    """The result of `make`, cached. None for an unusable binding; the panel says why."""
    key = obj.session_uid, make.__name__
    if key not in _batches:
        try:
            _batches[key] = None if record.is_stale(obj) else make(obj)
        except UserError:
            _batches[key] = None
    return _batches[key]


def _scale() -> Any:
    from ..legend import ColourScale

    return ColourScale("Deformation", STOPS)


def _make_overlay(obj: Object) -> Any:
    from ...bridge.deform.overlay_data import read_distortion
    from ..mesh_overlay import MeshOverlay

    points, distortion, flipped = read_distortion(obj, bpy.context.view_layer.depsgraph)
    colours = _scale().colours(distortion.ravel(), flipped.repeat(3))
    return MeshOverlay(points, colours.reshape(-1, 3, 4))


def _make_wireframe(obj: Object) -> Any:
    import gpu
    from gpu_extras.batch import batch_for_shader

    from ...bridge.deform.overlay_data import read_wireframe

    nodes, edges = read_wireframe(obj)
    shader = gpu.shader.from_builtin("UNIFORM_COLOR")
    return batch_for_shader(shader, "LINES", {"pos": nodes.astype("f")}, indices=edges.astype("i"))


def _draw_wireframe(obj: Object, wireframe: Any) -> None:
    import gpu

    shader = gpu.shader.from_builtin("UNIFORM_COLOR")
    gpu.state.blend_set("ALPHA")
    gpu.state.depth_test_set("LESS_EQUAL")
    with gpu.matrix.push_pop():
        gpu.matrix.multiply_matrix(obj.matrix_world)
        shader.uniform_float("color", WIRE_COLOUR)
        wireframe.draw(shader)
    gpu.state.depth_test_set("NONE")
    gpu.state.blend_set("NONE")


def _shows_proxy(obj: Object) -> bool:
    """Not while a bake plays, since a bake stores no proxy for its frames."""
    settings = obj.flipfree_rig
    return settings.show_proxy and (settings.live or not rig.is_baked(obj))


def _draw_meshes() -> None:
    context = bpy.context
    preview = context.window_manager.flipfree_preview
    for obj in _bound_objects(context):
        if preview.deformation and (overlay := _cached(obj, _make_overlay)):
            with beneath_overlays(context) as is_beneath:
                overlay.draw(obj.matrix_world, opacity=1.0 if is_beneath else COVERING_OPACITY)
        if _shows_proxy(obj) and (wireframe := _cached(obj, _make_wireframe)):
            _draw_wireframe(obj, wireframe)


def _draw_legend() -> None:
    context = bpy.context
    preview = context.window_manager.flipfree_preview
    if preview.deformation and preview.mode == "OFF" and _bound_objects(context):
        _scale().draw_legend(context)


@persistent
def _updated(scene: Scene, depsgraph: Depsgraph) -> None:
    if _batches and depsgraph.mode == "VIEWPORT":
        changed = {each.id.original.session_uid for each in depsgraph.updates}
        for key in [key for key in _batches if key[0] in changed]:
            del _batches[key]


@persistent
def _clear_cache(*_: Any) -> None:
    _batches.clear()


DRAWINGS = [(SpaceView3D, _draw_meshes, "POST_VIEW"), (SpaceView3D, _draw_legend, "POST_PIXEL")]

HANDLERS = {
    "depsgraph_update_post": _updated,
    "frame_change_post": _updated,
    "undo_post": _clear_cache,
    "redo_post": _clear_cache,
    "load_pre": _clear_cache,
}
unregister = _clear_cache
