"""The demo's models: a body and a hard surface. Each is added to the scene with no seams or UVs."""

from tests.support import generated, scene, shared

# isort: split
import bpy


def add_body() -> bpy.types.Object:
    """MakeHuman's body, if ../shared has it; or else a figure from the Skin modifier."""
    return _add_shared("body") or generated.add_figure()


def add_hard_surface() -> bpy.types.Object:
    """Microsoft's lantern, if ../shared has it; or else a drilled block with a boss."""
    return _add_shared("lantern") or generated.add_block()


def _add_shared(name: str) -> bpy.types.Object | None:
    if not (shared.FOLDER / "meshes" / "layouts" / f"{name}.npz").exists():
        return None
    model = shared.model(name)
    scene.select_only(obj := scene.add_object(model.vertices, model.faces))
    return obj
