"""Read accessors of any layout, and replace them without renumbering the others."""

import copy
import json
import marshal
import re
from collections import Counter
from collections.abc import Iterator

import numpy as np

from ....solver.arrays import Floats, Ints
from ..errors import damaged, require_memory
from .container import View
from .schema import Json

_COMPONENTS = {5120: "i1", 5121: "u1", 5122: "<i2", 5123: "<u2", 5125: "<u4", 5126: "<f4"}
_CODES = {np.dtype(name): code for code, name in _COMPONENTS.items()}
_WIDTHS = {"SCALAR": 1, "VEC2": 2, "VEC3": 3, "VEC4": 4, "MAT2": 4, "MAT3": 9, "MAT4": 16}
VERTICES, INDICES = 34962, 34963  # the targets of buffer views
_LAYOUT = "bufferView", "byteOffset", "sparse"
_FREE_ZEROS = 2**16  # values that an accessor may have with no data, as they cost nothing
_MOST_ZEROS = 16  # for each byte: sparse weights have a value for each key and each morph target


class Accessors:
    """A document and the bytes of each of its buffer views."""

    def __init__(self, document: Json, views: list[View]) -> None:
        self.document, self.views = document, views
        self.entries: list[Json] = document.setdefault("accessors", [])
        self._free_views: list[int] = []
        self._uses = Counter(owner[key] for owner, key in self.references())
        self._view_uses = Counter(_views_of(document))

    def copy(self) -> "Accessors":
        new = copy.copy(self)
        new.document = marshal.loads(marshal.dumps(self.document))  # `deepcopy` is far slower
        new.entries, new.views = new.document["accessors"], self.views.copy()
        new._free_views, new._uses = self._free_views.copy(), self._uses.copy()  # noqa: SLF001
        new._view_uses = self._view_uses.copy()  # noqa: SLF001
        return new

    def references(self) -> Iterator[tuple[Json, str]]:
        """Each place that holds the index of an accessor: an object, and its key."""
        document = self.document
        tables = [
            node.get("extensions", {}).get("EXT_mesh_gpu_instancing", {}).get("attributes", {})
            for node in document.get("nodes", ())
        ]
        for primitive in primitives(document):
            tables += [primitive["attributes"], *primitive.get("targets", ())]
            yield from [(primitive, "indices")] * ("indices" in primitive)
        yield from ((table, key) for table in tables for key in table)
        for skin in document.get("skins", ()):
            yield from [(skin, "inverseBindMatrices")] * ("inverseBindMatrices" in skin)
        for animation in document.get("animations", ()):
            samplers = animation.get("samplers", ())
            yield from ((sampler, key) for sampler in samplers for key in ("input", "output"))

    def raw(self, index: int) -> np.ndarray:
        """(count, width) the components as they are stored."""
        entry = self.entries[index]
        dtype, width = layout(entry)
        if "bufferView" in entry:
            values = self._strided(entry, entry["count"], dtype, width)
        else:
            self.require_data(index, _MOST_ZEROS)
            values = np.zeros((entry["count"], width), dtype)
        if sparse := entry.get("sparse"):
            kind = layout(sparse["indices"] | {"type": "SCALAR"})[0]
            rows = self._strided(sparse["indices"], sparse["count"], kind, 1)[:, 0]
            if kind.kind != "u" or (rows >= len(values)).any():
                raise damaged(f"a sparse index of accessor {index} is out of range")
            values = values.copy()
            values[rows] = self._strided(sparse["values"], sparse["count"], dtype, width)
        return values

    def require_data(self, index: int, ratio: int = 1) -> None:
        """Refuse an accessor of zeros with over `ratio` values for each byte of the buffers."""
        if "bufferView" not in (entry := self.entries[index]) and entry["count"] > _FREE_ZEROS:
            require_memory(entry["count"] * layout(entry)[1] * 8, f"accessor {index}")
            if entry["count"] > ratio * sum(map(len, self.views)):
                raise damaged(f"accessor {index} has {entry['count']:,} values, but not their data")

    def floats(self, index: int, width: int, rows: Ints | None = None) -> Floats:
        """(count, width) the values that the components stand for; or only these rows."""
        raw = self.raw(index) if rows is None else self.raw(index)[rows]
        if raw.shape[1] != width:
            raise damaged(f"accessor {index} does not have the {width} components that it needs")
        if self.entries[index].get("normalized") and raw.dtype.kind != "f":
            return np.maximum(raw / np.iinfo(raw.dtype).max, -1.0)
        return raw.astype(np.float64)

    def replace(self, users: list[Json], key: str, values: np.ndarray, target: int) -> Json:
        """Give each user's `key` these values (count, width). Returns their accessor.

        It takes the old one's place, unless something else uses that.
        """
        index = users[0].get(key)
        entry = {} if index is None else self.entries[index]
        self._uses[index] -= len(users)
        if index is not None and self._uses[index] == 0:
            self.release(entry)
        else:
            index = len(self.entries)
            self.entries.append({})
        self._uses[index] = len(users)
        for user in users:
            user[key] = index
        self.entries[index] = self._entry(entry, values, target)
        return self.entries[index]

    def release(self, user: Json) -> None:
        """Empty the buffer views that only this object uses, so that new data takes their place."""
        for index in _views_of(user):
            self._view_uses[index] -= 1
            if self._view_uses[index] == 0 and index < len(self.views):
                self._free_views.append(index)
                self.views[index] = bytes(4)
                self.document["bufferViews"][index].pop("byteStride", None)

    def add_view(self, content: bytes, **fields: int) -> int:
        entries = self.document.setdefault("bufferViews", [])
        if self._free_views:
            index = self._free_views.pop()
            self.views[index] = content
            entries[index] = {"buffer": entries[index]["buffer"], **fields}
        else:
            index = len(entries)
            self.views.append(content)
            entries.append({"buffer": entries[0]["buffer"], **fields})
        self._view_uses[index] = 1
        return index

    def _entry(self, old: Json, values: np.ndarray, target: int) -> Json:
        entry = {key: value for key, value in old.items() if key not in _LAYOUT}
        entry.update(componentType=_CODES[values.dtype], count=len(values))
        entry.setdefault("type", "SCALAR" if target == INDICES else f"VEC{values.shape[1]}")
        if values.dtype.kind == "f":
            entry.pop("normalized", None)
        for key, bound in ("min", np.min), ("max", np.max):
            if key in entry:
                entry[key] = np.nan_to_num([bound(column) for column in values.T]).tolist()
        if old and "bufferView" not in old:  # a morph target that moves few vertices stays sparse
            rows = np.flatnonzero(values.any(axis=1)).astype("<u4")
            if not len(rows) and "sparse" not in old and target == VERTICES:
                return entry
            if len(rows) and "sparse" in old:
                indices = {"bufferView": self.add_view(rows.tobytes()), "componentType": 5125}
                data = {"bufferView": self.add_view(values[rows].tobytes())}
                return entry | {"sparse": {"count": len(rows), "indices": indices, "values": data}}
        content, fields = np.ascontiguousarray(values).view(np.uint8), {"target": target}
        if target == VERTICES and (padding := -content.shape[1] % 4):  # as glTF demands
            content = np.pad(content, ((0, 0), (0, padding)))
            fields["byteStride"] = content.shape[1]
        return entry | {"bufferView": self.add_view(content.tobytes(), **fields)}

    def _strided(self, place: Json, count: int, dtype: np.dtype, width: int) -> np.ndarray:
        index, offset = place["bufferView"], place.get("byteOffset", 0)
        size = dtype.itemsize * width
        stride = self.document["bufferViews"][index].get("byteStride") or size
        if stride < size or offset + max(count - 1, 0) * stride + size > len(self.views[index]):
            raise damaged(f"buffer view {index} cannot hold the {count:,} values said to be in it")
        return np.ndarray(
            (count, width), dtype, self.views[index], offset, (stride, dtype.itemsize)
        )


def layout(entry: Json) -> tuple[np.dtype, int]:
    """An accessor's type of component, and how many each value has."""
    if entry["componentType"] not in _COMPONENTS or entry["type"] not in _WIDTHS:
        raise damaged(f"an accessor has the type {entry['type'][:10]} of {entry['componentType']}")
    return np.dtype(_COMPONENTS[entry["componentType"]]), _WIDTHS[entry["type"]]


def primitives(document: Json) -> list[Json]:
    return [primitive for mesh in document.get("meshes", ()) for primitive in mesh["primitives"]]


def _views_of(value: Json) -> list[int]:
    """The buffer views that anything in a value refers to, unknown extensions included."""
    return [int(index) for index in re.findall(r'"bufferView": ([0-9]{1,18})\b', json.dumps(value))]
