"""A material's inputs as `Paint`s: an image times vertex colours, under an affine map.

The bake follows the coordinates that Keep Textures does, and the nodes Separate Color, Invert, RGB
to BW, and Mix and Math where they scale or offset an image, multiply it by vertex colours, or cut
it out at a threshold. A warning names any other node, whose varying input is baked in its place.
Other images, such as displacement, are baked into nodes that are not connected.
"""

from dataclasses import replace

import numpy as np
from bpy.types import Material, Mesh, NodeSocket

from ...solver.errors import UserError
from ...solver.uv.textures.baking.inputs import (
    BASE_COLOUR,
    EMISSION,
    NORMAL,
    OCCLUSION,
    Paint,
    normal_mix,
)
from ...solver.uv.textures.texture import Texture
from .. import attributes
from ..textures import images
from ..textures.graph import MaterialGraph, NodeInstance, Upstream
from ..textures.uses import ImageUse, UseFinder
from ..uv.maps import rendered_map

HEIGHT = "Height"  # of a Bump node; its strength and distance are roles too
BUMP_SETTINGS = {"Strength": "Bump Strength", "Distance": "Bump Distance"}
_SHADERS = "BSDF_PRINCIPLED", "BSDF_DIFFUSE", "EMISSION"  # the first that is found is baked
_LUMINANCE = np.array([0.2126, 0.7152, 0.0722])
_ALPHA_MIX = np.tile(np.eye(5)[3], (3, 1))
_DEFAULT_GREY = 0.8


def vertex_colours(mesh: Mesh, name: str = "") -> np.ndarray | None:
    """(c, 4) in linear light, of this colour attribute or else the one that renders."""
    layers = mesh.color_attributes
    default = layers.get(layers.default_color_name) or next(iter(layers), None)
    if (layer := layers.get(name) if name else default) is None:
        return None
    values = attributes.read_array(layer.data, "color", np.float32, 4)
    is_by_corner = layer.domain == "CORNER"
    return values if is_by_corner else values.take(attributes.read_corner_vertices(mesh), axis=0)


class MeshData:
    """What the materials of one mesh read, each copied once. `pixels` is shared between meshes."""

    def __init__(self, mesh: Mesh, pixels: dict[int, dict[int, np.ndarray]]) -> None:
        self.mesh, self._pixels = mesh, pixels
        self._colours: dict[str, np.ndarray | None] = {}
        self._uvs: dict[str, np.ndarray | None] = {}

    def colours(self, name: str = "") -> np.ndarray | None:
        """As `vertex_colours`."""
        if name not in self._colours:
            self._colours[name] = vertex_colours(self.mesh, name)
        return self._colours[name]

    def uvs(self, name: str) -> np.ndarray:
        """(c, 2)."""
        if name not in self._uvs:
            self._uvs[name] = attributes.read_attribute(self.mesh, name)
        return np.asarray(self._uvs[name])

    def texture(self, image: images.ImageReading) -> Texture:
        """Its pixels."""
        if image.session_uid not in self._pixels:
            self._pixels[image.session_uid] = images.read_tiles(image.find())
        return image.texture(self._pixels[image.session_uid])


def read_material(
    material: Material | None, data: MeshData, is_own: bool, directx_normals: bool
) -> tuple[dict[str, Paint], list[str]]:
    """Its paints by role, and a clause for each thing that they leave out.

    Vertex colours stand in for the default grey; with `is_own`, for any plain colour.
    """
    paints, problems = {BASE_COLOUR: Paint.constant(_DEFAULT_GREY)}, []
    if material is not None:
        reader = _MaterialReader(material, data, directx_normals)
        paints, problems = reader.paints(), reader.problems
    colour = paints[BASE_COLOUR]
    is_unset = colour.is_constant and (is_own or np.allclose(colour.mix[:, 4], _DEFAULT_GREY))
    if is_unset and data.colours() is not None:
        paints[BASE_COLOUR] = Paint(colours=data.colours())
    return paints, problems


