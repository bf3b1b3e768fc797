"""UVs and pins of meshes that stay in Edit Mode while they change many times a second."""

from dataclasses import replace
from itertools import compress

import bmesh
import numpy as np
from bpy.types import Context

from ...solver.arrays import Bools, StoredUVs
from ...solver.errors import UserError
from ..objects import find_object, stored_mesh
from .read import ReadOptions, Scope, SurfaceData, read_selection
from .selection import selected_faces
from .source import Source


def read_shown(context: Context, options: ReadOptions) -> SurfaceData:
    """The meshes in Edit Mode, with the faces that the UV Editor shows as the selection."""
    reading = read_selection(context, replace(options, scope=Scope.VISIBLE), needs_uvs=True)
    if not context.scene.tool_settings.use_uv_select_sync:
        for source in reading.sources:
            with stored_mesh(find_object(source.session_uid)) as mesh:
                reading.surface.selected[source.faces] = selected_faces(mesh)
    if not reading.surface.selected.any():
        raise UserError("The UV Editor shows no faces. Select some in the 3D View")
    return reading


class EditedUVs:
    """Writes what has changed straight to the edit meshes.

    That takes a call for each corner, but leaving Edit Mode and coming back costs more, and for the
    whole mesh however little has moved.
    """

    def __init__(self, reading: SurfaceData) -> None:
        self.uvs = reading.surface.uvs  # as the meshes have them
        self.pinned = reading.surface.pinned
        self._meshes = [_EditMesh(source) for source in reading.sources]

    @property
    def is_valid(self) -> bool:
        """Whether all the meshes are in the same Edit Mode session, with the same faces and map."""
        return all(mesh.is_valid for mesh in self._meshes)

    def write(self, uvs: StoredUVs, pinned: Bools) -> None:
        """Give the meshes these (c, 2) UVs and (c,) pins, which must not be changed afterwards."""
        if not self.is_valid:
            raise UserError("Edit Mode was left or the mesh was changed, which ends Live Unwrap")
        moved = (uvs.view(np.uint64) != self.uvs.view(np.uint64)).ravel()
        toggled = pinned != self.pinned
        for mesh in self._meshes:
            own = mesh.source.corners
            if moved[own].any() or toggled[own].any():
                mesh.write(uvs[own], moved[own], pinned[own], toggled[own])
        self.uvs, self.pinned = uvs, pinned


class _EditMesh:
    """One edit mesh, with a vector wrapping each corner's UV: a lookup costs several writes."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self._mesh = find_object(source.session_uid).data  # type: ignore[union-attr]
        self._edited = bmesh.from_edit_mesh(self._mesh)
        self._sizes = self._count_elements()
        self._look_up_corners()

    @property
    def is_valid(self) -> bool:
        return (
            self._edited.is_valid
            and self._count_elements() == self._sizes
            and self.source.uv_map in self._edited.loops.layers.uv.keys()  # noqa: SIM118
        )

    def write(self, uvs: StoredUVs, moved: Bools, pinned: Bools, toggled: Bools) -> None:
        # The vectors are raw pointers. Adding or removing a layer moves the data of all corners and
        # invalidates every `BMLoop`, so any one of those shows that the pointers dangle.
        if not self._loops[0].is_valid:
            self._look_up_corners()
        for corner in np.flatnonzero(toggled):
            self._loops[corner][self._layer].pin_uv = bool(pinned[corner])
        us, vs = uvs.compress(moved, axis=0).T
        vectors = compress(self._vectors, moved.tobytes())
        for vector, u, v in zip(vectors, us.data, vs.data, strict=True):
            vector[0] = u
            vector[1] = v
        bmesh.update_edit_mesh(self._mesh, loop_triangles=False, destructive=False)

    def _look_up_corners(self) -> None:
        self._layer = self._edited.loops.layers.uv[self.source.uv_map]
        self._loops = [loop for face in self._edited.faces for loop in face.loops]
        self._vectors = [loop[self._layer].uv for loop in self._loops]

    def _count_elements(self) -> tuple[int, int, int]:
        return len(self._edited.verts), len(self._edited.edges), len(self._edited.faces)
