"""Read each glTF mesh as one, from all its primitives, and write their UVs."""

import json
from collections import Counter
from collections.abc import Callable, Iterator
from itertools import chain, count
from urllib.parse import unquote

import numpy as np

from ....solver.arrays import Floats, cumsum
from ...task import FileTask
from .. import links
from ..mesh import Y_UP, FileMesh
from ..model import Model, NewUVs
from ..output import Output
from ..readers import FileTexture
from . import schema
from .accessors import primitives
from .baking import LOOK, add_look, material_values, remove_look
from .compression import decoded
from .container import GltfFile
from .materials import looks, tangent_set
from .nodes import mesh_transforms
from .patching import patch
from .primitives import Primitive, named_set, read_primitive, set_number
from .textures import GltfTextures, clear_transforms, place_images, stored_tangents


class Gltf(Model):
    multiplies = True

    def load(self) -> list[FileMesh]:
        file = self._file = GltfFile(self.path)
        accessors = self._accessors = decoded(file)
        parts = *file.document.get("buffers", ()), *file.document.get("images", ())
        self.companions = [path for part in parts if (path := file.companion(part))]
        images = file.document.get("images", ())
        self.fixed = [path for part in images if (path := file.find(part, links.find_absolute))]
        named = (part for part in images if not part.get("uri", "data:").startswith("data:"))
        self.missing = [unquote(part["uri"]) for part in named if not file.find(part)]
        transforms, numbers, meshes = mesh_transforms(accessors), count(), []
        self._primitives: list[list[Primitive]] = []  # of each mesh
        for index, mesh in enumerate(file.document.get("meshes", ())):
            uv_set = named_set(accessors, mesh, self.uv_map)
            found = [
                read_primitive(accessors, next(numbers), p, uv_set) for p in mesh["primitives"]
            ]
            if own := [primitive for primitive in found if primitive]:
                name = mesh.get("name") or f"Mesh {index}"
                meshes.append(self._joined(name, own, transforms.get(index, Y_UP)))
                self._primitives.append(own)
        return meshes

    def save(self, uvs: NewUVs, output: Output) -> None:
        new, changes = self._accessors.copy(), []
        for index, values in uvs.items():
            own, changed = self._primitives[index], self.meshes[index].changed(values)
            stops = cumsum([len(primitive.vertices) for primitive in own])
            for primitive, stop in zip(own, stops, strict=True):
                if changed[corners := slice(stop - len(primitive.vertices), stop)].any():
                    changes.append((primitive, values[corners]))
        patch(self._accessors, new, changes, self.uv_map * (set_number(self.uv_map) is None))
        for primitive in chain(*self._primitives) if output.images else ():
            clear_transforms(new.document, primitive, output.images)
        place_images(self._file, new, output)
        if self.merges_materials:
            found = looks(new.document)
            for entry in (each for each in primitives(new.document) if "material" in each):
                entry["material"] = found.index(found[entry["material"]])
        if self.baked:
            entries = primitives(new.document)
            add_look(new, self.baked, [entries[k.number] for k in chain(*self._primitives)], output)
            new.document["materials"][0]["doubleSided"] = self._is_two_sided
        self._file.write(new.document, new.views, output)

    def textures(self) -> Iterator[FileTexture]:
        return iter(GltfTextures(self._file, self._accessors, self._primitives))

    def instanced(self) -> list[str]:
        document = self._accessors.document
        users = Counter(node["mesh"] for node in document.get("nodes", ()) if "mesh" in node)
        return [document["meshes"][k].get("name") or f"Mesh {k}" for k in users if users[k] > 1]

    def material_looks(self) -> list[str]:
        return [*looks(self._accessors.document, any_images=True), ""]  # the last is for none

    def colours(self, index: int) -> Floats | None:
        own, accessors = self._primitives[index], self._accessors
        if all("COLOR_0" not in each.entry["attributes"] for each in own):
            return None
        parts = [np.ones((len(each.vertices), 4)) for each in own]
        for part, primitive in zip(parts, own, strict=True):
            if (number := primitive.entry["attributes"].get("COLOR_0")) is not None:
                width = 3 if accessors.entries[number]["type"] == "VEC3" else 4
                part[:, :width] = accessors.floats(number, width, primitive.vertices)
        return np.vstack(parts)

    def material_values(self) -> dict[int, dict[str, Floats]]:
        return material_values(self._accessors.document)

    def bake_from(self, high: Model, task: FileTask) -> None:
        super().bake_from(high, task)
        materials = self._accessors.document.get("materials", ())
        self._is_two_sided = any(each.get("doubleSided") for each in materials)
        remove_look(self._accessors)

    def tangents(self, index: int) -> Floats:
        return np.vstack([stored_tangents(self._accessors, k) for k in self._primitives[index]])

    def structure(self) -> Iterator[bytes | np.ndarray]:
        """The document, with each accessor's values in place of its index."""
        old, copied = self._accessors, self._accessors.copy()
        document, entries = copied.document, primitives(copied.document)
        for primitive in chain(*self._primitives):
            clear_transforms(document, primitive)
            entry, uv_set = entries[primitive.number], primitive.uv_set
            skipped = {f"TEXCOORD_{uv_set}"}
            if tangent_set(document, entry.get("material")) == uv_set:
                skipped.add("TANGENT")
            table = entry.pop("attributes")
            fillers = [f"TEXCOORD_{k}" for k in range(uv_set)]
            own = table.get(f"TEXCOORD_{uv_set}")
            for target in table, *entry.pop("targets", ()):
                for name in sorted(target.keys() - skipped):
                    if name not in fillers or target[name] != own:
                        yield name.encode(errors="replace")
                        yield old.raw(target[name])[primitive.vertices]
            entry.update(attributes={}, mode=None)
            entry.pop("indices", None)
        if self.merges_materials:
            document.pop("materials", None)
        for entry in entries if self.merges_materials or self.is_baked else ():
            entry.pop("material", None)
        ranks: dict[int, int] = {}  # many samplers share their times
        for owner, key in list(copied.references()):
            owner[key] = ranks.setdefault(owner[key], len(ranks))
        yield from map(old.raw, ranks)
        for key in "accessors", "bufferViews", "buffers", "images", *LOOK * self.is_baked:
            document.pop(key, None)
        for _, texture in schema.objects(document.get("textures")):
            texture.pop("source", None)  # merging renumbers the images
        yield json.dumps(document, sort_keys=True).encode()

    def _joined(self, name: str, own: list[Primitive], transform: Floats) -> FileMesh:
        accessors, offsets, blocks, total = self._accessors, {}, [], 0
        for primitive in own:  # primitives that share their positions also share their edges
            if (index := primitive.entry["attributes"]["POSITION"]) not in offsets:
                offsets[index], total = total, total + primitive.size
                blocks.append(accessors.floats(index, 3))

        def stacked(read: Callable[[Primitive], Floats | None], width: int) -> Floats | None:
            parts = [read(primitive) for primitive in own]
            if all(part is None for part in parts):
                return None
            zeros = (np.zeros((len(primitive.vertices), width)) for primitive in own)
            return np.vstack([z if part is None else part for part, z in zip(parts, zeros)])  # noqa: B905

        sizes = [len(primitive.vertices) // 3 for primitive in own]
        unset = len(accessors.document.get("materials", ()))
        uvs = stacked(lambda primitive: primitive.uvs(accessors, primitive.uv_set), 2)
        return FileMesh(
            name=name,
            positions=np.vstack(blocks),
            sizes=np.full(sum(sizes), 3, np.int64),
            vertices=np.concatenate(
                [p.vertices + offsets[p.entry["attributes"]["POSITION"]] for p in own]
            ),
            uvs=uvs,
            main_uvs=stacked(lambda p: p.uvs(accessors, 0), 2) if uvs is None else None,
            normals=stacked(lambda primitive: primitive.values(accessors, "NORMAL", 3), 3),
            materials=np.repeat([p.entry.get("material", unset) for p in own], sizes),
            transform=transform,
        )
