"""The deformation tools' property groups, and the properties that operators share with them.

`Object.flipfree_rig` is saved in the .blend; `WindowManager.flipfree_volumes` lasts for a session.

Beside the panel's options, `flipfree_rig` holds:

- `format`: 3 once a handle has a reach, or there is a `stand_in`; else 2 once an Empty has been
  given the constraint "Flip-Free Skinning"; otherwise 1
- `handles[i].target`, `.bone`, `.mute`: what drives the handle, and whether it is muted
- `handles[i].region`: the name of a boolean vertex attribute, `.flipfree_handle_1` and so on
- `handles[i].offset`: 4×4: from the rest shape to the driver's own space
- `handles[i].owns_target`: whether the add-on made the Empty
- `handles[i].reach` and the options after it: format 3; by default they have no effect
- `chosen_reach`: the object's Reach, or -1 until it is set
- `stand_in`: format 3: for an override, a local object with one loose vertex for each of the
  mesh's. It has the binding, the regions, the fields below, and shape keys that hold offsets
- `live_key`, `baked_keys`, `baked_modifier`: the names of what the add-on added; renamed, it
  becomes the artist's
- `added_basis`: whether the add-on made the basis key
"""

from typing import Any

import bpy
from bpy.props import (
    BoolProperty,
    CollectionProperty,
    EnumProperty,
    FloatProperty,
    FloatVectorProperty,
    IntProperty,
    PointerProperty,
    StringProperty,
)
from bpy.types import Context, Object, PropertyGroup, WindowManager

from ...solver.defaults import DEFAULT_LOOSENESS, DEFAULT_RESOLUTION
from . import rig

# The options of a path that may start with "//", which Blender wants declared since 4.5.
RELATIVE = {"PATH_SUPPORTS_BLEND_RELATIVE"} if bpy.app.version >= (4, 5) else set()
RESOLUTION: dict[str, Any] = {
    "name": "Resolution",
    "description": "How fine the proxy is. Higher follows thin parts better, and is slower",
    "default": DEFAULT_RESOLUTION,
    "min": 2,
    "max": 40,
    "soft_max": 24,
}
PIN_GROUP = {
    "name": "Pins",
    "description": "Vertex group that stays where it now is. If empty, the selected vertices",
}
NEW_KEY = {
    "name": "New Shape Key",
    "description": "Put the result in a new shape key, and leave the basis at rest",
}
STORAGE: dict[str, Any] = {
    "name": "Store As",
    "items": [
        ("SHAPE_KEYS", "Shape Keys", "One keyframed shape key a frame, inside the .blend"),
        ("MESH_CACHE", "Mesh Cache", "A .pc2 file, and a Mesh Cache modifier that plays it"),
    ],
}
FILEPATH: dict[str, Any] = {
    "name": "File",
    "description": "The .pc2 file to write. If empty, one beside the .blend, named as the object",
    "subtype": "FILE_PATH",
}
DRIVER: dict[str, Any] = {
    "name": "Driver",
    "description": "What turns the key on",
    "items": [
        ("AUTO", "Rotation", "The joint's bend and twist together: 0 at rest, 1 in this pose"),
        ("BEND", "Bend", "Only the joint's bend"),
        ("TWIST", "Twist", "Only the bone's twist about its own length"),
        ("NONE", "None", "No driver: the key is left on, for you to drive or animate"),
    ],
}
SCOPE: dict[str, Any] = {
    "name": "Correct",
    "description": "Which poses get keys",
    "items": [
        ("POSE", "This Pose", "One key for each joint that is turned"),
        ("RANGE", "Range", "Several keys for each joint, on its way from rest to this pose"),
        ("ACTION", "Action", "Keys for the rotations that the joints go through in the action"),
    ],
}
CONTACT: dict[str, Any] = {
    "name": "Contact",
    "description": "Where the surface meets itself, press it flat instead of passing through",
}
MIRROR: dict[str, Any] = {
    "name": "Mirror",
    "description": "Add the mirror image of each key too, for the bone on the other side",
}
BONE: dict[str, Any] = {
    "name": "Bone",
    "description": "Correct only the joint at the head of this bone. If empty, all that are turned",
}
REACH: dict[str, Any] = {
    "name": "Reach",
    "description": "How far along the surface the mesh gives. At 0, the whole mesh follows",
    "min": 0.0,
    "soft_max": 10.0,
    "step": 1,
    "precision": 3,
    "subtype": "DISTANCE",
}
TARGET = {"name": "Target", "description": "A posed copy of the active mesh, with its topology"}
BODY_TARGET = {
    "name": "Target Body",
    "description": "Another body with the active one's vertices. If empty, each of its shape keys",
}
LOOSENESS: dict[str, Any] = {
    "name": "Looseness",
    "description": "At 0, cloth follows every bulge of the skin. At 1, it keeps its own shape",
    "default": DEFAULT_LOOSENESS,
    "min": 0.0,
    "max": 1.0,
    "subtype": "FACTOR",
}
CLEARANCE: dict[str, Any] = {
    "name": "Clearance",
    "description": "The least distance between the cloth and the skin",
    "default": 0.003,
    "min": 0.0,
    "soft_max": 0.05,
    "step": 0.1,
    "precision": 4,
    "subtype": "DISTANCE",
}


