"""The values of a shader's inputs, and the images that they name."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from .. import images, links
from ..readers import NO_MESH, FileTexture
from .library import Sdf, Usd, UsdShade

TEXT = Sdf.ValueTypeNames.String, Sdf.ValueTypeNames.Token


def producer(each: UsdShade.Input) -> Usd.Attribute | None:
    """The attribute that an input gets its value from, through any interface and node graph."""
    return next(iter(each.GetValueProducingAttributes()), None) if each else None


def connected_output(each: UsdShade.Input) -> Usd.Attribute | None:
    """The shader's output that an input is connected to."""
    attribute = producer(each)
    return attribute if attribute and UsdShade.Output.IsOutput(attribute) else None


def value_of(shader: UsdShade.Shader, name: str) -> Any:
    attribute = producer(shader.GetInput(name)) if name else None
    is_plain = attribute and attribute.GetTypeName() != Sdf.ValueTypeNames.Asset
    return attribute.Get(Usd.TimeCode.EarliestTime()) if attribute and is_plain else None


def numbers_of(shader: UsdShade.Shader, name: str, default: Any) -> np.ndarray:
    """An input's value, if it is a number for each of the default's."""
    value = np.array(value_of(shader, name))
    is_valid = value.dtype.kind in "fi" and value.shape == np.shape(default)
    return np.array(value if is_valid else default, float)


def images_of(attribute: Usd.Attribute | None) -> Iterator[FileTexture]:
    """Those of an asset attribute. Asking the stage would resolve them, even on a network."""
    for spec in attribute.GetPropertyStack(Usd.TimeCode.EarliestTime()) if attribute else ():
        if spec.HasInfo("default") or spec.HasInfo("timeSamples"):
            yield from images_in(spec, Path(spec.layer.realPath).parent)
            return


def images_in(spec: Sdf.AttributeSpec, folder: Path) -> Iterator[FileTexture]:
    """Those that one layer, in this folder, gives an attribute."""
    times = spec.layer.ListTimeSamplesForPath(spec.path)
    values = [spec.layer.QueryTimeSample(spec.path, time) for time in times] or [spec.default]
    names = dict.fromkeys(k.path for k in values if isinstance(k, Sdf.AssetPath) and k.path)
    is_fixed = spec.layer.realPath.lower().endswith(".mtlx")
    obstacle = "is animated" if times else "is named in a MaterialX document" * is_fixed
    if spec.typeName in TEXT:
        names = dict.fromkeys(k for k in values if isinstance(k, str) and images.is_named(k))
        obstacle = "is named by a string, where USD needs an asset path"
    for name in names:
        file = links.find(folder, name)
        yield FileTexture(
            mesh=NO_MESH,
            material=0,
            image=file or name,
            name=links.file_name(name),
            source=file,
            kind="data",
            obstacle=obstacle or "has UDIM tiles" * ("<" in name),
        )
