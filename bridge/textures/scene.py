"""What depends on a UV map outside its mesh's materials: modifiers, hair and other objects."""

from collections.abc import Callable, Iterator
from functools import cached_property, partial
from typing import Any, NamedTuple

import bpy
import numpy as np
from bpy.types import ID, Collection, Curves, Material, Modifier, NodeTree, Object

from ..objects import stored_mesh
from ..uv.maps import rendered_map
from ..uv.materials import slot_indices
from . import geometry_nodes
from .animation import animated_parts
from .graph import MaterialGraph
from .uses import UseFinder

# These carry the UVs along or ignore them, unless one of their settings says otherwise.
_UNDERSTOOD = """
    ARMATURE ARRAY BEVEL BUILD CAST CLOTH COLLISION CORRECTIVE_SMOOTH CURVE DATA_TRANSFER DECIMATE
    DISPLACE DYNAMIC_PAINT EDGE_SPLIT EXPLODE FLUID HOOK LAPLACIANDEFORM LAPLACIANSMOOTH LATTICE
    MASK MESH_CACHE MESH_DEFORM MESH_SEQUENCE_CACHE MIRROR MULTIRES NODES NORMAL_EDIT
    PARTICLE_INSTANCE PARTICLE_SYSTEM REMESH SHRINKWRAP SIMPLE_DEFORM SKIN SMOOTH SOFT_BODY SOLIDIFY
    SUBSURF SURFACE SURFACE_DEFORM TRIANGULATE UV_PROJECT UV_WARP VERTEX_WEIGHT_EDIT
    VERTEX_WEIGHT_MIX VERTEX_WEIGHT_PROXIMITY VOLUME_TO_MESH WARP WAVE WEIGHTED_NORMAL WELD
    WIREFRAME
""".split()  # noqa: SIM905 (a list would take a line for each)
_MOVE_ALL_MAPS = "use_mirror_u", "use_mirror_v", "offset_u", "offset_v"
_CAPS = "start_cap", "end_cap"
_MAP_NAMES = "uv_layer", "mask_tex_uv_layer", "particle_uv"
_MATERIAL_OFFSETS = "material_offset", "material_offset_rim"


class SceneReader(NamedTuple):
    """It holds Blender data, so it is not to be kept."""

    clause: str
    reads: bool  # its result changes when the map is overwritten
    alters: bool  # materials see other UVs than the mesh's, or on other faces, because of it
    # Makes it use another map. None if it cannot be made to.
    redirect: Callable[[str], None] | None


class SceneSearch:
    """One serves for all of a tool's objects, while the file does not change."""

    @cached_property
    def _users(self) -> dict[ID, set[ID]]:
        return dict(
            bpy.data.user_map(key_types={"OBJECT", "MESH", "CURVES", "NODETREE", "COLLECTION"})
        )

    def readers(self, obj: Object, name: str, is_whole: bool = True) -> Iterator[SceneReader]:
        """Of a mesh's map. `is_whole` says that all its faces get new UVs."""
        owners = [obj, *(k for k in self._users[obj.data] if isinstance(k, Object) and k != obj)]
        for owner in owners:
            yield from _ObjectSearch(owner, name, is_whole).readers()
            for other in self._dependants(owner):
                yield from _of_dependant(other, owner, name) if other not in owners else ()

    def _dependants(self, obj: Object) -> list[Object]:
        """Those that refer to it, or to hair, nodes or a collection that does."""
        pending, found = [obj], {obj}
        while pending:
            for user in self._users.get(pending.pop(), set()) - found:
                found.add(user)
                pending += [user] if isinstance(user, Curves | NodeTree | Collection) else []
        return sorted((k for k in found - {obj} if isinstance(k, Object)), key=lambda k: k.name)


