"""Every mesh of a stage: in instances, under point instancers, and in each variant."""

from collections.abc import Iterator

from ..errors import require_depth
from .library import Sdf, Usd, UsdGeom

_ALL = Usd.TraverseInstanceProxies(Usd.PrimIsActive & ~Usd.PrimIsAbstract)


def mesh_prims(stage: Usd.Stage) -> Iterator[Usd.Prim]:
    """Each is valid only until the next is asked for, and may come more than once.

    Variants are selected in the session layer, one set at a time, and not in all combinations.
    """
    stage.SetEditTarget(stage.GetSessionLayer())
    yield from _below(stage, Sdf.Path.absoluteRootPath, set(), 0)


def _below(stage: Usd.Stage, root: Sdf.Path, seen: set[object], depth: int) -> Iterator[Usd.Prim]:
    require_depth(depth)
    variant_sets = []
    for prim in Usd.PrimRange(stage.GetPrimAtPath(root), _ALL):
        require_depth(prim.GetPath().pathElementCount)  # references can add to it
        if prim.IsA(UsdGeom.Mesh):
            yield prim
        for name in prim.GetVariantSets().GetNames() if prim.HasVariantSets() else ():
            # The specs that define a set tell it from the same set on another instance.
            specs = (spec for spec in prim.GetPrimStack() if name in spec.variantSets)
            if (key := (name, *((s.layer.identifier, s.path) for s in specs))) not in seen:
                seen.add(key)
                variant_sets.append((prim.GetPath(), name))
    for path, name in variant_sets:
        for ancestor in path.GetPrefixes()[:-1]:  # nothing within an instance can be changed
            if stage.GetPrimAtPath(ancestor).IsInstance():
                stage.GetPrimAtPath(ancestor).SetInstanceable(False)
        variants = stage.GetPrimAtPath(path).GetVariantSet(name)
        selected = variants.GetVariantSelection()
        for variant in variants.GetVariantNames():
            if variant != selected:
                stage.GetPrimAtPath(path).GetVariantSet(name).SetVariantSelection(variant)
                yield from _below(stage, path, seen, depth + 1)
        stage.GetPrimAtPath(path).GetVariantSet(name).ClearVariantSelection()
