"""How a USD material's network of shaders reads the UVs: UsdPreviewSurface's, and MaterialX's."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from ..readers import ANISOTROPY, NO_MESH, UNSTATED, FileTexture, kind_of, other_reader
from .inputs import TEXT, connected_output, images_of, numbers_of, producer, value_of
from .library import Sdf, Usd, UsdShade

# The inputs that place an image, with the values that leave it where it is.
PLACEMENT: dict[str, Any] = {
    "rotation": 0,
    "scale": (1, 1),
    "translation": (0, 0),
    "uvtiling": (1, 1),
    "uvoffset": (0, 0),
}
# Shaders are known by their category: their ID, without MaterialX's prefix and types.
_TYPES = re.compile(r"_(?:float|color|vector|int|boolean|string|normal|point|[a-z]+shader|\d)")
# The input that an image is read at, those of its wrapping, and their default.
_IMAGES = {
    "UsdUVTexture": ("st", "wrapS", "wrapT", UNSTATED),
    "image": ("texcoord", "uaddressmode", "vaddressmode", "repeat"),
    "tiledimage": ("texcoord", "", "", "repeat"),
}
_EXTENSIONS = {"clamp": "extend", "black": "clip", "constant": "clip", "mirror": "mirror"}
_EXTENSIONS |= {"repeat": "repeat", "periodic": "repeat"}
_PRIMVARS = {"UsdPrimvarReader": "varname", "geompropvalue": "geomprop", "texcoord": "index"}
_TRANSFORM = "UsdTransform2d"
# The input that a vector passes through unchanged, if another input is unset or has this value.
_NEUTRAL = {
    "convert": ("in", "", 0),
    "add": ("in1", "in2", 0),
    "multiply": ("in1", "in2", 1),
    "rotate3d": ("in", "amount", 0),
}
_SURFACES = {"UsdPreviewSurface", "standard_surface", "open_pbr_surface", "gltf_pbr", "surface"}
# These take no UVs of their own accord.
_POINTWISE = re.compile(
    "absval|add|bitangent|clamp|colorcorrect|combine[234]|constant|contrast|convert|divide|dot"
    "|displacement|extract|geomcolor|hsvadjust|ifequal|ifgreater|ifgreatereq|invert|luminance|max"
    "|min|mix|multiply|normal|normalize|normalmap|position|power|range|remap|rotate3d|saturate"
    "|separate[234]|smoothstep|subtract|surface_unlit|surfacematerial|swizzle|tangent"
)
_ANISOTROPY = re.compile(r"(specular|coat)(_roughness)?_anisotropy|anisotropy_strength")


@dataclass
class _Coordinates:
    """Where an image is read."""

    follows: bool
    matrix: np.ndarray = field(default_factory=lambda: np.eye(3))
    placement: list[tuple[Path, str]] = field(default_factory=list)  # layers and attributes
    obstacle: str = ""


class ShaderNetwork:
    """For the primvar `uv_name`, which is the mesh's first UV map if `is_main`."""

    def __init__(self, material: UsdShade.Material, uv_name: str, is_main: bool) -> None:
        self._uv_name, self._is_main = uv_name, is_main
        prims = Usd.PrimRange(material.GetPrim(), Usd.TraverseInstanceProxies())
        ends = (k for each in material.GetOutputs() for k in each.GetValueProducingAttributes())
        pending = [*prims, *(each.GetPrim() for each in ends)][::-1]
        self._shaders: dict[Sdf.Path, UsdShade.Shader] = {}
        # For each shader: those that read it, their inputs, and its outputs.
        self._consumers: dict[Sdf.Path, list[tuple[UsdShade.Shader, str, str]]] = defaultdict(list)
        while pending:
            if (prim := pending.pop()).IsA(UsdShade.Shader) and prim.GetPath() not in self._shaders:
                shader = self._shaders[prim.GetPath()] = UsdShade.Shader(prim)
                for each in shader.GetInputs():
                    if source := connected_output(each):
                        link = shader, each.GetBaseName(), source.GetBaseName()
                        self._consumers[source.GetPrimPath()].append(link)
                        pending.append(source.GetPrim())

    def __iter__(self) -> Iterator[FileTexture]:
        """Every image, and every shader that is not known to leave the UVs alone."""
        types = Sdf.ValueTypeNames.Asset, *TEXT
        for shader in self._shaders.values():
            assets = (k for k in shader.GetInputs() if k.GetTypeName() in types)
            images = [found for each in assets for found in images_of(producer(each))]
            if images:
                yield from (k for image in images for k in self._textures(shader, image))
            elif obstacle := self._other_reading(shader):
                yield other_reader(NO_MESH, 0, f"the shader {shader.GetPath()}", obstacle)

    def _other_reading(self, shader: UsdShade.Shader) -> str:
        category = _category(shader)
        if category in _PRIMVARS or category == _TRANSFORM:
            users = map(_category, self._users(shader))
            other = next((k for k in users if k not in _IMAGES and k != _TRANSFORM), None)
            is_passed = other is not None and self._reads_map(shader)
            return f"passes the UVs to {other or 'a shader'}, which is not followed" * is_passed
        if not self._is_main or category in _IMAGES or _POINTWISE.fullmatch(category):
            return ""
        if category not in _SURFACES:
            return "is not understood, and may read the UVs"
        inputs = (k for k in shader.GetInputs() if _ANISOTROPY.fullmatch(k.GetBaseName()))
        return ANISOTROPY * any(
            connected_output(k) or value_of(shader, k.GetBaseName()) for k in inputs
        )

    def _users(self, shader: UsdShade.Shader) -> Iterator[UsdShade.Shader]:
        """Those that read its vector, past any that leave it unchanged."""
        pending, seen = [shader], set()
        while pending:
            for user, name, _ in self._consumers[pending.pop().GetPath()]:
                if name != _passed_input(user):
                    yield user
                elif user.GetPath() not in seen:
                    seen.add(user.GetPath())
                    pending.append(user)

    def _textures(self, shader: UsdShade.Shader, image: FileTexture) -> Iterator[FileTexture]:
        if (category := _category(shader)) not in _IMAGES:
            reader = shader.GetShaderId() or shader.GetPath().name
            obstacle = f"is read by the shader {reader}, which is not understood"
            yield replace(image, follows=self._reads_map(shader), obstacle=obstacle)
            return
        coordinates, (_, *wraps, default) = self._coordinates(shader), _IMAGES[category]
        u, v = (_EXTENSIONS.get(str(value_of(shader, name)), default) for name in wraps)
        space = {"raw": "data", "sRGB": "colour"}.get(str(value_of(shader, "sourceColorSpace")))
        roles = set(self._roles(shader, True, set())) or {("data", True, "opacity")}
        for kind, is_direct, role in sorted(roles):
            green_down, obstacle = None, ""
            if kind == "normal":
                green_down, obstacle = _decoding(shader)
                obstacle = obstacle if is_direct else "is a normal map that passes through shaders"
            yield replace(
                image,
                kind=space or kind if kind in ("colour", "data") else kind,
                role=role,
                follows=coordinates.follows,
                matrix=tuple(coordinates.matrix[:2].ravel()),
                placement=tuple(coordinates.placement),
                extensions=(u, v),
                nearest=value_of(shader, "filtertype") == "closest",
                green_down=green_down,
                obstacle=image.obstacle or coordinates.obstacle or obstacle,
            )

    def _roles(
        self, shader: UsdShade.Shader, is_direct: bool, seen: set[tuple[Sdf.Path, bool]]
    ) -> Iterator[tuple[str, bool, str]]:
        """Each input that its colour ends in: its kind, whether unchanged, and its name."""
        for user, name, output in self._consumers[shader.GetPath()]:
            category = _category(user)
            if output == "a" or name == "opacity":
                continue
            if (category, name) in (("normalmap", "in"), ("UsdPreviewSurface", "normal")):
                yield (
                    "data" if value_of(user, "space") == "object" else "normal",
                    is_direct,
                    "normal",
                )
            elif user.GetShaderId() == "ND_displacement_vector3":
                yield "direction", True, name
            elif category in _SURFACES or not self._consumers[user.GetPath()]:
                yield (
                    kind_of(name.replace("normal", "")),
                    True,
                    name,
                )  # that normal is in world space
            elif (step := (user.GetPath(), is_direct and category == "convert")) not in seen:
                seen.add(step)
                yield from self._roles(user, step[1], seen)

    def _reads_map(self, shader: UsdShade.Shader) -> bool:
        """Whether a primvar that it depends on is the map; or, if there is none, the default."""
        pending, seen, found = [shader], set(), []
        while pending:
            if (each := pending.pop()).GetPath() not in seen:
                seen.add(each.GetPath())
                if name := _PRIMVARS.get(_category(each)):
                    found.append(value_of(each, name) or 0)
                outputs = filter(None, map(connected_output, each.GetInputs()))
                pending += [UsdShade.Shader(output.GetPrim()) for output in outputs]
        names = (f"st{each}" if isinstance(each, int) else str(each) for each in found or [0])
        return any(k == self._uv_name or (self._is_main and k in ("st0", "UV0")) for k in names)

    def _coordinates(self, image: UsdShade.Shader) -> _Coordinates:
        found, category = _Coordinates(self._reads_map(image)), _category(image)
        if category == "tiledimage":
            _place(found, image, "uvtiling", "", "uvoffset", -1)
            sizes = (value_of(image, f"realworld{each}size") for each in ("image", "tile"))
            if len({(1, 1) if each is None else tuple(np.ravel(each)) for each in sizes}) > 1:
                found.obstacle = "is tiled by its size in the world"
        source, seen = connected_output(image.GetInput(_IMAGES[category][0])), set()
        while source and _category(step := UsdShade.Shader(source.GetPrim())) not in _PRIMVARS:
            passed = _passed_input(step)
            if not (passed or _category(step) == _TRANSFORM) or step.GetPath() in seen:
                found.obstacle = f"has its UVs changed by {step.GetPath().name}"
                break
            seen.add(step.GetPath())
            if not passed:
                _place(found, step, "scale", "rotation", "translation", 1)
            source = connected_output(step.GetInput(passed or "in"))
        return found