class _MaterialReader:
    def __init__(self, material: Material, data: MeshData, directx_normals: bool) -> None:
        self._material, self._data, self._directx = material, data, directx_normals
        self._graph, self.problems = MaterialGraph(material), list[str]()
        self._uses: dict[tuple[str, ...], tuple[str, ImageUse]] = {}
        self._read: set[int] = set()  # the images that are in some paint
        self._known: dict[Upstream, Paint] = {}
        for name in data.mesh.uv_layers.keys():  # noqa: SIM118 (a collection yields its values)
            uses = UseFinder(material, name, rendered_map(data.mesh)).uses
            self._uses |= {use.path: (name, use) for use in uses.images}

    def paints(self) -> dict[str, Paint]:
        found = {BASE_COLOUR: Paint.constant(self._material.diffuse_color[:3])}
        outputs = [each for each in self._graph.instances if each.node.type == "OUTPUT_MATERIAL"]
        for output in sorted(outputs, key=lambda each: not each.node.is_active_output)[:1]:
            found |= self._surface(output)
            found |= self._occlusion()
            for instance in self._graph.instances:  # such as masks and displacement
                _, use = self._uses.get(instance.path, ("", None))
                is_left = use and use.image.session_uid not in self._read
                if use and is_left and self._graph.reaches_output(instance):
                    found[f"Image {use.image.name}"] = self._image(instance)
        return found

    def _surface(self, output: NodeInstance) -> dict[str, Paint]:
        socket = output.node.inputs["Surface"]
        above = {each.instance for each in self._graph.ancestors(output, socket)}
        shaders = [
            each
            for each in self._graph.instances
            if each in above
            and each.node.type not in {"MIX_SHADER", "ADD_SHADER"}
            and any(own.type == "SHADER" for own in each.node.outputs)
        ]
        if not shaders:
            return {BASE_COLOUR: self._input(output, socket)} if above else {}
        shaders.sort(key=lambda each: (*_SHADERS, each.node.type).index(each.node.type))
        shader, inputs = shaders[0], shaders[0].node.inputs
        for other in shaders[shader.node.type in _SHADERS :]:
            self._skip(other)
        found = self._normal(shader)
        if shader.node.type != "BSDF_PRINCIPLED":
            colour = inputs.get("Color")
            return found | ({BASE_COLOUR: self._input(shader, colour)} if colour else {})
        for each in inputs:
            if each.enabled and each.type in {"VALUE", "RGBA"}:
                found[each.name] = self._input(shader, each)
        # Up to 1 the strength goes into the colour, so that materials that are dark bake as black.
        if (strength := found["Emission Strength"]).is_constant:
            level, glow = strength.mix[0, 4], found[EMISSION]
            found[EMISSION] = _mapped(glow, np.eye(3) * min(level, 1))
            found["Emission Strength"] = Paint.constant(max(level, 1))
            if not found[EMISSION].mix.any():
                del found["Emission Strength"]
        return found

    def _occlusion(self) -> dict[str, Paint]:
        """Where the glTF importer puts it: into a group that computes nothing."""
        for node in self._material.node_tree.nodes:
            if node.type == "GROUP" and OCCLUSION in node.inputs and not node.outputs:
                return {OCCLUSION: self._input(NodeInstance((), node), node.inputs[OCCLUSION])}
        return {}

    def _normal(self, user: NodeInstance) -> dict[str, Paint]:
        socket = user.node.inputs.get("Normal")
        if not socket or (source := self._graph.upstream(user.groups, socket).instance) is None:
            return {}
        node, inputs = source.node, source.node.inputs
        if node.type == "BUMP":
            roles = BUMP_SETTINGS | {HEIGHT: HEIGHT}
            bump = {role: self._input(source, inputs[name]) for name, role in roles.items()}
            if node.invert:
                bump[HEIGHT] = _inverted(bump[HEIGHT])
            return self._normal(source) | bump
        name = getattr(node, "uv_map", "") or rendered_map(self._data.mesh)
        is_tangent = node.type == "NORMAL_MAP" and node.space == "TANGENT"
        if not is_tangent or name not in self._data.mesh.uv_layers:
            self._skip(source)
            return {}
        colour, strength = (self._input(source, inputs[key]) for key in ("Color", "Strength"))
        if not strength.is_constant:
            self._skip(source, "has a strength that varies")
        is_down = self._directx or getattr(node, "convention", "") == "DIRECTX"
        mix = normal_mix(strength.mix[0, 4] if strength.is_constant else 1.0, is_down)
        leaning = _mapped(colour, mix[:, :3], mix[:, 4])
        return {NORMAL: replace(leaning, frame_uvs=self._data.uvs(name))}

    def _input(self, user: NodeInstance, socket: NodeSocket) -> Paint:
        source = self._graph.upstream(user.groups, socket)
        if source not in self._known:
            self._known[source] = self._output(source)
        paint = self._known[source]
        return _mapped(paint, np.tile(_LUMINANCE, (3, 1))) if socket.type == "VALUE" else paint

    def _output(self, source: Upstream) -> Paint:
        instance, socket = source
        if instance is None or instance.node.type in {"RGB", "VALUE"}:
            return Paint.constant(np.resize(getattr(socket, "default_value", 0.0), 3))
        node, mix = instance.node, _ALPHA_MIX if socket.name == "Alpha" else np.eye(3, 5)
        if node.type == "TEX_IMAGE" and node.image:
            return replace(self._image(instance), mix=mix)
        if node.type in {"VERTEX_COLOR", "ATTRIBUTE"}:
            name = node.layer_name if node.type == "VERTEX_COLOR" else node.attribute_name
            if (colours := self._data.colours(name)) is not None:
                return Paint(colours=colours, mix=mix)
        given = [self._input(instance, each) for each in node.inputs if each.enabled]
        if (paint := _computed(instance, socket, given)) is not None:
            return paint
        self._skip(instance)
        varying = (each for each in reversed(given) if not each.is_constant)
        return next(varying, Paint.constant(0.5))

    def _image(self, instance: NodeInstance) -> Paint:
        image = instance.node.image
        if problem := images.problem(image):
            raise UserError(
                f'The image "{image.name}" of "{self._material.name}" {problem}. Replace it'
            )
        name, use = self._uses.get(instance.path, ("", None))
        if use is None:
            self._skip(instance, "is not read plainly through a UV map")
            return Paint.constant(0.5)
        self._read.add(use.image.session_uid)
        uvs, matrix = self._data.uvs(name), np.reshape(use.transform, (2, 3))
        lookup = uvs if (matrix == np.eye(2, 3)).all() else uvs @ matrix[:, :2].T + matrix[:, 2]
        return Paint(texture=self._data.texture(use.image), lookup=lookup)

    def _skip(self, instance: NodeInstance, problem: str = "is not followed") -> None:
        name = instance.node.label or instance.node.name
        self.problems.append(f'"{name}" in "{self._material.name}" {problem}')


