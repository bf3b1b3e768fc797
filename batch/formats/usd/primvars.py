"""One USD mesh: read from the composed stage, and written to a single spec."""

from typing import Any

import numpy as np

from ....solver.arrays import Floats, Ints, arange, cumsum
from ....solver.errors import UserError
from ....solver.geometry.groups import ragged_indices
from ..errors import damaged, warn
from ..mesh import FileMesh, indexed
from ..tangents import corner_tangents, signed_tangents
from .library import Sdf, Usd, UsdGeom, Vt

_TIME = Usd.TimeCode.EarliestTime()
_UV_NAMES = "st", "st0", "st_0", "UVMap", "map1", "uv"  # the usual ones, which may lack the role
_TANGENTS = "tangents", "tangent", "binormals", "binormal", "bitangents", "bitangent"
_TOPOLOGY = "faceVertexIndices"


def main_uv_name(prim: Usd.Prim) -> str:
    """The primvar of a mesh's first UV map."""
    primvars = UsdGeom.PrimvarsAPI(prim).GetPrimvarsWithAuthoredValues()
    types = {primvar.GetPrimvarName(): str(primvar.GetTypeName()) for primvar in primvars}
    by_role = (name for name, kind in types.items() if kind.startswith("texCoord2"))
    return next((name for name in _UV_NAMES if name in types), None) or next(by_role, "st")


def defining_spec(prim: Usd.Prim, uv_name: str) -> Sdf.PrimSpec | None:
    """The strongest spec that has a mesh's faces or UVs: what is written there takes effect."""
    names = _TOPOLOGY, *(f"primvars:{name}" for name in (uv_name, f"{uv_name}:indices", *_TANGENTS))
    for spec in prim.GetPrimStack():
        attributes = (spec.attributes[name] for name in names if name in spec.attributes)
        if any(each.HasInfo("default") or each.HasInfo("timeSamples") for each in attributes):
            return spec
    return None


