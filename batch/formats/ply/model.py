"""Read a PLY's mesh, and write its UVs where it had them; as `s` and `t` if it had none."""

import os
import re
from collections.abc import Generator, Iterator
from itertools import product

import numpy as np

from ....solver.arrays import Bools, Floats, Ints, arange, cumsum
from ....solver.errors import UserError
from ....solver.uv.islands.vertex_buffers import split_vertices
from ....solver.uv.textures.baking.inputs import BASE_COLOUR
from .. import links
from ..baking import BakedMaterial
from ..errors import CannotPatch, damaged, read_file
from ..mesh import FileMesh, linear_colours
from ..model import Model, NewUVs
from ..output import Output
from ..readers import FileTexture
from ..splicing import Edit, spliced
from ..words import as_utf8
from .body import PlyBody
from .header import PlyElement, PlyHeader
from .textures import shown_by

_UV_NAMES = (b"s", b"t"), (b"u", b"v"), (b"texture_u", b"texture_v"), (b"texture_s", b"texture_t")
_INDEX_NAMES = b"vertex_indices", b"vertex_index"
_FACE_UVS, _FACE_TEXTURE = b"texcoord", b"texnumber"


class Ply(Model):
    has_named_maps = has_axes = False

    def load(self) -> list[FileMesh]:
        content = read_file(self.path)
        content = content if content[:3] == b"ply" else as_utf8(content)
        header = self._header = PlyHeader(content)
        body = self._body = PlyBody(content, header)
        self._textures = [links.find(self.path.parent, name) for _, name in header.textures]
        self._links = [links.find_relative(self.path.parent, name) for _, name in header.textures]
        self.companions = [file for file in self._links if file]
        self.fixed = [
            k for k, link in zip(self._textures, self._links, strict=True) if k and not link
        ]
        self.missing = [k for _, k in header.textures if not links.find(self.path.parent, k)]
        vertex, face = header.find(b"vertex"), header.find(b"face")
        if header.find(b"tristrips") and not (face and face.count):
            raise CannotPatch("Its faces are triangle strips, which cannot take new seams")
        name = next((each for each in _INDEX_NAMES if face and each in face.properties), None)
        if not vertex or not face or not name:
            raise UserError("The file has no faces: it is a point cloud")
        self._vertex, self._face, self._index_name = vertex, face, name
        if (positions := self._table(vertex, (b"x", b"y", b"z"))) is None:
            raise damaged("its vertices have no x, y and z")
        self._indices = body.column(face, name)
        vertices = np.nan_to_num(body.values(self._indices), nan=-1).clip(-1, vertex.count)
        if ((vertices < 0) | (vertices >= vertex.count)).any():
            raise damaged("a face refers to a vertex that is not there")
        vertices = vertices.astype(np.int64)
        self._uv_names = next((n for n in _UV_NAMES if self._table(vertex, n) is not None), ())
        normals = self._table(vertex, (b"nx", b"ny", b"nz"))
        textures = self._table(face, (_FACE_TEXTURE,))
        mesh = FileMesh(
            name=self.path.stem,
            positions=positions,
            sizes=self._indices.sizes,
            vertices=vertices,
            uvs=self._read_uvs(vertices),
            normals=None if normals is None else normals[vertices],
            materials=None if textures is None else _numbered(textures[:, 0], len(self._textures)),
        )
        return [mesh] if mesh.faces.any() else []

    def save(self, uvs: NewUVs, output: Output) -> None:
        edits = list(self._baked_edits(self.baked, output)) if self.baked else []
        for index, (offset, old) in enumerate([] if self.baked else self._header.textures):
            file = self._links[index]
            if index in output.images:
                name: str | None = output.store_image(index)
            else:
                name = output.link(file, self.path.parent) if file else None
            if name:
                edits.append(Edit.uniform(offset, offset + len(old), os.fsencode(name)))
        if uvs and _FACE_UVS in self._face.properties:
            edits += self._face_edits(uvs[0])
        if uvs and (self._uv_names or _FACE_UVS not in self._face.properties):
            edits += self._vertex_edits(uvs[0])
        output.path.write_bytes(spliced(self._body.content, edits))

    def textures(self) -> Iterator[FileTexture]:
        names, header = [name for _, name in self._header.textures], self._body.content
        return shown_by(self.meshes[0], names, self._textures, header[: self._header.size])

    def colours(self, index: int) -> Floats | None:
        mesh = self.meshes[0]
        for element, prefix in product((self._vertex, self._face), (b"", b"diffuse_")):
            names = tuple(prefix + each for each in (b"red", b"green", b"blue"))
            if (table := self._table(element, names)) is not None:
                dtype = element.properties[names[0]].dtype
                is_bytes = dtype.itemsize != 2 and (dtype.kind != "f" or table.max() > 2)
                own = linear_colours(
                    table / (255 if is_bytes else 1 if dtype.kind == "f" else 65535)
                )
                return own[mesh.vertices] if element is self._vertex else own.repeat(mesh.sizes, 0)
        return None

    def structure(self) -> Iterator[bytes | np.ndarray]:
        header, ignored = self._header, {*(self._uv_names or _UV_NAMES[0]), _FACE_UVS}
        ignored |= {_FACE_TEXTURE} if self.is_baked else set()
        lines = self._body.content[: header.size].splitlines()
        declarations = b"element", b"property", b"comment texturefile"
        yield from (k for k in lines if not b" ".join(k.lower().split()).startswith(declarations))
        for element in header.elements:
            for name in element.properties:
                if name not in ignored and name != self._index_name:
                    column = self._body.column(element, name)
                    values = self._body.values(column)
                    yield element.name + name + column.dtype.str.encode()
                    is_split = element is self._vertex and len(values) == element.count
                    if element is not self._vertex or is_split:
                        yield values[self.meshes[0].vertices] if is_split else values

    def _baked_edits(self, baked: BakedMaterial, output: Output) -> Iterator[Edit]:
        """One image, of the colour, on every face."""
        header, name = self._header, os.fsencode(baked.store(BASE_COLOUR, output))
        baked.store_others([BASE_COLOUR], output)
        for line in re.finditer(rb"[^\r\n]+[\r\n]+", self._body.content[: header.size]):
            if any(line.start() <= offset < line.end() for offset, _ in header.textures):
                yield Edit.uniform(*line.span())
            elif line.start() <= header.elements[0].count_range[0] < line.end():
                comment = b"comment TextureFile " + name + header.newline
                yield Edit.uniform(line.start(), line.start(), comment)
        if (numbers := self._table(self._face, (_FACE_TEXTURE,))) is not None:
            zeros = np.zeros(len(numbers), np.int64)
            yield from self._values(self._face, _FACE_TEXTURE, zeros, numbers[:, 0] != 0)

    def _table(self, element: PlyElement, names: tuple[bytes, ...]) -> Floats | None:
        """(rows, names) the values of these properties, if it has them all as scalars."""
        properties = element.properties
        if not all(name in properties and properties[name].length_dtype is None for name in names):
            return None
        return np.column_stack([self._body.values(self._body.column(element, n)) for n in names])

    def _read_uvs(self, vertices: Ints) -> Floats | None:
        if _FACE_UVS in self._face.properties:
            column, sizes = self._body.column(self._face, _FACE_UVS), self._indices.sizes
            is_list = self._face.properties[_FACE_UVS].length_dtype is not None
            if not is_list or ((column.sizes != 2 * sizes) & (column.sizes > 0)).any():
                raise damaged("a face does not have two texcoord values for each corner")
            if column.sizes.any():
                uvs = np.zeros((len(vertices), 2))
                uvs[np.repeat(column.sizes > 0, sizes)] = self._body.values(column).reshape(-1, 2)
                return uvs
        table = self._table(self._vertex, self._uv_names) if self._uv_names else None
        return None if table is None else table[vertices]

    def _face_edits(self, uvs: Floats) -> Iterator[Edit]:
        body, mesh = self._body, self.meshes[0]
        column = body.column(self._face, _FACE_UVS)
        present = np.repeat(column.sizes > 0, mesh.sizes)
        changed = np.repeat(mesh.changed(uvs)[present], 2)
        dtype = yield from self._values(self._face, _FACE_UVS, uvs[present].ravel(), changed, "f")
        # MeshLab leaves the list of a face with no UVs empty.
        empty, length = column.sizes == 0, self._face.properties[_FACE_UVS].length_dtype
        assert length is not None
        if 2 * mesh.sizes[empty].max(initial=0) > np.iinfo(length).max:
            raise UserError("A face has too many corners for its texcoord list. Triangulate it")
        starts, stops = body.ranges(column.heads[empty], length)
        yield Edit(starts, stops, body.encoded(2 * mesh.sizes[empty, None], length))
        places = np.repeat(stops, mesh.sizes[empty])
        yield Edit(places, places, body.encoded(uvs[~present], dtype, b" "))

    def _vertex_edits(self, uvs: Floats) -> Iterator[Edit]:
        """Split the vertices on seams. A copy is its source's row, after all the others."""
        body, mesh, vertex = self._body, self.meshes[0], self._vertex
        sources, vertices = split_vertices(mesh.vertices, vertex.count, uvs)
        old = self._table(vertex, self._uv_names) if self._uv_names else None
        new = np.zeros((len(sources), 2)) if old is None else old[sources]
        new[vertices] = uvs
        yield Edit.uniform(*vertex.count_range, b"%d" % len(sources))
        yield from self._values(self._face, self._index_name, vertices, vertices != mesh.vertices)

        rows, copied = body.rows(vertex), sources[vertex.count :]
        ending = self._header.newline if self._header.is_text else b""
        copies = rows.taken(copied)
        sizes = copies.stops - copies.starts
        starts = cumsum(sizes) - sizes
        edits = []
        if old is None:
            lines = (b"property float %b%b" % (n, self._header.newline) for n in _UV_NAMES[0])
            yield Edit.uniform(vertex.stop, vertex.stop, b"".join(lines))
            values = body.encoded(new, np.dtype(self._header.order + "f4"), b" ")
            yield Edit(rows.stops, rows.stops, values.taken(arange(vertex.count)))
            ends = starts + sizes
            edits.append(Edit(ends, ends, values.taken(arange(vertex.count, len(new)))))
        for name, before, after in zip(self._uv_names, () if old is None else old.T, new.T):  # noqa: B905
            kept = after[: vertex.count]
            dtype = yield from self._values(vertex, name, kept, kept != before, "f")
            column = body.column(vertex, name)
            first, last = body.ranges(column.places[copied], column.dtype)
            shift = starts - copies.starts
            values = body.encoded(after[vertex.count :, None], dtype)
            edits.append(Edit(first + shift, last + shift, values))
        added = spliced(copies.joined(), [*edits, Edit.uniform(starts, starts, ending)])
        yield Edit.uniform(rows.stops[-1], rows.stops[-1], added)

    def _values(
        self, element: PlyElement, name: bytes, values: np.ndarray, changed: Bools, kind: str = "i"
    ) -> Generator[Edit, None, np.dtype]:
        """Write the changed values; or all, in a wider type if they need one. Returns the type."""
        column = self._body.column(element, name)
        dtype = column.dtype
        if dtype.kind != "f" and (kind == "f" or values.max() > np.iinfo(dtype).max):
            dtype, changed = np.dtype(f"{self._header.order}{kind}4"), np.ones_like(changed)
            type_name = b"float" if kind == "f" else b"int"
            yield Edit.uniform(*element.properties[name].type_range, type_name)
        ranges = self._body.ranges(column.places[changed], column.dtype)
        yield Edit(*ranges, self._body.encoded(values[changed, None], dtype))
        return dtype


def _numbered(textures: Floats, count: int) -> Ints:
    """Each face's texture, with `count` for none."""
    return np.where((textures >= 0) & (textures < count), textures, count).astype(np.int64)
