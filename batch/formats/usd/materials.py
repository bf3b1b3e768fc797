"""The materials that a USD mesh is bound to, and all else in a stage that may read its UVs."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ....solver.arrays import Floats, Ints
from ....solver.errors import UserError
from ....solver.uv.textures.baking import inputs
from .. import images, links
from ..errors import damaged
from ..mesh import FileMesh
from ..readers import MISSING_MATERIALS, NO_MESH, FileTexture, other_reader
from .inputs import TEXT, images_in, images_of
from .layers import LayerFiles
from .library import Sdf, Tf, Usd, UsdGeom, UsdShade, reason
from .primvars import array_of
from .shaders import PLACEMENT, ShaderNetwork

_PURPOSES = UsdShade.Tokens.allPurpose, UsdShade.Tokens.preview, UsdShade.Tokens.full
_PREVIEW = {
    "diffuseColor": inputs.BASE_COLOUR,
    "emissiveColor": inputs.EMISSION,
    "opacity": inputs.ALPHA,
    "roughness": inputs.ROUGHNESS,
    "metallic": inputs.METALLIC,
}


def bound_materials(prim: Usd.Prim, count: int) -> tuple[list[UsdShade.Material], Ints]:
    """The mesh's own material and those of its subsets, and which each of its faces (f,) has."""
    subsets = UsdShade.MaterialBindingAPI(prim).GetMaterialBindSubsets()
    slots = np.zeros(count, np.int64)
    for slot, subset in enumerate(subsets, 1):
        faces = array_of(subset.GetIndicesAttr(), np.int64).ravel()
        slots[faces[(faces >= 0) & (faces < count)]] = slot
    owners = prim, *(subset.GetPrim() for subset in subsets)
    return [UsdShade.MaterialBindingAPI(each).ComputeBoundMaterial()[0] for each in owners], slots


def preview_values(material: UsdShade.Material) -> dict[str, Floats]:
    """(3,) the plain inputs of its preview surface, by their roles in a bake."""
    shader = material.ComputeSurfaceSource()[0] if material else None
    given = {role: shader.GetInput(name) for name, role in _PREVIEW.items()} if shader else {}
    values = {role: each.Get() for role, each in given.items() if each}
    numbers = {role: np.array(value) for role, value in values.items()}
    return {
        role: np.resize(k, 3).astype(float) for role, k in numbers.items() if k.dtype.kind == "f"
    }


def shown_by(
    prim: Usd.Prim, slot: int, uv_name: str, is_main: bool, mesh: int, number: int
) -> Iterator[FileTexture]:
    """All that may read the map in one of `bound_materials`, and in those for other purposes."""
    subsets = UsdShade.MaterialBindingAPI(prim).GetMaterialBindSubsets()
    binding = UsdShade.MaterialBindingAPI(subsets[slot - 1].GetPrim() if slot else prim)
    try:
        materials = [binding.ComputeBoundMaterial(purpose)[0] for purpose in _PURPOSES]
    except Tf.ErrorException as error:
        raise damaged(reason(error)[:200]) from error
    primvar = UsdGeom.PrimvarsAPI(prim).GetPrimvar(uv_name)
    animated = "is read through animated UVs" * bool(primvar and primvar.ValueMightBeTimeVarying())
    for material in {each.GetPath(): each for each in materials if each}.values():
        for each in ShaderNetwork(material, uv_name, is_main):
            yield replace(each, mesh=mesh, material=number, obstacle=each.obstacle or animated)


def other_readers(
    stage: Usd.Stage,
    files: LayerFiles,
    meshes: list[FileMesh],
    found: list[FileTexture],
) -> list[FileTexture]:
    """Beside those `found`: images that no mesh shows, and what the stage does not compose."""
    composed = {Path(each.realPath).resolve() for each in stage.GetUsedLayers()}
    elsewhere: list[FileTexture] = []
    for prim in stage.Traverse(Usd.TraverseInstanceProxies()):
        if prim.IsA(UsdGeom.Gprim) and not prim.IsA(UsdGeom.Mesh):
            elsewhere += shown_by(prim, 0, "", False, NO_MESH, 0)
        elif attribute := prim.GetAttribute("inputs:texture:file"):  # a light's
            elsewhere += images_of(attribute)
    known, hidden = {each.image for each in found + elsewhere}, []
    for file, layer in files.layers.items():
        for path in filter(None, layer.GetCompositionAssetDependencies()):
            name = links.file_name(path)
            if path not in files.assets[file]:
                hidden.append(other_reader(NO_MESH, 0, name, MISSING_MATERIALS))
            elif name.lower().endswith(".mtlx"):
                obstacle = "is a MaterialX document, whose images cannot be replaced"
                hidden.append(other_reader(NO_MESH, 0, name, obstacle))
        for spec in _inputs(layer):
            if spec.path.ContainsPrimVariantSelection() or file.resolve() not in composed:
                own = (each for each in images_in(spec, file.parent) if each.image not in known)
                obstacle = "is in a variant of a material that is not selected"
                hidden += [replace(k, obstacle=obstacle) for k in own if images.is_named(k.name)]
    return [replace(each, follows=False) for each in elsewhere] + [
        replace(each, mesh=index, material=number)
        for each in dict.fromkeys(hidden)
        for index, mesh in enumerate(meshes)
        for number in mesh.used_materials()
    ]


def string_paths(files: LayerFiles) -> list[str]:
    """The images that inputs name by strings, which USD does not resolve; each with that cause."""
    specs = ((file, spec) for file, layer in files.layers.items() for spec in _inputs(layer))
    found = (
        k for file, spec in specs if spec.typeName in TEXT for k in images_in(spec, file.parent)
    )
    return [f"{each.name}, which {each.obstacle}" for each in found]


def clear_transforms(
    placed: Iterable[Any], files: LayerFiles, edited: dict[Path, Sdf.Layer]
) -> None:
    """Reset these inputs, each the file of a layer and a path in it, as resampled images need."""
    named = {file.resolve(): file for file in files.layers}
    for real, path in placed:
        if (file := named.get(real)) is None:
            raise UserError(f"Cannot keep the textures: {real.name} moves them. Unpack it first")
        if file not in edited:
            edited[file] = files.copy_of(file)
        spec = edited[file].GetAttributeAtPath(path)
        spec.default = PLACEMENT[spec.name.removeprefix("inputs:")]


def without_transforms(layer: Sdf.Layer) -> None:
    """Remove the values that `clear_transforms` may change."""
    for spec in _inputs(layer):
        if spec.name.removeprefix("inputs:") in PLACEMENT:
            spec.ClearDefaultValue()


def _inputs(layer: Sdf.Layer) -> list[Sdf.AttributeSpec]:
    """Of its shaders and materials, in all its variants. A light's have further names."""
    paths: list[Sdf.Path] = []
    layer.Traverse(Sdf.Path.absoluteRootPath, paths.append)
    names = (each for each in paths if each.name.rpartition(":")[0] == "inputs")
    return [spec for each in names if (spec := layer.GetAttributeAtPath(each))]