class UsdMesh:
    """What is needed of a prim, which may be gone once another variant is selected."""

    def __init__(self, prim: Usd.Prim, uv_name: str, materials: Ints, transform: Floats) -> None:
        schema, primvars = UsdGeom.Mesh(prim), UsdGeom.PrimvarsAPI(prim)
        self.uv_name, self._name = uv_name, prim.GetName()
        self._sizes = array_of(schema.GetFaceVertexCountsAttr(), np.int64).ravel()
        vertices = self._vertices = array_of(schema.GetFaceVertexIndicesAttr(), np.int64).ravel()
        positions = array_of(schema.GetPointsAttr(), np.float64)
        if self._sizes.min(initial=0) < 0 or self._sizes.sum() != len(vertices):
            raise damaged(f'the face sizes of "{self._name}" do not add up to its corners')
        if positions.shape[1] != 3 or not 0 <= vertices.min() <= vertices.max() < len(positions):
            raise damaged(f'a face of "{self._name}" refers to a vertex that is not there')
        # The solver's corners run anticlockwise. This permutation is its own inverse.
        self._order = arange(len(vertices))
        if schema.GetOrientationAttr().Get() == UsdGeom.Tokens.leftHanded:
            faces, ranks = ragged_indices(self._sizes)
            self._order = cumsum(self._sizes)[faces] - 1 - ranks

        main, own = main_uv_name(prim), primvars.GetPrimvar(uv_name)
        uvs = self._primvar(own, 2)
        self._is_by_vertex = uvs is not None and own.GetInterpolation() in ("vertex", "varying")
        self._is_indexed = uvs is not None and own.IsIndexed()
        self._is_animated = uvs is not None and own.ValueMightBeTimeVarying()
        normals = self._primvar(primvars.GetPrimvar("normals"), 3)
        if normals is None:
            table = array_of(schema.GetNormalsAttr(), np.float64)
            normals = self._at_corners(table, None, schema.GetNormalsInterpolation(), 3)
        names = [name for name in _TANGENTS if uv_name == main and primvars.HasPrimvar(name)]
        tangents = {name: self._primvar(primvars.GetPrimvar(name), 3) for name in names}
        self._tangents = {name: values for name, values in tangents.items() if values is not None}
        self._types = {n: primvars.GetPrimvar(n).GetTypeName() for n in self._tangents}
        self._types[uv_name] = own.GetTypeName() if own else Sdf.ValueTypeNames.TexCoord2fArray
        self.mesh = FileMesh(
            name=self._name,
            positions=positions,
            sizes=self._sizes,
            vertices=vertices[self._order],
            uvs=None if uvs is None else uvs[:, :2],
            main_uvs=_first_two(
                self._primvar(primvars.GetPrimvar(main), 2) if uvs is None else None
            ),
            normals=normals,
            materials=materials,
            transform=transform,
        )

    def attribute_names(self) -> list[str]:
        """Those that `write` may set."""
        return [f"primvars:{name}{end}" for name in self._types for end in ("", ":indices")]

    def tangents(self) -> Floats:
        """(c, 4) those of the map, with their signs; zero if it has none."""
        by_initial = {name[0]: values for name, values in self._tangents.items()}
        return signed_tangents(self.mesh, by_initial.get("t"), by_initial.get("b"))

    def colours(self, prim: Usd.Prim) -> Floats | None:
        """(c, 4) its display colours, or else its first other primvar of colours."""
        primvars = UsdGeom.PrimvarsAPI(prim).GetPrimvarsWithAuthoredValues()
        found = [each for each in primvars if str(each.GetTypeName()).startswith("color")]
        found.sort(key=lambda each: each.GetPrimvarName() != "displayColor")
        values = self._primvar(found[0], 3) if found else None
        return None if values is None else np.column_stack([values[:, :3], np.ones(len(values))])

    def write(self, spec: Sdf.PrimSpec, uvs: Floats) -> None:
        mesh = self.mesh
        if self._is_animated:
            warn(f'The UVs of "{self._name}" were animated, and the new ones are not')
        self._set(spec, self.uv_name, uvs, self._is_by_vertex)
        frames = corner_tangents(mesh, uvs) if self._tangents else None
        for name, old in self._tangents.items():
            assert frames
            new = frames.tangents if name.startswith("t") else frames.bitangents
            new = np.column_stack([new, frames.signs])[:, : old.shape[1]]
            self._set(spec, name, np.where(frames.stale[:, None], new, old), False)

    def _set(self, spec: Sdf.PrimSpec, name: str, values: Floats, may_be_by_vertex: bool) -> None:
        values, vertices, kind = values[self._order], self._vertices, self._types[name]
        table = np.zeros((len(self.mesh.positions), values.shape[1]))
        table[vertices] = values
        if is_by_vertex := may_be_by_vertex and np.array_equal(table[vertices], values):
            indices = arange(len(table))
        else:
            table, indices = indexed(vertices, values)
        array = kind.type.pythonClass
        exact = [getattr(Vt, f"Vec{table.shape[1]}{code}Array") for code in "fd"]
        if array not in exact:  # half precision is too coarse
            types = Sdf.ValueTypeNames
            kind = (types.TexCoord2fArray, types.Float3Array, types.Float4Array)[table.shape[1] - 2]
            array = exact[0]
        data = array.FromNumpy(table.astype(np.float32 if array is exact[0] else np.float64))
        attribute = _assign(spec, f"primvars:{name}", kind, data)
        is_override = _TOPOLOGY not in spec.attributes  # the layer below may get UVs of its own
        if not is_by_vertex:
            attribute.SetInfo("interpolation", UsdGeom.Tokens.faceVarying)
        elif is_override and not attribute.HasInfo("interpolation"):
            attribute.SetInfo("interpolation", UsdGeom.Tokens.vertex)
        if not is_by_vertex or self._is_indexed or is_override:
            data = Vt.IntArray.FromNumpy(indices.astype(np.int32))
            _assign(spec, f"primvars:{name}:indices", Sdf.ValueTypeNames.IntArray, data)

    def _primvar(self, primvar: UsdGeom.Primvar, width: int) -> Floats | None:
        if not primvar or not primvar.HasAuthoredValue():
            return None
        table = array_of(primvar.GetAttr(), np.float64)
        if table.size and not width <= table.shape[1] <= 4:
            raise UserError(
                f'{primvar.GetName()} of "{self._name}" does not have {width} components'
            )
        indices = (
            array_of(primvar.GetIndicesAttr(), np.int64).ravel() if primvar.IsIndexed() else None
        )
        return self._at_corners(table, indices, primvar.GetInterpolation(), width)

    def _at_corners(
        self, table: Floats, indices: Ints | None, mode: str, width: int
    ) -> Floats | None:
        """(c, d) in the solver's order. As in a renderer, values that do not fit are ignored."""
        rows = {
            "faceVarying": arange(len(self._vertices)),
            "uniform": np.repeat(arange(len(self._sizes)), self._sizes),
            "constant": 0 * self._vertices,
        }.get(mode, self._vertices)[self._order]
        if indices is not None:
            rows = np.append(indices, -1).take(rows, mode="clip")
        if table.shape[1] < width or rows.min() < 0 or rows.max() >= len(table):
            return None
        return table[rows]


def _first_two(values: Floats | None) -> Floats | None:
    return None if values is None else values[:, :2]


def array_of(attribute: Usd.Attribute, dtype: type) -> np.ndarray:
    """(k, d) an attribute's default value, or else its first sample."""
    value: Any = attribute.Get()
    value = attribute.Get(_TIME) if value is None else value
    try:
        array: np.ndarray = np.array(() if value is None else value, ndmin=1)
        array = array.astype(dtype, casting="same_kind" if array.size else "unsafe")
    except (TypeError, ValueError):
        kind = "whole numbers" if np.issubdtype(dtype, np.integer) else "numbers"
        raise damaged(f"{attribute.GetPath()} is not made of {kind}") from None
    is_one = value is not None and not attribute.GetTypeName().isArray
    return array.reshape(1 if is_one else len(array), -1 if array.size else 1)


def _assign(spec: Sdf.PrimSpec, name: str, kind: Any, value: Any) -> Sdf.AttributeSpec:
    if name in spec.attributes and spec.attributes[name].typeName != kind:
        spec.RemoveProperty(spec.attributes[name])
    attribute = spec.attributes.get(name) or Sdf.AttributeSpec(spec, name, kind)
    attribute.ClearInfo("timeSamples")
    attribute.default = value
    return attribute
