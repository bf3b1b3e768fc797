"""The triangles of one primitive, and which of its UV sets a name stands for."""

import re
from typing import NamedTuple

import numpy as np

from ....solver.arrays import Floats, Ints, arange
from ....solver.errors import UserError
from ..errors import damaged
from .accessors import Accessors
from .materials import dequantisation
from .schema import Json

TRIANGLES, _STRIP, _FAN = 4, 5, 6
_MAX_SETS = 32


class Primitive(NamedTuple):
    """n vertices and c corners."""

    number: int  # among all the document's primitives
    entry: Json
    size: int  # n
    vertices: Ints  # (c,)
    uv_set: int

    def values(self, accessors: Accessors, name: str, width: int) -> Floats | None:
        """(c, width) an attribute at the corners."""
        if (index := self.entry["attributes"].get(name)) is None:
            return None
        return accessors.floats(index, width, self.vertices)

    def uvs(self, accessors: Accessors, uv_set: int) -> Floats | None:
        """(c, 2) with v upwards, where glTF has it downwards."""
        if (stored := self.values(accessors, f"TEXCOORD_{uv_set}", 2)) is None:
            return None
        scale, offset = dequantisation(accessors.document, self.entry.get("material"), uv_set)
        return (stored * scale + offset) * [1, -1] + [0, 1]

    def stored(self, document: Json, uvs: Floats) -> Floats:
        """The inverse of `uvs`."""
        scale, offset = dequantisation(document, self.entry.get("material"), self.uv_set)
        return ((uvs - [0, 1]) * [1, -1] - offset) / scale


def read_primitive(accessors: Accessors, number: int, entry: Json, uv_set: int) -> Primitive | None:
    """None if it has no triangles."""
    mode, attributes = entry.get("mode", TRIANGLES), entry["attributes"]
    if mode not in (TRIANGLES, _STRIP, _FAN) or "POSITION" not in attributes:
        return None
    for index in attributes["POSITION"], entry.get("indices", attributes["POSITION"]):
        accessors.require_data(index)
    count = len(accessors.raw(attributes["POSITION"]))
    for table in attributes, *entry.get("targets", ()):
        if any(accessors.entries[index]["count"] != count for index in table.values()):
            raise damaged("the attributes of a primitive differ in length")
    if "indices" not in entry:
        indices = arange(count)
    elif (raw := accessors.raw(entry["indices"])).dtype.kind == "f" or raw.shape[1] > 1:
        raise damaged("the indices of a primitive are not whole numbers")
    else:
        indices = raw[:, 0].astype(np.int64)
    if ((indices < 0) | (indices >= count)).any():
        raise damaged("a primitive refers to a vertex that is not there")
    if mode == TRIANGLES:
        triangles = indices[: len(indices) // 3 * 3]
    else:
        k = arange(max(len(indices) - 2, 0))
        rows = [k, k + 1 + k % 2, k + 2 - k % 2] if mode == _STRIP else [k + 1, k + 2, 0 * k]
        triangles = indices[np.column_stack(rows)]
        # A repeated index only joins one strip to the next.
        triangles = triangles[(triangles != np.roll(triangles, 1, axis=1)).all(axis=1)].ravel()
    return Primitive(number, entry, count, triangles, uv_set) if len(triangles) else None


def set_number(name: str) -> int | None:
    """The UV set that "1" or "TEXCOORD_1" stands for; None for any other name."""
    if not (match := re.fullmatch(r"(?:TEXCOORD_)?([0-9]{1,9})", name or "0")):
        return None
    if int(match[1]) >= _MAX_SETS:
        raise UserError(f"{name} is too high a UV set: the last is {_MAX_SETS - 1}")
    return int(match[1])


def named_set(accessors: Accessors, mesh: Json, name: str) -> int:
    """A mesh's UV set by its number or its accessor's name; or else the next that is free."""
    if (number := set_number(name)) is not None:
        return number
    sets = [
        (number, accessors.entries[index].get("name"))
        for primitive in mesh["primitives"]
        for key, index in primitive["attributes"].items()
        if key.startswith("TEXCOORD_") and (number := set_number(key)) is not None
    ]
    free = 1 + max((number for number, _ in sets), default=-1)
    return max((number for number, label in sets if label == name), default=free)
