"""The UV panels appear twice: in the sidebar of the 3D View, and in that of the UV Editor."""

from bpy.types import Context, Panel

from . import TAB

_SPACES = {"3d": "VIEW_3D", "uv": "IMAGE_EDITOR"}


def in_both_editors(name: str, body: type, parent: str | None = None) -> list[type]:
    """The panels `FLIPFREE_PT_<name>_3d` and `_uv`, from a class with `bl_label` and `draw`.

    With the name of a `parent` they are its sub-panels. They are closed at first, unless the class
    has `bl_options`.
    """
    panels = []
    for suffix, space in _SPACES.items():
        members: dict[str, object] = {
            "bl_space_type": space,
            "bl_region_type": "UI",
            "bl_category": TAB,
            "bl_options": getattr(body, "bl_options", {"DEFAULT_CLOSED"}),
        }
        if parent is not None:
            members["bl_parent_id"] = f"FLIPFREE_PT_{parent}_{suffix}"
        elif not hasattr(body, "poll"):
            members["poll"] = classmethod(lambda cls, context: is_for_uvs(context))
        panels.append(type(f"FLIPFREE_PT_{name}_{suffix}", (body, Panel), members))
    return panels


def is_for_uvs(context: Context) -> bool:
    """Whether the editor is the 3D View or the UV Editor, and not the Image Editor."""
    return bool(context.space_data.type == "VIEW_3D" or context.space_data.mode == "UV")