def _changed(settings: PropertyGroup, context: Context) -> None:
    settings.id_data.update_tag()


def _live_changed(settings: PropertyGroup, context: Context) -> None:
    rig.show_live_or_bake(settings.id_data)
    _changed(settings, context)


def _tweak_changed(handle: PropertyGroup, context: Context) -> None:
    """An older release would move the whole mesh by such a handle, so it must refuse it."""
    if handle.reach or handle.use_frames or handle.obstacle is not None:
        settings = handle.id_data.flipfree_rig
        settings.format = max(settings.format, rig.FORMAT)
    _changed(handle, context)


def _get_reach(settings: PropertyGroup) -> float:
    is_chosen = settings.chosen_reach >= 0
    return settings.chosen_reach if is_chosen else rig.default_reach(settings.id_data)


def _set_reach(settings: PropertyGroup, reach: float) -> None:
    settings.chosen_reach = reach


def _overridable(group: type[PropertyGroup]) -> type[PropertyGroup]:
    """Let a library override keep its own value of every property of the group."""
    for each in group.__annotations__.values():
        each.keywords.setdefault("override", {"LIBRARY_OVERRIDABLE"})
    return group


_TWEAK: dict[str, Any] = {"options": set(), "update": _tweak_changed}


@_overridable
class FLIPFREE_PG_handle(PropertyGroup):
    target: PointerProperty(
        type=Object, name="Object", description="What moves the handle", update=_changed
    )
    bone: StringProperty(name="Bone", description="The bone that moves it", update=_changed)
    mute: BoolProperty(
        name="Mute", description="Let go of the vertices for now", options=set(), update=_changed
    )
    region: StringProperty()  # the boolean attribute that marks its vertices
    offset: FloatVectorProperty(size=16)  # a 4×4 matrix, row by row
    owns_target: BoolProperty()  # whether the add-on made the Empty

    reach: FloatProperty(**REACH, **_TWEAK)
    use_frames: BoolProperty(
        name="Limit to Frames", description="Act only over a range of frames", **_TWEAK
    )
    frame_start: IntProperty(
        name="Start", description="First frame with the full effect", default=1, **_TWEAK
    )
    frame_end: IntProperty(
        name="End", description="Last frame with the full effect", default=1, **_TWEAK
    )
    ease_in: IntProperty(
        name="Ease In",
        description="Frames to fade in over, before the start",
        default=5,
        min=0,
        **_TWEAK,
    )
    ease_out: IntProperty(
        name="Ease Out",
        description="Frames to fade out over, after the end",
        default=5,
        min=0,
        **_TWEAK,
    )
    obstacle: PointerProperty(
        type=Object,
        name="Press Against",
        description="A mesh that the skin within reach is pressed flat by. It may be this one",
        poll=lambda handle, obj: obj.type == "MESH" and bool(obj.users_collection),
        update=_tweak_changed,
    )


class FLIPFREE_PG_name(PropertyGroup):
    name: StringProperty()  # that of a bare PropertyGroup is read-only from Blender 5.3