class _ObjectSearch:
    """In the modifiers, particles and instances of an object that has the map."""

    def __init__(self, obj: Object, name: str, is_whole: bool) -> None:
        self._obj, self._name, self._is_whole = obj, name, is_whole
        self._is_default = name in (obj.data.uv_layers.active.name, rendered_map(obj.data))

    def readers(self) -> Iterator[SceneReader]:
        for modifier in _modifiers(self._obj):
            for each in self._of_modifier(modifier):
                yield each._replace(clause=f"{_named(modifier)} {each.clause}")
        for layer in (each for scene in bpy.data.scenes for each in scene.view_layers):
            if self._is_read_by(layer.material_override) and self._obj.name in layer.objects:
                clause = f'the material override of "{layer.name}" reads the UVs'
                yield SceneReader(clause, True, False, None)
        for other in self._instances():
            graphs = (MaterialGraph(k.material) for k in other.material_slots if k.material)
            if any(getattr(k.node, "from_instancer", False) for g in graphs for k in g.instances):
                clause = f'"{other.name}" reads the UVs of its instancer "{self._obj.name}"'
                yield from [SceneReader(clause, True, False, None)] * self._is_default

    def _of_modifier(self, modifier: Modifier) -> Iterator[SceneReader]:
        if modifier.type not in _UNDERSTOOD or any(getattr(modifier, k, None) for k in _CAPS):
            yield SceneReader("may make UVs of its own", False, True, None)
        if modifier.type == "NODES":
            yield from self._of_nodes(modifier)
        if any(getattr(modifier, each, 0) for each in _MOVE_ALL_MAPS):
            yield SceneReader("moves the UVs", False, True, _unchanged)
        if self._lends_materials(modifier):
            yield SceneReader("shows a material on other faces", False, True, _unchanged)
        for part in _parts(modifier):
            yield from self._of_settings(part)

    def _of_settings(self, part: Any) -> Iterator[SceneReader]:
        """By any choice that is set to "UV", and any property that names a map."""
        choices = [k for k in part.bl_rna.properties if k.type == "ENUM" and "UV" in k.enum_items]
        chosen = (getattr(part, each.identifier) for each in choices)
        if choices and not any("UV" in (k if isinstance(k, set) else {k}) for k in chosen):
            return
        if not (getattr(part, "use_loop_data", True) and getattr(part, "texture", True)):
            return
        names = [each for each in _MAP_NAMES if hasattr(part, each)]
        if choices and not names:
            writes = part.type != "DECIMATE"
            yield SceneReader("replaces the UVs" if writes else "reads the UVs", True, writes, None)
        writes = not choices and isinstance(part, Modifier)
        for each in names:
            value = getattr(part, each)
            is_default = value not in self._obj.data.uv_layers and each != "particle_uv"
            if value == self._name or (is_default and self._is_default):
                redirect = None if part.id_data.library else partial(setattr, part, each)
                yield SceneReader(
                    f"{'changes' if writes else 'reads'} the UVs", True, writes, redirect
                )

    def _of_nodes(self, modifier: Modifier) -> Iterator[SceneReader]:
        values = geometry_nodes.values(modifier)
        if _names(values, self._name):
            redirect = partial(geometry_nodes.rename, modifier, self._name)
            yield SceneReader("uses the UV map", True, True, redirect)
        if geometry_nodes.computes_names(modifier):
            yield SceneReader("computes the name of an attribute that it reads", True, False, None)
        for material in dict.fromkeys(each for each in values if isinstance(each, Material)):
            if self._is_read_by(material):
                yield SceneReader(f'sets "{material.name}", which reads the UVs', True, False, None)
        if geometry_nodes.sets_material_index(modifier):
            yield SceneReader("shows a material on other faces", False, True, _unchanged)

    def _lends_materials(self, modifier: Modifier) -> bool:
        """Whether it reads a slot's images at faces that they would not be resampled for."""
        offsets = [offset for each in _MATERIAL_OFFSETS if (offset := getattr(modifier, each, 0))]
        fixed = modifier.material if modifier.type == "BEVEL" else -1
        settings = modifier.particle_system.settings if modifier.type == "PARTICLE_SYSTEM" else None
        if settings and settings.type == "HAIR" and settings.render_type == "PATH":
            fixed = settings.material - 1
        if not (slots := self._obj.material_slots) or not (offsets or fixed >= 0):
            return False
        with stored_mesh(self._obj) as mesh:
            used = np.unique(slot_indices(self._obj, mesh))
        targets = [used + offset for offset in offsets] + [0 * used + fixed] * (fixed >= 0)
        shown = np.clip(targets, 0, len(slots) - 1)
        lent = shown[(shown != used) | (not self._is_whole)].tolist()
        return any(self._is_read_by(slots[each].material) for each in set(lent))

    def _is_read_by(self, material: Material | None) -> bool:
        return _reads(material, self._obj, self._name)

    def _instances(self) -> Iterator[Object]:
        yield from self._obj.children if self._obj.instance_type != "NONE" else ()
        for settings in (each.settings for each in self._obj.particle_systems):
            if settings.render_type == "OBJECT" and settings.instance_object:
                yield settings.instance_object
            elif settings.render_type == "COLLECTION" and settings.instance_collection:
                yield from settings.instance_collection.all_objects


