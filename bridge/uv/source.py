"""Which object each range of a surface came from, and whether its mesh has changed since."""

import zlib
from dataclasses import dataclass

from bpy.types import Mesh, Object

from ...solver.errors import UserError
from ..attributes import read_attribute
from ..objects import find_object, stored_mesh
from .maps import pins_attribute
from .marks import MARKS
from .never_cut import NEVER_CUT

SEAMS = (".uv_seam", "uv_seam")  # the attribute, before and after Blender made it public


@dataclass(frozen=True)
class Source:
    """One object's ranges in a surface. It holds no Blender data, so any thread may use it."""

    name: str
    session_uid: int
    uv_map: str | None  # None if the mesh had none and none was named; it need not exist yet
    edges: slice
    faces: slice
    corners: slice
    fingerprint: int

    def find(self) -> Object:
        """The object. An error if it is gone."""
        obj = find_object(self.session_uid)
        if obj is None or not obj.users:
            raise UserError(f'"{self.name}" was deleted meanwhile, so no UVs were changed')
        return obj

    def unmodelled_object(self) -> Object:
        """The object, which must be out of Edit Mode. An error if it has other edges or faces."""
        mesh = (obj := self.find()).data
        ranges = (self.edges, mesh.edges), (self.faces, mesh.polygons), (self.corners, mesh.loops)
        if mesh.is_editmode or any(own.stop - own.start != len(items) for own, items in ranges):
            raise UserError(f'"{obj.name}" was edited meanwhile. Run the tool again')
        return obj

    def is_as_read(self) -> bool:
        """Whether its mesh has the fingerprint, in any mode. An error if it is gone."""
        with stored_mesh(self.find()) as mesh:
            return fingerprint(mesh, self.uv_map) == self.fingerprint

    def unchanged_object(self) -> Object:
        """The object, which must be out of Edit Mode. An error if it is gone or was edited."""
        obj = self.find()
        if obj.data.is_editmode or not self.is_as_read():
            raise UserError(
                f'"{obj.name}" was edited meanwhile, so no UVs were changed. Run the tool again'
            )
        return obj


def fingerprint(mesh: Mesh, uv_map: str | None) -> int:
    """A checksum of the shape, seams, UVs and pins. Selecting and hiding do not change it."""
    names = ["position", ".corner_vert", ".corner_edge", *SEAMS, *MARKS, NEVER_CUT]
    if uv_map is not None:
        names += [uv_map, pins_attribute(uv_map)]
    has_map = uv_map in mesh.uv_layers if uv_map else bool(mesh.uv_layers)
    checksum = zlib.crc32(repr((len(mesh.polygons), has_map)).encode())
    for name in names:
        values = read_attribute(mesh, name)
        if values is not None and values.any():  # Blender may drop flags that are all false
            checksum = zlib.crc32(values.data, checksum)
    return checksum
