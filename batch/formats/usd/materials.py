"""The materials that a USD mesh is bound to, and the images that they show."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ....solver.arrays import Ints
from .. import links
from ..textures import FileTexture, kind_of
from .library import Sdf, Usd, UsdShade

_EXTENSIONS = {"clamp": "extend", "black": "clip", "mirror": "mirror"}
_IDENTITY: dict[str, Any] = {"rotation": 0, "scale": (1, 1), "translation": (0, 0)}


def bound_materials(prim: Usd.Prim, count: int) -> tuple[list[UsdShade.Material], Ints]:
    """The mesh's own material and those of its subsets, and which each of its faces (f,) has."""
    subsets = UsdShade.MaterialBindingAPI(prim).GetMaterialBindSubsets()
    slots = np.zeros(count, np.int64)
    for slot, subset in enumerate(subsets, 1):
        faces = np.array(subset.GetIndicesAttr().Get() or (), np.int64)
        slots[faces[(faces >= 0) & (faces < count)]] = slot
    owners = prim, *(subset.GetPrim() for subset in subsets)
    return [UsdShade.MaterialBindingAPI(each).ComputeBoundMaterial()[0] for each in owners], slots


def shown_by(
    material: UsdShade.Material, uv_name: str, is_main: bool, mesh: int, number: int
) -> Iterator[FileTexture]:
    """Every image of a material. Only those of UsdUVTexture shaders can be resampled."""
    prims = Usd.PrimRange(material.GetPrim(), Usd.TraverseInstanceProxies()) if material else ()
    shaders = [UsdShade.Shader(prim) for prim in prims if prim.IsA(UsdShade.Shader)]
    slots = {
        source.GetPrimPath(): each.GetBaseName()
        for shader in shaders
        for each in shader.GetInputs()
        if each.GetBaseName() != "opacity"  # which may come from a colour's alpha
        and (source := _producer(each))
        and source.GetPrimPath() != shader.GetPath()
    }
    for shader in shaders:
        for each in shader.GetInputs():
            if each.GetTypeName() == Sdf.ValueTypeNames.Asset and (found := _asset(each)):
                name, file = found
                varname, obstacle = _coordinates(shader)
                if shader.GetShaderId() != "UsdUVTexture":
                    obstacle = "is read by a shader other than UsdUVTexture"
                elif "<" in name:
                    obstacle = "has UDIM tiles"
                yield FileTexture(
                    mesh=mesh,
                    material=number,
                    image=file or name,
                    name=links.file_name(name),
                    source=file,
                    kind=kind_of(slots.get(shader.GetPath(), "")),
                    follows=varname == uv_name or (is_main and not varname),
                    extension=_EXTENSIONS.get(_value(shader, "wrapS"), "repeat"),
                    obstacle=obstacle,
                )


def _producer(each: UsdShade.Input) -> Usd.Attribute | None:
    """The attribute that an input gets its value from, through any interface and node graph."""
    return next(iter(each.GetValueProducingAttributes()), None) if each else None


def _value(shader: UsdShade.Shader, name: str) -> Any:
    attribute = _producer(shader.GetInput(name))
    is_plain = attribute and attribute.GetTypeName() != Sdf.ValueTypeNames.Asset
    return attribute.Get() if attribute and is_plain else None


def _asset(each: UsdShade.Input) -> tuple[str, Path | None] | None:
    """An input's asset path and file. Asking the stage would resolve it, even on a network."""
    attribute = _producer(each)
    for spec in attribute.GetPropertyStack(Usd.TimeCode.Default()) if attribute else ():
        if isinstance(spec.default, Sdf.AssetPath) and (name := spec.default.path):
            return name, links.find(Path(spec.layer.realPath).parent, name)
    return None


def _coordinates(shader: UsdShade.Shader) -> tuple[str, str]:
    """The primvar that a texture is read at, if that is known; and any obstacle on the way."""
    source, obstacle = _producer(shader.GetInput("st")), ""
    if source and (step := UsdShade.Shader(source.GetPrim())).GetShaderId() == "UsdTransform2d":
        values = ((_value(step, name), same) for name, same in _IDENTITY.items())
        if any(value is not None and not np.array_equal(value, same) for value, same in values):
            obstacle = "is moved, turned or scaled"
        source = _producer(step.GetInput("in"))
    return str((source and _value(UsdShade.Shader(source.GetPrim()), "varname")) or ""), obstacle
