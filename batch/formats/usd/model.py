"""Read a USD asset's meshes, and write their UVs. A mesh that is used many times is solved once."""

import re
import shutil
import tempfile
import warnings
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path

import numpy as np

from ....solver.arrays import Floats
from ....solver.errors import UserError, quoted_names
from ...task import FileTask
from .. import links
from ..errors import damaged, warn
from ..ledger import Ledger
from ..mesh import Y_UP, FileMesh
from ..model import Model, NewUVs
from ..output import Output
from ..readers import FileTexture
from . import package
from .layers import LayerFiles, rename
from .library import Sdf, Tf, Usd, UsdGeom, reason
from .materials import (
    bound_materials,
    clear_transforms,
    other_readers,
    preview_values,
    shown_by,
    string_paths,
    without_transforms,
)
from .primvars import UsdMesh, array_of, defining_spec, main_uv_name
from .saving import LayerWriter
from .specs import Site
from .traversal import mesh_prims


class UsdScene(Model):
    def load(self) -> list[FileMesh]:
        if self.uv_map and not Sdf.Path.IsValidNamespacedIdentifier(self.uv_map):
            raise UserError(f"USD cannot name a UV map {self.uv_map!r}. Use letters, digits and _")
        self._home, self._members = self.path.parent, []
        if self.path.suffix.lower() == ".usdz":
            self._home = Path(tempfile.mkdtemp(dir=self.scratch)).resolve()
            self._members = package.extract(self.path, self._home)
        self._files = LayerFiles(self._members[0] if self._members else self.path)
        self.companions = [
            f for f in self._files.companions() if not f.is_relative_to(self.scratch.resolve())
        ]
        self.fixed, self._writer = self._files.fixed, LayerWriter(self._files, self.scratch)
        self.missing = [*self._files.missing, *string_paths(self._files)]
        self._is_shared = not self._members
        self._solved: dict[Path, list[str]] = {}  # the specs of each layer that have their new UVs
        self._sites: dict[Site, UsdMesh] = {}
        try:
            self._read(Usd.Stage.Open(str(self._files.root)))
        except (Tf.ErrorException, UnicodeDecodeError) as error:
            raise damaged(reason(error)[:200]) from error
        return [each.mesh for each in self._sites.values()]

    def prepare(self, output: Output, task: FileTask) -> None:
        """Take over the layers that earlier models of the batch have written."""
        root = self._files.root
        is_package = bool(self._members) or output.target.suffix.lower() == ".usdz"
        records = {file: output.ledger.recorded(file.resolve()) for file in self._files.layers}
        is_elsewhere = records[root] and Path(records[root]["place"]) != output.target
        self._is_shared = task.shares_layers and not is_package and not is_elsewhere
        for file, record in records.items() if self._is_shared else ():
            if record:
                self._writer.adopt(file, Path(record["place"]))
                self._solved[file] = record["solved"]
        sites = enumerate(self._sites)
        self.finished = [k for k, (file, path) in sites if str(path) in self._solved.get(file, ())]
        if self.finished and len(self.finished) < len(self.meshes):
            names = quoted_names([self.meshes[index].name for index in self.finished])
            if task.keep_textures:
                raise UserError(f"Another model uses only {names} of its meshes. Run it alone")
            if not task.per_object:
                warn(f"The UVs of {names} were made with another model, in an image of their own")

    def copy(self, output: Output) -> bool:
        names = self._files.assets[self._files.root]
        is_simple = len(self._files.layers) == 1 and not any(".." in name for name in names)
        return bool(self._members or (is_simple and not self._solved)) and super().copy(output)

    def publish(self, output: Output) -> list[Path]:
        written = super().publish(output)
        for file, place in self._writer.places.items() if self._is_shared else ():
            solved = [str(path) for layer, path in self._sites if layer == file]
            record = {"place": str(place), "solved": sorted({*solved, *self._solved.get(file, ())})}
            output.ledger.record(file.resolve(), record)
        return written

    def save(self, uvs: NewUVs, output: Output) -> None:
        files, edited = self._files, {}
        for index, ((file, path), mesh) in enumerate(self._sites.items()):
            if index in uvs:
                if file not in edited:
                    edited[file] = files.copy_of(file)
                mesh.write(Sdf.CreatePrimInLayer(edited[file], path), uvs[index])
        clear_transforms(self.placed(output), files, edited)
        if output.path.suffix.lower() != ".usdz":
            self._writer.write(
                edited, output, files.root.parent, bool(self._members), self._is_shared
            )
            return
        stage, nowhere = (Path(tempfile.mkdtemp(dir=self.scratch)).resolve() for _ in range(2))
        names = [member.relative_to(self._home) for member in self._members]
        names = names or [Path(f"{output.path.stem}.usdc")]
        ledger = Ledger(tempfile.mkdtemp(dir=self.scratch))
        inner = Output(stage, nowhere / names[0].name, ledger=ledger, images=output.images)
        self._writer.write(edited, inner, self._home, whole=True, shared=False)
        for name, member in zip(names, self._members, strict=False):
            if not (stage / name).exists() and member not in output.images:
                shutil.copyfile(member, inner.staged(name))
        package.pack(stage, [name for name in names if (stage / name).exists()], output.path)

    def structure(self) -> Iterator[bytes]:
        """The text of each layer, without the primvars that change or the places of files."""
        copies = {file: self._files.copy_of(file) for file in self._files.layers}
        for (file, path), mesh in self._sites.items():
            spec = Sdf.CreatePrimInLayer(copies[file], path)
            for name in mesh.attribute_names():
                if name in spec.attributes:
                    spec.RemoveProperty(spec.attributes[name])
        texts = []
        arcs = {k for layer in copies.values() for k in layer.GetCompositionAssetDependencies()}
        for layer in copies.values():
            without_transforms(layer)
            rename(layer, lambda name: Path(links.file_name(name)).stem if name in arcs else "file")
            text = layer.ExportToString().encode(errors="replace")
            texts.append(re.sub(rb"-0(?![0-9.])", b"0", text))  # a .usdc drops the sign of zero
        yield from sorted(texts)

    def textures(self) -> Iterator[FileTexture]:
        """Those of every instance and variant, under the materials that the first has."""
        indices = {site: index for index, site in enumerate(self._sites)}
        with warnings.catch_warnings(action="ignore"):
            found: list[FileTexture] = []
            stage = Usd.Stage.Open(str(self._files.root))
            for site, prim, name, count in self._visit(stage):
                slots = bound_materials(prim, count)[1]
                numbers = self.meshes[indices[site]].materials
                assert numbers is not None
                for slot, number in set(zip(slots.tolist(), numbers.tolist(), strict=False)):
                    is_main = name == main_uv_name(prim)
                    found += shown_by(prim, slot, name, is_main, indices[site], number)
            found += other_readers(stage, self._files, self.meshes, found)
        yield from sorted(found, key=lambda each: (each.mesh, each.material))

    def instanced(self) -> list[str]:
        paths: dict[Site, set[Sdf.Path]] = {site: set() for site in self._sites}
        with warnings.catch_warnings(action="ignore"):
            for site, prim, *_ in self._visit(Usd.Stage.Open(str(self._files.root))):
                paths[site].add(prim.GetPath())
        return [each.mesh.name for site, each in self._sites.items() if len(paths[site]) > 1]

    def tangents(self, index: int) -> Floats:
        return list(self._sites.values())[index].tangents()

    def colours(self, index: int) -> Floats | None:
        return self._plain_look[0][index]

    def material_values(self) -> dict[int, dict[str, Floats]]:
        return self._plain_look[1]

    @cached_property
    def _plain_look(self) -> tuple[list[Floats | None], dict[int, dict[str, Floats]]]:
        """Each mesh's vertex colours, and each material's values."""
        stage, colours, values = Usd.Stage.Open(str(self._files.root)), {}, {}
        for site, prim, _, count in self._visit(stage):
            if site not in colours:
                own, (materials, slots) = self._sites[site], bound_materials(prim, count)
                colours[site] = own.colours(prim)
                assert own.mesh.materials is not None
                for slot, number in set(zip(slots, own.mesh.materials.tolist(), strict=True)):
                    values[number] = preview_values(materials[slot])
        return [colours[site] for site in self._sites], values

    def _read(self, stage: Usd.Stage) -> None:
        unit, numbers = UsdGeom.GetStageMetersPerUnit(stage), dict[Sdf.Path, int]()
        frame = np.diag([unit, unit, unit, 1.0])
        frame = frame @ Y_UP if UsdGeom.GetStageUpAxis(stage) == "Y" else frame
        for site, prim, name, count in self._visit(stage):
            if site not in self._sites:
                materials, slots = bound_materials(prim, count)
                own = np.array([numbers.setdefault(k.GetPath(), len(numbers)) for k in materials])
                self._sites[site] = UsdMesh(prim, name, own[slots], frame @ _transform(prim))

    def _visit(self, stage: Usd.Stage) -> Iterator[tuple[Site, Usd.Prim, str, int]]:
        """Each use of a mesh: where to write it, its prim, its UV map's name and its face count."""
        files = {file.resolve(): file for file in self._files.layers}
        for prim in mesh_prims(stage):
            schema, name = UsdGeom.Mesh(prim), self.uv_map or main_uv_name(prim)
            counts = array_of(schema.GetFaceVertexCountsAttr(), np.int64)
            if counts.max(initial=0) < 3 or not (spec := defining_spec(prim, name)):
                continue
            file, path = files.get(Path(spec.layer.realPath).resolve()), spec.path
            if file is None and not prim.IsInstanceProxy():  # in a package, so overridden
                file, path = self._files.root, prim.GetPath()
            if file is None:
                warn(f'"{prim.GetName()}" is an instance from a package, so is left out')
            elif _is_animated(schema.GetFaceVertexIndicesAttr()):
                warn(f'"{prim.GetName()}" has faces that change over time, so is left out')
            else:
                yield (file, path), prim, name, counts.size


def _transform(prim: Usd.Prim) -> Floats:
    matrix = UsdGeom.Xformable(prim).ComputeLocalToWorldTransform(Usd.TimeCode.EarliestTime())
    return np.array(matrix).T


def _is_animated(attribute: Usd.Attribute) -> bool:
    times = attribute.GetTimeSamples()
    return any(attribute.Get(time) != attribute.Get(times[0]) for time in times[1:])