def _computed(instance: NodeInstance, output: NodeSocket, given: list[Paint]) -> Paint | None:
    """A node's output from its inputs, if that is still a paint."""
    node = instance.node
    if node.type in {"SEPRGB", "SEPXYZ"} or (node.type == "SEPARATE_COLOR" and node.mode == "RGB"):
        return _mapped(given[0], np.eye(3)[[list(node.outputs).index(output)] * 3])
    if node.type == "RGBTOBW":
        return _mapped(given[0], np.tile(_LUMINANCE, (3, 1)))
    if node.type == "INVERT" and given[0].is_constant:
        return _blend(given[0], given[1], _inverted(given[1]))
    if node.type == "MATH" and node.operation == "MULTIPLY":
        return _product(*given[:2])
    if node.type == "MATH" and node.operation in {"ADD", "SUBTRACT"}:
        return _sum(given[0], _mapped(given[1], np.eye(3) * (1 if node.operation == "ADD" else -1)))
    if node.type == "MATH" and node.operation in {"GREATER_THAN", "LESS_THAN"}:
        return _greater(*given[:2][:: 1 if node.operation == "GREATER_THAN" else -1])
    if node.type == "MATH" and node.operation == "ROUND":  # of a value from 0 to 1
        return _greater(given[0], Paint.constant(0.5))
    if node.type in {"MIX", "MIX_RGB"}:
        factor, first, second = given[:3]
        kind = node.blend_type if getattr(node, "data_type", "RGBA") == "RGBA" else "MIX"
        return _blend(factor, first, {"MIX": second, "MULTIPLY": _product(first, second)}.get(kind))
    return None


def _mapped(paint: Paint, matrix: np.ndarray, offset: np.ndarray | float = 0.0) -> Paint:
    if paint.levels is not None:
        return replace(paint, levels=paint.levels @ matrix.T + offset)
    mix = matrix @ paint.mix
    mix[:, 4] += offset
    return replace(paint, mix=mix)


def _inverted(paint: Paint) -> Paint:
    return _mapped(paint, -np.eye(3), 1.0)


def _greater(first: Paint, second: Paint) -> Paint | None:
    """1 where it is, and elsewhere 0."""
    excess = _sum(first, _mapped(second, -np.eye(3)))
    if excess is None or excess.levels is not None:
        return None
    if excess.is_constant:
        return Paint.constant(float(excess.mix[0, 4] > 0))
    return replace(excess, levels=np.repeat([[0.0], [1.0]], 3, axis=1))


def _sum(first: Paint | None, second: Paint | None) -> Paint | None:
    if first is None or second is None:
        return None
    first, second = sorted((first, second), key=lambda each: each.is_constant)
    if second.is_constant:
        return _mapped(first, np.eye(3), second.mix[:, 4])
    is_same = first.texture is second.texture and first.colours is second.colours
    is_affine = first.levels is None and second.levels is None
    return replace(first, mix=first.mix + second.mix) if is_same and is_affine else None


def _product(first: Paint, second: Paint) -> Paint | None:
    """With a constant; or of an image and vertex colours, channel by channel."""
    first, second = sorted((first, second), key=lambda k: (k.is_constant, k.texture is None))
    if second.is_constant:
        return _mapped(first, np.diag(second.mix[:, 4]))
    if first.colours is not None or second.texture is not None:
        return None
    if first.levels is not None or second.levels is not None:
        return None
    terms = (first.mix != 0) | (second.mix != 0)
    if terms.sum(axis=1).max() > 1:
        return None
    return replace(first, colours=second.colours, mix=first.mix * second.mix)


def _blend(factor: Paint, first: Paint, second: Paint | None) -> Paint | None:
    if second is None:
        return None
    return _sum(_product(_inverted(factor), first), _product(factor, second))