def _of_dependant(other: Object, obj: Object, name: str) -> Iterator[SceneReader]:
    """Hair can be moved to another map. A mesh may mean its own by the same name, so cannot."""
    is_hair = other.type == "CURVES" and other.data.surface == obj
    is_movable = other.type == "CURVES" and not (other.library or other.data.library)
    if is_hair and other.data.surface_uv_map == name:
        redirect = partial(setattr, other.data, "surface_uv_map") if is_movable else None
        yield SceneReader(f'the hair "{other.name}" is attached by the UVs', True, False, redirect)
    for modifier in _modifiers(other):
        clause = f'{_named(modifier)} reads the UVs of "{obj.name}"'
        values = geometry_nodes.values(modifier) if modifier.type == "NODES" else []
        if _names(values, name) and (is_hair or _includes(values, obj)):
            rename = partial(geometry_nodes.rename, modifier, name) if is_movable else None
            yield SceneReader(clause, True, False, rename)
        elif _copies_uvs(modifier, obj) or _shades_anew(modifier, values, obj, name):
            yield SceneReader(clause, True, False, None)


def _modifiers(obj: Object) -> list[Modifier]:
    """Without those that are off in both viewport and render, unless they are animated."""
    return [
        k for k in obj.modifiers if k.show_viewport or k.show_render or k in animated_parts(obj)
    ]


def _reads(material: Material | None, obj: Object, name: str) -> bool:
    return bool(material and UseFinder(material, name, rendered_map(obj.data)).uses.readers)


def _shades_anew(modifier: Modifier, values: list[Any], source: Object, name: str) -> bool:
    """Whether its nodes take another object's mesh, and may show other images through its map."""
    if not _includes(values, source):
        return False
    materials = (each for each in values if isinstance(each, Material))
    is_set = any(_reads(each, source, name) for each in materials)
    return is_set or geometry_nodes.sets_material_index(modifier)


def _copies_uvs(modifier: Modifier, source: Object) -> bool:
    if modifier.type == "DATA_TRANSFER":
        has_uvs = modifier.use_loop_data and "UV" in modifier.data_types_loops
        return bool(has_uvs and modifier.object == source)
    if modifier.type == "BOOLEAN" and modifier.operand_type == "COLLECTION":
        return _includes([modifier.collection], source)
    pointers = {"BOOLEAN": ["object"], "ARRAY": _CAPS}.get(modifier.type, ())
    return any(getattr(modifier, each) == source for each in pointers)


def _parts(modifier: Modifier) -> Iterator[Any]:
    """The modifier, and the settings within it that may choose a map."""
    if modifier.type != "DECIMATE" or modifier.decimate_type == "DISSOLVE":
        yield modifier
    if modifier.type == "PARTICLE_SYSTEM":
        yield from filter(None, modifier.particle_system.settings.texture_slots)
    elif modifier.type == "FLUID" and modifier.flow_settings:
        yield from [modifier.flow_settings] * modifier.flow_settings.use_texture
    elif modifier.type == "DYNAMIC_PAINT" and modifier.canvas_settings:
        for surface in modifier.canvas_settings.canvas_surfaces:
            is_mapped = surface.surface_format == "IMAGE" or surface.init_color_type == "TEXTURE"
            yield from [surface] * is_mapped


def _named(modifier: Modifier) -> str:
    return f'the modifier "{modifier.name}" of "{modifier.id_data.name}"'


def _names(values: list[Any], name: str) -> bool:
    return name in (each for each in values if isinstance(each, str))


def _includes(values: list[Any], obj: Object) -> bool:
    members = (k for each in values if isinstance(each, Collection) for k in each.all_objects)
    return obj in (*members, *(each for each in values if isinstance(each, Object)))


def _unchanged(name: str) -> None:
    """For what treats all maps alike."""
