"""Draw an editor's overlays with no window, and read the pixels.

A render engine that asks for one has a GPU context while it renders. The editor that the handlers
look at is a real one of the startup file's screen, which is never shown.
"""

import bpy
import gpu
import numpy as np
from mathutils import Matrix

SIZE = 400


def picture(
    module, editor, low=(0, 0), high=(1, 1), stages=("POST_VIEW", "POST_PIXEL"), corner="left"
):
    """(SIZE, SIZE, 4) bytes, bottom row first: a module's `DRAWINGS` in "VIEW_3D" or "UV".

    The view is from above, of the square between `low` and `high`. What is drawn in pixels is
    seen from the `corner`, "left" or "right", at the bottom of the region.
    """
    window = bpy.context.window_manager.windows[0]
    area = max(window.screen.areas, key=lambda each: each.width * each.height)
    area.ui_type = editor
    region = next(each for each in area.regions if each.type == "WINDOW")
    left = region.width - SIZE if corner == "right" else 0
    views = {
        "POST_VIEW": _orthographic(low, high),
        "POST_PIXEL": _orthographic((left, 0), (left + SIZE, SIZE)),
    }
    outcome = []

    def draw():
        target = gpu.types.GPUOffScreen(SIZE, SIZE)
        with target.bind(), bpy.context.temp_override(window=window, area=area, region=region):
            frame = gpu.state.active_framebuffer_get()
            frame.clear(color=(0, 0, 0, 0), depth=1.0)
            for space, handler, stage in module.DRAWINGS:
                if isinstance(area.spaces.active, space) and stage in stages:
                    gpu.matrix.load_identity()
                    gpu.matrix.load_projection_matrix(views[stage])
                    handler()
            pixels = np.array(frame.read_color(0, 0, SIZE, SIZE, 4, 0, "UBYTE").to_list())
        target.free()
        return pixels

    class Engine(bpy.types.RenderEngine):
        bl_idname = bl_label = "OFFSCREEN"
        bl_use_gpu_context = True

        def render(self, depsgraph):
            try:
                outcome.append(draw())
            except Exception as error:  # Blender would only print it
                outcome.append(error)

    bpy.utils.register_class(Engine)
    scene = bpy.data.scenes.new("Offscreen")
    try:
        scene.camera = bpy.data.objects.new("Camera", bpy.data.cameras.new("Camera"))
        scene.collection.objects.link(scene.camera)
        scene.render.engine, scene.render.resolution_percentage = "OFFSCREEN", 1
        bpy.ops.render.render(scene=scene.name)
    finally:
        bpy.data.batch_remove([scene.camera.data, scene.camera, scene])
        bpy.utils.unregister_class(Engine)
    (pixels,) = outcome
    if isinstance(pixels, Exception):
        raise pixels
    return pixels


def at(pixels, point, low=(0, 0), high=(1, 1)):
    """The colour at a point of the view."""
    x, y = (np.subtract(point[:2], low) / np.subtract(high, low) * SIZE).astype(int)
    return pixels[y, x]


def _orthographic(low, high):
    middle, half = np.add(low, high) / 2, np.subtract(high, low) / 2
    return Matrix.Diagonal((*(1 / half), -0.01, 1)) @ Matrix.Translation((*-middle, 0))
