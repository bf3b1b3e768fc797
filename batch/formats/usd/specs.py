"""What can be told from the specs of layers, before USD composes them."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from pathlib import Path

from ..errors import require_depth
from .library import Sdf

Site = tuple[Path, Sdf.Path]  # a layer, and a spec in it


def prim_specs(layer: Sdf.Layer) -> Iterator[Sdf.PrimSpec]:
    """Every prim of a layer, in every variant. An error if they are nested too deep."""
    pending = [(layer.pseudoRoot, 0)]
    while pending:
        spec, depth = pending.pop()
        require_depth(depth)
        yield spec
        variants = (k.primSpec for each in spec.variantSets.values() for k in each.variantList)
        pending += [(child, depth + 1) for child in (*spec.nameChildren, *variants)]


def has_mesh_data(layer: Sdf.Layer) -> bool:
    """Whether it has faces or primvars, so that UVs might be written to it."""
    names = (each.name for spec in prim_specs(layer) for each in spec.attributes)
    return any(name == "faceVertexIndices" or name.startswith("primvars:") for name in names)


def require_short_arcs(
    layers: Mapping[Path, Sdf.Layer], assets: Mapping[Path, Mapping[str, list[Path]]]
) -> None:
    """Refuse too long a chain of children and composition arcs: USD would take hours over it."""
    below: dict[Site, list[Site]] = defaultdict(list)
    for file, layer in layers.items():
        for spec in prim_specs(layer):
            for name, path in _arcs(spec):
                other = assets[file].get(name, [None])[0] if name else file
                if other and other in layers:
                    path = path or Sdf.Path(f"/{layers[other].defaultPrim.lstrip('/')}")
                    own = spec.path.StripAllVariantSelections()
                    below[file, own].append((other, path))
                    for child in own.GetPrefixes()[1:]:
                        below[file, child.GetParentPath()].append((file, child))
    heights: dict[Site, int] = {}

    def height(site: Site, depth: int) -> int:
        if site not in heights:
            require_depth(depth)
            heights[site] = 0  # USD itself reports a cycle
            heights[site] = max((1 + height(k, depth + 1) for k in below.get(site, ())), default=0)
        return heights[site]

    require_depth(max((height(site, 0) for site in below), default=0))


def _arcs(spec: Sdf.PrimSpec) -> Iterator[tuple[str, Sdf.Path]]:
    """The asset path and the prim of each. Either may be empty."""
    for key in "references", "payload", "inheritPaths", "specializes":
        for item in spec.GetInfo(key).GetAddedOrExplicitItems() if spec.HasInfo(key) else ():
            yield ("", item) if isinstance(item, Sdf.Path) else (item.assetPath, item.primPath)
