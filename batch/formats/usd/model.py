"""Read a USD asset's meshes, and write their UVs. A mesh that is used many times is solved once."""

import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ....solver.arrays import Floats, Ints
from ....solver.errors import UserError
from .. import links
from ..errors import damaged, warn
from ..mesh import Y_UP, FileMesh
from ..model import Model, NewUVs
from ..output import Output
from . import package
from .layers import LayerFiles, rename
from .library import Sdf, Tf, Usd, UsdGeom, UsdShade
from .primvars import UsdMesh, defining_spec, main_uv_name
from .traversal import mesh_prims


class UsdScene(Model):
    def load(self) -> list[FileMesh]:
        if self.uv_map and not Sdf.Path.IsValidNamespacedIdentifier(self.uv_map):
            raise UserError(f"USD cannot name a UV map {self.uv_map!r}. Use letters, digits and _")
        self._home, self._members = self.path.parent, []
        if self.path.suffix.lower() == ".usdz":
            self._home = Path(tempfile.mkdtemp(dir=self.scratch))
            self._members = package.extract(self.path, self._home)
        self._files = LayerFiles(self._members[0] if self._members else self.path)
        self.companions = [
            f for f in self._files.companions() if not f.is_relative_to(self.scratch)
        ]
        self._materials: dict[Sdf.Path, int] = {}
        self._sites: dict[tuple[Path, Sdf.Path], UsdMesh] = {}  # by the spec to write to
        try:
            self._read(Usd.Stage.Open(str(self._files.root)))
        except Tf.ErrorException as error:
            raise damaged(error.args[0].commentary.strip()[:200]) from error
        return [each.mesh for each in self._sites.values()]

    def save(self, uvs: NewUVs, output: Output) -> None:
        files, edited = self._files, {}
        for index, ((file, path), mesh) in enumerate(self._sites.items()):
            if index in uvs:
                if file not in edited:
                    edited[file] = files.copy_of(file)
                mesh.write(Sdf.CreatePrimInLayer(edited[file], path), uvs[index])
        if output.path.suffix.lower() != ".usdz":
            files.write(edited, output, files.root.parent, self.scratch, whole=bool(self._members))
            return
        stage, nowhere = (Path(tempfile.mkdtemp(dir=self.scratch)) for _ in range(2))
        names = [member.relative_to(self._home) for member in self._members]
        names = names or [Path(f"{output.path.stem}.usdc")]
        inner = Output(stage, nowhere / names[0].name)
        files.write(edited, inner, self._home, self.scratch, whole=True)
        for name, member in zip(names, self._members, strict=False):
            if not (stage / name).exists():
                shutil.copyfile(member, inner.staged(name))
        package.pack(stage, names, output.path)

    def structure(self) -> Iterator[bytes]:
        """The text of each layer, without the primvars that change or the folders of files."""
        copies = {file: self._files.copy_of(file) for file in self._files.layers}
        for (file, path), mesh in self._sites.items():
            spec = Sdf.CreatePrimInLayer(copies[file], path)
            for name in mesh.attribute_names():
                if name in spec.attributes:
                    spec.RemoveProperty(spec.attributes[name])
        texts = []
        for layer in copies.values():
            rename(layer, links.file_name)
            texts.append(layer.ExportToString().encode(errors="replace"))
        yield from sorted(texts)

    def _read(self, stage: Usd.Stage) -> None:
        unit = UsdGeom.GetStageMetersPerUnit(stage)
        frame = np.diag([unit, unit, unit, 1.0])
        frame = frame @ Y_UP if UsdGeom.GetStageUpAxis(stage) == "Y" else frame
        files = {file.resolve(): file for file in self._files.layers}
        for prim in mesh_prims(stage):
            schema, name = UsdGeom.Mesh(prim), self.uv_map or main_uv_name(prim)
            counts = schema.GetFaceVertexCountsAttr().Get(Usd.TimeCode.EarliestTime())
            if not counts or not (spec := defining_spec(prim, name)):
                continue
            site = files.get(Path(spec.layer.realPath).resolve()), spec.path
            if site[0] is None and not prim.IsInstanceProxy():  # in a package, so overridden
                site = self._files.root, prim.GetPath()
            if site[0] is None:
                warn(f'"{prim.GetName()}" is an instance from a package, so is left out')
            elif _is_animated(schema.GetFaceVertexIndicesAttr()):
                warn(f'"{prim.GetName()}" has faces that change over time, so is left out')
            elif (key := (site[0], site[1])) not in self._sites and np.max(counts) >= 3:
                materials = self._face_materials(prim, len(counts))
                self._sites[key] = UsdMesh(prim, name, materials, frame @ _transform(prim))

    def _face_materials(self, prim: Usd.Prim, count: int) -> Ints:
        def number(owner: Usd.Prim) -> int:
            material = UsdShade.MaterialBindingAPI(owner).ComputeBoundMaterial()[0]
            return self._materials.setdefault(material.GetPath(), len(self._materials))

        numbers = np.full(count, number(prim), np.int64)
        for subset in UsdShade.MaterialBindingAPI(prim).GetMaterialBindSubsets():
            faces = np.array(subset.GetIndicesAttr().Get() or (), np.int64)
            numbers[faces[(faces >= 0) & (faces < count)]] = number(subset.GetPrim())
        return numbers


def _transform(prim: Usd.Prim) -> Floats:
    matrix = UsdGeom.Xformable(prim).ComputeLocalToWorldTransform(Usd.TimeCode.EarliestTime())
    return np.array(matrix).T


def _is_animated(attribute: Usd.Attribute) -> bool:
    times = attribute.GetTimeSamples()
    return any(attribute.Get(time) != attribute.Get(times[0]) for time in times[1:])
