"""Reading one or more mesh objects into one `Surface`.

- Lengths include the object's scale and its shape keys: the active key in Edit Mode, their mix in
  Object Mode. Modifiers are ignored, apart from Use Subdivision and Mirror
- A shared mesh is read once, at the active object's scale
- A linked mesh is refused
- Correct Aspect takes the image in the object's active material, or with Images set to Per
  Material, in each face's. Keep Textures ignores it, as its images are square
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from enum import Enum, auto
from itertools import zip_longest
from typing import Any

import numpy as np
from bpy.types import Context, Mesh, Object

from ...solver.arrays import Bools, Floats
from ...solver.errors import UserError, quoted_names
from ...solver.uv.islands.surface import Surface
from .. import attributes
from ..objects import editable_objects, stored_mesh
from . import shape
from .linked import touching_islands
from .maps import pins_attribute, require_writable
from .marks import read_marks
from .materials import Materials, image_aspect
from .never_cut import read_never_cut
from .options import option_values
from .selection import selected_faces, selected_uv_faces, shown_faces, visible_faces
from .source import SEAMS, Source, fingerprint


class Scope(Enum):
    """Which faces to work on in Edit Mode. In Object Mode it is always all of them."""

    SELECTED = auto()  # in the UV Editor, those selected there, if any are
    VISIBLE = auto()


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """What to take into account, beyond the mesh itself."""

    scope: Scope = Scope.SELECTED
    correct_aspect: bool = True
    use_subdivision: bool = False
    more_texture: str = ""  # a vertex group's name
    less_distortion: str = ""  # likewise
    avoid_seams: str = ""  # likewise
    unmirrored: str = ""  # likewise
    group: str = "NONE"  # by "MATERIAL", each face has the aspect of its own material's image
    uv_map: str = ""  # the one to work on, which need not exist yet; empty is the active one
    flat_normals: bool = False  # those of flat-shaded meshes too, to tell them from smooth ones

    @classmethod
    def from_values(cls, values: Mapping[str, Any]) -> "ReadOptions":
        """The options that concern reading, out of all those of a UV tool."""
        names = [field.name for field in fields(cls) if field.name not in {"scope", "flat_normals"}]
        options = cls(**{name: values[name] for name in names})
        # New images are square.
        return replace(options, correct_aspect=False) if values["keep_textures"] else options

    @classmethod
    def of_panel(cls, settings: Any) -> "ReadOptions":
        """For the live tools, which work on the active map."""
        return cls.from_values(option_values(settings) | {"uv_map": ""})


@dataclass(frozen=True)
class SurfaceData:
    """A surface, and the objects that it was read from."""

    surface: Surface
    sources: tuple[Source, ...]
    selected_in_view: Bools  # (f,) in the 3D View, whatever the scope and the mode
    has_different_images: bool  # whether the selected faces' materials have no image in common

    def names(self, faces: Sequence[int] = ()) -> str:
        """The quoted names of the objects that have these faces; with no faces, of all."""
        owners = np.unique(self.surface.face_objects[list(faces)]) if len(faces) else None
        sources = self.sources if owners is None else [self.sources[k] for k in owners]
        return quoted_names([source.name for source in sources])


def read_selection(
    context: Context, options: ReadOptions | None = None, *, needs_uvs: bool = False
) -> SurfaceData:
    """Read what a UV tool acts on. An error if that is nothing, or is not editable."""
    objects = editable_objects(context)
    if needs_uvs:
        objects = with_uvs(objects)
    reading = read_objects(context, objects, options)
    if context.mode == "EDIT_MESH" and not reading.surface.selected.any():
        reading.surface.selected[:] = _faces_at_selected_edges(objects, reading.surface)
    if context.mode == "EDIT_MESH" and not reading.surface.selected.any():
        reading.surface.selected[:] = reading.surface.shown  # under UV Sync, all that is visible
    if not reading.surface.selected.any():
        if reading.surface.selected.size == 0:
            raise UserError(f"There are no faces in {reading.names()}. Select a mesh with faces")
        raise UserError("No faces are selected. Select the faces to work on")
    return reading


def _faces_at_selected_edges(objects: Sequence[Object], surface: Surface) -> Bools:
    """(f,) the visible islands that the selected edges touch, as after marking those."""
    edges, visible = [], []
    for obj in objects:
        with stored_mesh(obj) as mesh:
            edges.append(attributes.read_flags(mesh, ".select_edge", len(mesh.edges)))
            visible.append(visible_faces(mesh))
    return touching_islands(surface, np.concatenate(edges), np.concatenate(visible))


def read_again(context: Context, first: SurfaceData, options: ReadOptions) -> SurfaceData:
    """The same objects, UV maps and faces as at `first`, whatever is selected or active now."""
    objects = [source.find() for source in first.sources]
    uv_maps = [source.uv_map for source in first.sources]
    reading = read_objects(context, objects, options, uv_maps)
    if not np.array_equal(reading.surface.corner_vertices, first.surface.corner_vertices):
        raise UserError(f"{reading.names()} has been edited since. Run the tool again")
    surface = replace(reading.surface, selected=first.surface.selected, shown=first.surface.shown)
    return replace(first, surface=surface, sources=reading.sources)


def with_uvs(objects: Sequence[Object]) -> list[Object]:
    """Those of the objects that have a UV map. An error if none has."""
    mapped = [obj for obj in objects if obj.data.uv_layers]
    if objects and not mapped:
        raise UserError(f'"{objects[0].name}" has no UV map. Unwrap it first')
    return mapped


def read_objects(
    context: Context,
    objects: Sequence[Object],
    options: ReadOptions | None = None,
    uv_maps: Sequence[str | None] = (),
) -> SurfaceData:
    """One or more mesh objects, each with a mesh of its own, with these or their active UV maps."""
    options = options or ReadOptions()
    painted = options.more_texture, options.less_distortion, options.avoid_seams, options.unmirrored
    for group in painted:
        if group and not any(group in obj.vertex_groups for obj in objects):
            raise UserError(
                f'"{objects[0].name}" has no vertex group "{group}". Choose another, or clear it'
            )
    surfaces, sources, uv_selected, in_view = [], [], [], []
    starts, materials = np.zeros(3, dtype=int), Materials()
    for obj, wanted in zip_longest(objects, uv_maps):
        layer = obj.data.uv_layers.get(wanted or "") or obj.data.uv_layers.active
        uv_map = options.uv_map or (layer.name if layer else None)
        if options.uv_map:
            require_writable(obj, options.uv_map)
        with stored_mesh(obj) as mesh:
            part = _read_object(context, obj, mesh, uv_map, options)
            surfaces.append(replace(part, face_materials=materials.of_faces(obj, mesh)))
            uv_selected.append(selected_uv_faces(context, obj, mesh, uv_map, part.face_starts))
            in_view.append(selected_faces(mesh))
            stops = np.add(starts, [len(mesh.edges), len(mesh.polygons), len(mesh.loops)])
            edges, faces, corners = map(slice, starts.tolist(), stops.tolist())
            checksum = fingerprint(mesh, uv_map)
        sources.append(Source(obj.name, obj.session_uid, uv_map, edges, faces, corners, checksum))
        starts = stops
    surface = Surface.joined(surfaces)
    in_uv_editor = surface.selected & np.concatenate(uv_selected)
    if options.scope is Scope.SELECTED and in_uv_editor.any():
        surface.selected[:] = in_uv_editor
    numbers = surface.images("material")
    if options.group == "MATERIAL" and options.correct_aspect:
        surface = replace(surface, face_aspects=materials.aspects()[numbers])
    differ = materials.have_different_images(np.flatnonzero(np.bincount(numbers[surface.selected])))
    return SurfaceData(surface, tuple(sources), np.concatenate(in_view), differ)


def _read_object(
    context: Context, obj: Object, mesh: Mesh, uv_map: str | None, options: ReadOptions
) -> Surface:
    faces, corners = len(mesh.polygons), len(mesh.loops)
    positions = shape.keyed_positions(obj, mesh)
    offsets = shape.mirror_offsets(obj, positions)
    if options.use_subdivision:
        positions = shape.subdivided_positions(context, obj, positions)
    # Leaving out the translation keeps the precision of a model far from the origin.
    to_world = np.array(obj.matrix_world.to_3x3(), dtype=np.float64).T
    with np.errstate(invalid="ignore"):  # the solver names the faces that are not finite
        # Not by BLAS, whose threads would then spin on the solver's cores for a tenth of a second.
        positions = np.einsum("nk,kj->nj", positions, to_world)
    starts = attributes.read_array(mesh.polygons, "loop_start", np.uint32).view(np.int32)
    edges = attributes.read_attribute(mesh, ".corner_edge")
    uvs = attributes.read_attribute(mesh, uv_map) if uv_map else None
    return Surface(
        positions=positions,
        face_starts=np.append(starts, np.int32(corners)),
        corner_vertices=attributes.read_corner_vertices(mesh),
        corner_edges=np.empty(0, np.int32) if edges is None else edges,
        triangles=attributes.read_triangles(mesh),
        triangle_faces=attributes.read_array(mesh.loop_triangle_polygons, "value", np.int32),
        selected=_faces_in_scope(options.scope, obj, mesh),
        seams=np.logical_or(
            *(attributes.read_flags(mesh, name, len(mesh.edges)) for name in SEAMS)
        ),
        uvs=np.zeros((corners, 2), np.float32) if uvs is None else uvs,
        pinned=attributes.read_flags(mesh, pins_attribute(uv_map), corners),
        face_objects=np.zeros(faces, np.int32),
        object_sizes=np.array([_bounding_diagonal(positions)]),
        object_origins=np.array([obj.matrix_world.translation], dtype=np.float64),
        aspects=np.array([image_aspect(obj.active_material) if options.correct_aspect else 1.0]),
        more_texture=_weights(obj, mesh, options.more_texture),
        less_distortion=_weights(obj, mesh, options.less_distortion),
        avoid_seams=_weights(obj, mesh, options.avoid_seams),
        unmirrored=_weights(obj, mesh, options.unmirrored),
        sharp=_sharp_edges(mesh),
        normals=_shading_normals(mesh, options.flat_normals),
        never_cut=read_never_cut(obj, mesh),
        edge_marks=read_marks(obj, mesh),
        shown=shown_faces(context, mesh) if obj.mode == "EDIT" else None,
        mirror_offsets=None if offsets is None else offsets @ to_world,
    )


def _faces_in_scope(scope: Scope, obj: Object, mesh: Mesh) -> Bools:
    if obj.mode != "EDIT":
        return np.ones(len(mesh.polygons), dtype=bool)
    return selected_faces(mesh) if scope is Scope.SELECTED else visible_faces(mesh)


def _sharp_edges(mesh: Mesh) -> Bools | None:
    """(e,) the edges marked sharp. None on a mesh that is flat-shaded all over, by either means."""
    edges = attributes.read_flags(mesh, "sharp_edge", len(mesh.edges))
    is_flat = attributes.read_flags(mesh, "sharp_face", len(mesh.polygons)).all() or edges.all()
    return None if is_flat else edges


def _shading_normals(mesh: Mesh, if_flat: bool) -> Floats | None:
    """(c, 3) if they are custom ones, or if asked for, those of a mesh that is flat-shaded."""
    if not (mesh.has_custom_normals or (if_flat and mesh.normals_domain == "FACE")):
        return None
    return attributes.read_array(mesh.corner_normals, "vector", np.float32, 3).astype(np.float64)


def _bounding_diagonal(positions: Floats) -> float:
    """The diagonal of the bounding box of the finite vertices."""
    if not np.isfinite(positions).all():
        positions = positions[np.isfinite(positions).all(axis=1)]
    return float(np.linalg.norm([np.ptp(axis) for axis in positions.T])) if len(positions) else 0.0


def _weights(obj: Object, mesh: Mesh, name: str) -> Floats | None:
    group = obj.vertex_groups.get(name)
    return None if group is None else attributes.read_weights(mesh, group.index)
