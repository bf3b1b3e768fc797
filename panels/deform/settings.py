"""What an object remembers of its deformation: the tools' options, its handles and its bake."""

from bpy.props import (
    PointerProperty,
    StringProperty,
)
from bpy.types import Object, PropertyGroup


class FLIPFREE_PG_rig(PropertyGroup):
    stiffness_group: StringProperty(
        name="Stiffness",
        description="Vertex group that says what stays rigid (weight 1) and what gives (weight 0)",
    )


CLASSES = [FLIPFREE_PG_rig]


def register() -> None:
    Object.flipfree_rig = PointerProperty(type=FLIPFREE_PG_rig)


def unregister() -> None:
    del Object.flipfree_rig
