"""Give primitives new UVs: split their vertices, and renew their tangents."""

from dataclasses import replace

import numpy as np

from ....solver.arrays import Floats, Ints, cumsum
from ....solver.uv.islands.vertex_buffers import split_vertices
from ..errors import warn
from ..mesh import FileMesh
from ..tangents import corner_tangents
from .accessors import INDICES, VERTICES, Accessors, primitives
from .materials import tangent_set
from .primitives import TRIANGLES, Primitive
from .schema import Json


class VertexPool:
    """Primitives that have all their vertex attributes in common, and that keep them in common."""

    def __init__(self, old: Accessors) -> None:
        self._old = old
        self._members: list[Primitive] = []
        self._uvs: list[Floats] = []

    def add(self, primitive: Primitive, uvs: Floats) -> None:
        self._members.append(primitive)
        self._uvs.append(uvs)

    def write(self, new: Accessors, entries: list[Json], name: str) -> None:
        """`entries` are all the new document's primitives. A new set's accessor is given `name`."""
        old, members, first = self._old, self._members, self._members[0]
        entries = [entries[member.number] for member in members]
        key, attributes = f"TEXCOORD_{first.uv_set}", first.entry["attributes"]
        stored = [m.stored(old.document, uvs) for m, uvs in zip(members, self._uvs, strict=True)]
        # Each attribute that changes, at the corners: its morph target or None, and its name.
        renewed: dict[tuple[int | None, str], Floats] = {(None, key): np.vstack(stored)}
        material = first.entry.get("material")
        if "TANGENT" in attributes and tangent_set(old.document, material) == first.uv_set:
            renewed |= self._tangents()
        corners = np.concatenate([member.vertices for member in members])
        values = np.hstack([each for (target, _), each in renewed.items() if target is None])
        sources, vertices = split_vertices(corners, first.size, values.astype(np.float32))

        tables: list[tuple[int | None, Json]] = [(None, attributes | {key: attributes.get(key)})]
        for target, table in tables + list(enumerate(first.entry.get("targets", ()))):
            users = [e["attributes"] if target is None else e["targets"][target] for e in entries]
            if target is not None and key in table:
                warn("A morph target moves its UVs, by steps that were made for the old layout")
            for attribute, index in table.items():
                if (at_corners := renewed.get((target, attribute))) is not None:
                    data = np.zeros((len(sources), at_corners.shape[1]), "<f4")
                    if index is not None:
                        data[:] = old.floats(index, data.shape[1])[sources]
                    data[vertices] = at_corners
                elif len(sources) > first.size:
                    data = old.raw(index).take(sources, axis=0)
                else:
                    continue
                accessor = new.replace(users, attribute, data, VERTICES)
                if index is None and name:
                    accessor["name"] = name
        # The sets of a primitive must be numbered without a gap.
        for table in (entry["attributes"] for entry in entries):
            for missing in (f"TEXCOORD_{k}" for k in range(first.uv_set)):
                table.setdefault(missing, table[key])
        self._write_indices(new, entries, vertices, len(sources))

    def _write_indices(
        self, new: Accessors, entries: list[Json], vertices: Ints, count: int
    ) -> None:
        bounds = cumsum([len(member.vertices) for member in self._members])[:-1]
        for member, entry, own in zip(
            self._members, entries, np.split(vertices, bounds), strict=True
        ):
            # One with no indices would also draw the vertices that the others have added.
            if (own == member.vertices).all() and ("indices" in entry or count == member.size):
                continue
            dtype = self._old.raw(member.entry["indices"]).dtype if "indices" in entry else "<u2"
            # The largest value of a type is reserved, to restart a strip.
            kind = next(each for each in (dtype, "<u2", "<u4") if count <= np.iinfo(each).max)
            new.replace([entry], "indices", own.astype(kind)[:, None], INDICES)
            if entry.get("mode", TRIANGLES) != TRIANGLES:
                warn("New seams cross its triangle strips or fans, which are now plain triangles")
                entry["mode"] = TRIANGLES

    def _tangents(self) -> dict[tuple[int | None, str], Floats]:
        """The tangents at the corners, and their offsets in each morph target that has any."""
        old, members, entry = self._old, self._members, self._members[0].entry
        corners, uvs = np.concatenate([m.vertices for m in members]), np.vstack(self._uvs)

        def read(table: Json, name: str, width: int = 3) -> Floats:
            if name not in table:
                return np.zeros((members[0].size, width))
            return old.floats(table[name], width)

        attributes = entry["attributes"]
        before = [member.uvs(old, member.uv_set) for member in members]
        mesh = FileMesh(
            name="",
            positions=read(attributes, "POSITION"),
            sizes=np.full(len(corners) // 3, 3, np.int64),
            vertices=corners,
            uvs=None if before[0] is None else np.vstack([k for k in before if k is not None]),
            normals=read(attributes, "NORMAL")[corners] if "NORMAL" in attributes else None,
        )
        base = corner_tangents(mesh, uvs)
        fresh, stale = np.column_stack([base.tangents, base.signs]), base.stale[:, None]
        found: dict[tuple[int | None, str], Floats] = {
            (None, "TANGENT"): np.where(stale, fresh, read(attributes, "TANGENT", 4)[corners])
        }
        for number, target in enumerate(entry.get("targets", ())):
            if "TANGENT" in target:
                morphed = replace(mesh, positions=mesh.positions + read(target, "POSITION"))
                if mesh.normals is not None:
                    normals = mesh.normals + read(target, "NORMAL")[corners]
                    morphed = replace(morphed, normals=normals)
                offsets = corner_tangents(morphed, uvs).tangents - base.tangents
                found[number, "TANGENT"] = np.where(
                    stale, offsets, read(target, "TANGENT")[corners]
                )
        return found


def patch(old: Accessors, new: Accessors, uvs: list[tuple[Primitive, Floats]], name: str) -> None:
    """Write these primitives' UVs (c, 2) into `new`, a copy of `old`."""
    pools: dict[str, VertexPool] = {}
    for primitive, values in uvs:
        entry, uv_set = primitive.entry, primitive.uv_set
        has_tangents = tangent_set(old.document, entry.get("material")) == uv_set
        key = repr(
            (sorted(entry["attributes"].items()), entry.get("targets"), uv_set, has_tangents)
        )
        pools.setdefault(key, VertexPool(old)).add(primitive, values)
    entries = primitives(new.document)
    for pool in pools.values():
        pool.write(new, entries, name)
