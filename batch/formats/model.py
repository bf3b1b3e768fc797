"""The base class of the formats."""

import hashlib
import shutil
from collections.abc import Iterable, Mapping
from pathlib import Path

import numpy as np

from ...solver.arrays import Bools, Floats
from ...solver.errors import UserError
from ...solver.uv.islands.surface import Surface
from .mesh import FileMesh
from .output import Output

NewUVs = Mapping[int, Floats]  # (c, 2) for each mesh that changes, by its index


class Model:
    """One file. It is read once, and never changed: `save` writes a copy with other UVs."""

    has_named_maps = True

    def __init__(self, path: Path, scratch: Path, uv_map: str = "") -> None:
        self.path, self.scratch, self.uv_map = path, scratch, uv_map
        self.companions: list[Path] = []  # the files that it names by relative paths
        if uv_map and not self.has_named_maps:
            raise UserError(
                f"{path.suffix.lower()} files hold one UV map, with no name. "
                "Leave out --uv-map, or use glTF, FBX or USD"
            )
        if path.stat().st_size == 0:
            raise UserError("The file is empty. Export it again")
        self.meshes = self.load()
        if not self.meshes:
            raise UserError("The file has no mesh with faces")

    def load(self) -> list[FileMesh]:
        """Read the meshes that have faces."""
        raise NotImplementedError

    def save(self, uvs: NewUVs, output: Output) -> None:
        """Write the file with these UVs, and its companions."""
        raise NotImplementedError

    def structure(self) -> Iterable[bytes | np.ndarray]:
        """All that `save` must keep, beyond the meshes' faces, in a form that it does keep."""
        raise NotImplementedError

    def surface(self, index: int) -> Surface:
        """One mesh, for the solver."""
        return self.meshes[index].surface()

    def copy(self, output: Output) -> bool:
        """Copy the file and its companions, byte for byte, if that gives a whole output."""
        same_form = output.path.suffix.lower() == self.path.suffix.lower()
        if copied := same_form and output.carry(self.companions, self.path.parent):
            shutil.copyfile(self.path, output.path)
        return copied

    def written(self, uvs: NewUVs, cuts: Mapping[int, Bools], output: Output) -> "Model":
        """Save the file, and read it back. `cuts` are the corners (c,) whose edges were cut."""
        from . import open_model

        self.save(uvs, output)
        return output.read_back(lambda path: open_model(path, self.scratch, self.uv_map))

    def publish(self, output: Output) -> list[Path]:
        """Move the output into place, and list its files."""
        return output.publish()

    def digest(self) -> bytes:
        """A checksum of everything but the UVs and what follows from them."""
        digest = hashlib.sha1(usedforsecurity=False)
        for mesh in self.meshes:
            for array in mesh.sizes, mesh.positions.take(mesh.vertices, axis=0), mesh.transform:
                digest.update(np.ascontiguousarray(array).data)
        for part in self.structure():
            digest.update(part if isinstance(part, bytes) else part.tobytes())
        return digest.digest()
