"""The UV panels appear twice: in the sidebar of the 3D View, and in that of the UV Editor."""

from bpy.types import Context, Panel

from . import TAB

_SPACES = {"3d": "VIEW_3D", "uv": "IMAGE_EDITOR"}


def in_both_editors(name: str, body: type, parent: str | None = None) -> list[type]:
    """The panels `FLIPFREE_PT_<name>_3d` and `_uv`, from a class with `bl_label` and `draw`.

    With the name of a `parent` they are its sub-panels, closed at first.
    """
    panels = []
    for suffix, space in _SPACES.items():
        members: dict[str, object] = {
            "bl_space_type": space,
            "bl_region_type": "UI",
            "bl_category": TAB,
        }
        if parent is None:
            members["poll"] = classmethod(_suits_editor)
        else:
            members["bl_parent_id"] = f"FLIPFREE_PT_{parent}_{suffix}"
            members["bl_options"] = {"DEFAULT_CLOSED"}
        panels.append(type(f"FLIPFREE_PT_{name}_{suffix}", (body, Panel), members))
    return panels


def _suits_editor(cls: type, context: Context) -> bool:
    return context.space_data.type == "VIEW_3D" or context.space_data.mode == "UV"
