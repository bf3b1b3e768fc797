"""Read an OBJ's objects, and write their UVs. A `vt` line that is still in use stays as it is."""

import os
import re
from collections.abc import Callable, Hashable, Iterator

import numpy as np

from ....solver.arrays import Floats, Ints, arange, cumsum
from ....solver.geometry import groups
from .. import links
from ..errors import read_file, warn
from ..mesh import Y_UP, FileMesh, compacted, indexed
from ..model import Model, NewUVs
from ..output import Output
from ..readers import ANISOTROPY, MISSING_MATERIALS, FileTexture, other_reader
from ..splicing import ByteRanges, Edit, spliced
from ..words import as_utf8
from .baking import MATERIAL, library_values, store_library
from .materials import MaterialMap, libraries
from .statements import Statements
from .textures import texture_of

_NO_MAP = b"", b"off", b"(null)"  # after `usemap`; the last is that of old Blenders


class Obj(Model):
    has_named_maps = False
    transform = Y_UP

    def load(self) -> list[FileMesh]:
        text = self._text = Statements(self.content())
        words = text.words
        statements = map(words.rest_of_line, words.lines[text.find(b"mtllib")])
        found = [(name, libraries(offset, name, self.path.parent)) for offset, name in statements]
        self._libraries = [library for _, own in found for library in own]
        self._missing = [links.file_name(name) for name, own in found if not own]
        for name in self._missing:
            warn(f"{name} is missing")
        self.companions = [k for each in self._libraries for k in each.companions(self.path.parent)]
        self.fixed = [file for each in self._libraries for file in each.fixed()]
        self.missing = [k.name for each in self._libraries for k in each.maps if not k.file]
        self._commas = text.decimal_commas()
        if len(self._commas):
            warn("Its commas were read as decimal points, and an output has points")
        if unused := int((~groups.present(text.corners.indices[:, 0], len(text.v))).sum()):
            warn(f"{unused} of its vertices are in no face; is it truncated?")
        return list(self._objects())

    def content(self) -> bytes:
        """The text to patch."""
        return as_utf8(read_file(self.path))

    def save(self, uvs: NewUVs, output: Output) -> None:
        edits = [Edit.uniform(self._commas, self._commas + 1, b".")]
        if uvs:
            edits = self._uv_edits(uvs)
        if self.baked:
            edits += self._baked_material_edits(store_library(self.baked, output))
        home = self.path.parent
        for number, library in enumerate([] if self.baked else self._libraries):
            name: str | None = None
            if any(each.file in output.images for each in library.maps):
                name = f"{output.target.name}{f'.{number}' * (number > 0)}.new.mtl"
                name = output.own_name(re.sub(r"\s", "_", name))
                output.staged(name).write_bytes(library.with_new_images(output, home))
                self.fixed = [file for file in self.fixed if file not in library.fixed()]
            elif files := library.companions(home):
                name = output.link(files[0], home, *files[1:])
            if not name:
                continue
            stop = library.offset + len(library.name)
            edits.append(Edit.uniform(library.offset, stop, os.fsencode(name)))
        edits += self._material_edits(output) if self.merges_materials else []
        output.path.write_bytes(spliced(self._text.words.content, edits))

    def material_looks(self) -> list[Hashable]:
        return self._looks(lambda _: None)

    def _looks(self, image: Callable[[MaterialMap], Hashable]) -> list[Hashable]:
        found = {k: v for library in self._libraries for k, v in library.looks(image).items()}
        return [found.get(name, name) for name in self._materials]

    def _material_edits(self, output: Output) -> list[Edit]:
        """Each `usemtl` names the first material that is like its own."""
        looks = self._looks(lambda each: output.images.get(each.file) or (each.name, each.line))
        words, edits = self._text.words, []
        for offset, name in map(words.rest_of_line, words.lines[self._text.find(b"usemtl")]):
            first = self._materials[looks.index(looks[self._materials.index(name)])]
            edits += [Edit.uniform(offset, offset + len(name), first)] * (first != name)
        return edits

    def textures(self) -> Iterator[FileTexture]:
        maps: dict[bytes, list[MaterialMap]] = {}
        for each in (each for library in self._libraries for each in library.maps):
            maps.setdefault(each.material, []).append(each)
        # Faces with no `usemtl` are shown with the only material, if there is just one.
        maps.setdefault(b"", next(iter(maps.values())) if len(maps) == 1 else [])
        anisotropic = {name for library in self._libraries for name in library.anisotropic}
        names, used = self._text.named(b"usemap")
        for index, mesh in enumerate(self.meshes):
            others = [(name, MISSING_MATERIALS) for name in self._missing]
            for name in (names[each] for each in np.unique(used[self._faces[index]])):
                if name.lower() not in _NO_MAP:
                    others.append((f"usemap {links.shown(name)}", "is not followed"))
            for number in mesh.used_materials():
                material = self._materials[number]
                yield from (texture_of(each, index, number) for each in maps.get(material, ()))
                yield from (other_reader(index, number, *each) for each in others)
                if material in anisotropic:
                    label = f'the anisotropy of "{links.shown(material)}"'
                    yield other_reader(index, number, label, ANISOTROPY)

    def colours(self, index: int) -> Floats | None:
        text = self._text
        if (colours := text.colours) is None:
            return None
        vertices = text.corners.indices[self._corners[index], 0]
        has_own = text.words.line_sizes[text.v[vertices]].min() > 6
        return colours[vertices] if has_own else None

    def material_values(self) -> dict[int, dict[str, Floats]]:
        found = {k: own for each in self._libraries for k, own in library_values(each.file).items()}
        return {number: found.get(name, {}) for number, name in enumerate(self._materials)}

    def structure(self) -> Iterator[bytes | np.ndarray]:
        text = self._text
        lines = np.concatenate([text.vt, text.find(b"mtllib"), text.corners.lines])
        if self.merges_materials or self.is_baked:
            lines = np.append(lines, text.find(b"usemtl"))
        lines = np.flatnonzero(groups.present(lines, len(text.words.lines)))
        yield spliced(text.words.content, self._without(lines))
        yield text.corners.indices[:, ::2]

    def _objects(self) -> Iterator[FileMesh]:
        text = self._text
        (names, objects), (self._materials, materials) = text.named(b"o"), text.named(b"usemtl")
        sizes, firsts = text.words.line_sizes[text.f] - 1, text.corners.lines.searchsorted(text.f)
        order = np.argsort(objects, kind="stable")
        self._corners: list[Ints] = []  # of each mesh, among all
        self._faces: list[Ints] = []  # likewise
        for faces in np.split(order, np.flatnonzero(np.diff(objects[order])) + 1):
            if (sizes[faces] < 3).all():
                continue
            self._faces.append(faces)
            owners, ranks = groups.ragged_indices(sizes[faces])
            self._corners.append(firsts[faces][owners] + ranks)
            v, vt, vn = text.corners.indices.take(self._corners[-1], axis=0).T
            used, vertices = compacted(v, len(text.v))
            yield FileMesh(
                name=links.shown(names[objects[faces[0]]]) or self.path.stem,
                positions=text.positions[used],
                sizes=sizes[faces],
                vertices=vertices,
                uvs=_at_corners(text.uvs, vt),
                normals=_at_corners(text.normals, vn),
                materials=materials[faces],
                transform=self.transform,
            )

    def _uv_edits(self, uvs: NewUVs) -> list[Edit]:
        """New `vt` lines come first, in one block; the old ones that are still used follow."""
        text, words = self._text, self._text.words
        old, new = text.corners.indices[:, 1].copy(), np.full(len(text.corners.lines), -1, np.int64)
        tables, count = [], 0
        for index, values in uvs.items():
            mesh, corners = self.meshes[index], self._corners[index]
            changed = mesh.changed(values)
            # In one face, all the corners have a UV or none has.
            if not changed.all():
                faces = np.repeat(arange(len(mesh.sizes)), mesh.sizes)
                touched = groups.present(faces[changed], len(mesh.sizes))[faces]
                changed |= touched & (old[corners] < 0)
            table, indices = indexed(mesh.vertices[changed], values.compress(changed, axis=0))
            corners = corners[changed]
            old[corners], new[corners] = -1, count + indices
            tables.append(table)
            count += len(table)
        kept = groups.present(old[old >= 0], len(text.vt))
        new[old >= 0] = (count + cumsum(kept) - 1)[old[old >= 0]]

        lines = ByteRanges.formatted(b"vt %.9g %.9g" + words.newline, np.vstack(tables)).joined()
        place = self._place_for_uvs()
        numbers = ByteRanges.formatted(b"/%d", arange(1, count + int(kept.sum()) + 1))
        starts, stops = text.corners.uv_ranges.compress(new >= 0, axis=0).T
        return [
            Edit.uniform(place, place, lines),
            *self._without(text.vt[~kept]),
            Edit(starts, stops, numbers.taken(new[new >= 0])),
        ]

    def _baked_material_edits(self, library: bytes) -> list[Edit]:
        """One library and one material, which is named again in each object."""
        text, words = self._text, self._text.words
        firsts = text.f[np.diff(text.named(b"o")[1], prepend=-1) != 0]
        top, *places = words.line_bounds(words.lines[np.append(0, firsts)])[0]
        return [
            Edit.uniform(top, top, b"mtllib " + library + words.newline),
            Edit.uniform(places, places, b"usemtl " + MATERIAL + words.newline),
            self._without(np.union1d(text.find(b"mtllib"), text.find(b"usemtl")))[0],
        ]

    def _place_for_uvs(self) -> int:
        """The offset of the line after the vertices that come before any UV or face."""
        text = self._text
        line = min(text.vt[:1].tolist() + text.corners.lines[:1].tolist())
        if earlier := int(text.v.searchsorted(line)):
            line = text.v[earlier - 1] + 1
        return int(text.words.line_bounds(text.words.lines[[line]])[0][0])

    def _without(self, lines: Ints) -> list[Edit]:
        """Edits that remove these lines, and make decimal points of the commas in the others."""
        words = self._text.words
        starts = words.line_bounds(words.lines[lines])[0]
        stops = words.line_bounds(words.lines[lines] + words.line_sizes[lines] - 1)[1]
        apart = starts[1:] != stops[:-1]
        starts, stops = (
            np.append(starts[:1], starts[1:][apart]),
            np.append(stops[:-1][apart], stops[-1:]),
        )
        removed = starts.searchsorted(self._commas, "right") > stops.searchsorted(self._commas)
        commas = self._commas[~removed]
        return [Edit.uniform(starts, stops), Edit.uniform(commas, commas + 1, b".")]


def _at_corners(table: Floats, indices: Ints) -> Floats | None:
    if (indices < 0).all():
        return None
    values = table.take(indices, axis=0)
    values[indices < 0] = 0
    return values