@_overridable
class FLIPFREE_PG_rig(PropertyGroup):
    format: IntProperty(default=1)

    proxy: EnumProperty(
        name="Proxy",
        description="Where the tetrahedra that carry the mesh come from",
        items=[
            ("AUTO", "Automatic", "Build them around the mesh"),
            ("CAGE", "Cage", "Fill a closed mesh object of your own"),
            ("FILE", "File", "Read them from a MEDIT .mesh file"),
        ],
        options=set(),
    )
    resolution: IntProperty(**RESOLUTION, options=set())
    cage: PointerProperty(
        type=Object,
        name="Cage",
        description="A closed mesh around this one",
        poll=lambda settings, obj: obj.type == "MESH" and obj != settings.id_data,
    )
    tet_file: StringProperty(
        name="File",
        description="A MEDIT .mesh file, in the object's own coordinates",
        subtype="FILE_PATH",
        options=RELATIVE,
    )
    show_proxy: BoolProperty(
        name="Show Proxy", description="Draw the proxy as a wireframe", options=set()
    )

    pin_group: StringProperty(**PIN_GROUP)
    new_key: BoolProperty(**NEW_KEY, options=set())
    stiffness_group: StringProperty(
        name="Stiffness",
        description="Vertex group that says what stays rigid (weight 1) and what gives (weight 0)",
        update=_changed,
    )
    stiff_bones: BoolProperty(
        name="Stiff Bones",
        description="Keep the flesh of each bone of the armature stiff, so limbs bend at joints",
        options=set(),
        update=_changed,
    )
    rigid_parts: BoolProperty(
        name="Rigid Small Parts",
        description="With no Stiffness group, small separate parts such as buckles stay rigid",
        default=True,
        options=set(),
        update=_changed,
    )
    reach: FloatProperty(**REACH, options=set(), get=_get_reach, set=_set_reach)
    chosen_reach: FloatProperty(default=-1.0)  # negative until the artist has set `reach`
    contact: BoolProperty(**CONTACT, options=set())
    leader: PointerProperty(type=Object)  # the mesh that this one was bound along with

    handles: CollectionProperty(
        type=FLIPFREE_PG_handle, override={"LIBRARY_OVERRIDABLE", "USE_INSERTION"}
    )
    active_handle: IntProperty(name="Handle", min=0, options=set())
    armature: PointerProperty(
        type=Object,
        name="Handle Rig",
        description="To drive a new handle by a bone instead of an Empty, the bone's armature",
        poll=lambda settings, obj: obj.type == "ARMATURE",
    )
    bone: StringProperty(name="Bone", description="The bone that drives a new handle")
    live: BoolProperty(
        name="Live",
        description="Update the mesh as its handles move. While this is on, a bake is muted",
        default=True,
        options=set(),
        update=_live_changed,
    )

    use_range: BoolProperty(
        name="Custom Range", description="Bake other frames than the scene's", options=set()
    )
    frame_start: IntProperty(name="Start", description="First frame", default=1, options=set())
    frame_end: IntProperty(name="End", description="Last frame", default=250, options=set())
    storage: EnumProperty(**STORAGE, options=set())
    cache_file: StringProperty(**FILEPATH, options=RELATIVE)

    stand_in: PointerProperty(type=Object)  # of an override; the names below are then its own

    # What the add-on has added to the object, by name.
    live_key: StringProperty()
    baked_keys: CollectionProperty(type=FLIPFREE_PG_name)
    baked_modifier: StringProperty()
    added_basis: BoolProperty()


class FLIPFREE_PG_volumes(PropertyGroup):
    scope: EnumProperty(**SCOPE)
    driver: EnumProperty(**DRIVER)
    contact: BoolProperty(**CONTACT, default=True)
    mirror: BoolProperty(**MIRROR)
    bone: StringProperty(**BONE)
    target: StringProperty(**TARGET)
    joint_resolution: IntProperty(**RESOLUTION)
    map_resolution: IntProperty(**RESOLUTION)
    body_target: StringProperty(**BODY_TARGET)
    looseness: FloatProperty(**LOOSENESS)
    clearance: FloatProperty(**CLEARANCE)


CLASSES = [FLIPFREE_PG_handle, FLIPFREE_PG_name, FLIPFREE_PG_rig, FLIPFREE_PG_volumes]
PROPERTIES = [
    (Object, "flipfree_rig", FLIPFREE_PG_rig),
    (WindowManager, "flipfree_volumes", FLIPFREE_PG_volumes),
]