def _category(shader: UsdShade.Shader) -> str:
    return _TYPES.split((shader.GetShaderId() or "").removeprefix("ND_"))[0]


def _passed_input(shader: UsdShade.Shader) -> str:
    """The input whose vector it hands on, as each part of Blender's unused Mapping does; if any."""
    category = _category(shader)
    if category not in _NEUTRAL or not re.search(r"_vector[23](FA)?$", shader.GetShaderId()):
        return ""
    passed, operand, neutral = _NEUTRAL[category]
    if not (attribute := operand and producer(shader.GetInput(operand))):
        return passed
    is_constant = not (attribute.GetNumTimeSamples() or UsdShade.Output.IsOutput(attribute))
    return passed * (is_constant and all(k == neutral for k in np.ravel(attribute.Get()).tolist()))


def _place(
    found: _Coordinates, shader: UsdShade.Shader, scale: str, turn: str, shift: str, sign: int
) -> None:
    """Add a step before the others: by these inputs, scale, turn anticlockwise, and then shift."""
    for name in filter(None, (scale, turn, shift)):
        if not (attribute := producer(shader.GetInput(name))):
            continue
        if attribute.GetNumTimeSamples():
            found.obstacle = "has an animated transform"
        elif connected_output(shader.GetInput(name)):
            found.obstacle = f"has its UVs changed by {attribute.GetPrimPath().name}"
        elif (numbers_of(shader, name, PLACEMENT[name]) != PLACEMENT[name]).any():
            specs = attribute.GetPropertyStack(Usd.TimeCode.Default())
            spec = next(each for each in specs if each.HasInfo("default"))
            found.placement.append((Path(spec.layer.realPath).resolve(), str(spec.path)))
            if attribute.GetPrimPath() != shader.GetPath():
                found.obstacle = f"has a transform that is set by {attribute.GetPath()}"
    angle, step = np.radians(numbers_of(shader, turn, 0)), np.eye(3)
    rotation = np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])
    step[:2, :2] = rotation * numbers_of(shader, scale, (1, 1))
    step[:2, 2] = sign * numbers_of(shader, shift, (0, 0))
    found.matrix = found.matrix @ step


def _decoding(shader: UsdShade.Shader) -> tuple[bool | None, str]:
    """Whether a normal map's green is down, by its scale and bias; and any obstacle in those."""
    scale, bias = numbers_of(shader, "scale", [1] * 4)[:2], numbers_of(shader, "bias", [0] * 4)[:2]
    if (scale == 1).all() and not bias.any():
        return (None if _category(shader) == "UsdUVTexture" else False), ""
    is_centred = np.allclose(bias, -scale / 2, atol=0.01) and np.isclose(*np.abs(scale))
    return bool(scale.prod() < 0), "is a normal map with an uneven scale or bias" * (not is_centred)
