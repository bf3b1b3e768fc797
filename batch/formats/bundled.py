"""The libraries that come with Blender, and that pip can also install."""

import importlib.util


def is_importable(name: str) -> bool:
    """Whether a library can be imported, after loading Blender if only that may have it."""
    if importlib.util.find_spec(name) is None and importlib.util.find_spec("bpy") is not None:
        import bpy

        if hasattr(bpy.utils, "expose_bundled_modules"):  # for bpy as a Python module
            bpy.utils.expose_bundled_modules()
    return importlib.util.find_spec(name) is not None
