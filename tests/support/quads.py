"""A textured rectangle in each format, and what a viewer would show on it. Nothing needs Blender.

Its old UVs are turned by a quarter, so any unwrap moves them and turns their tangents.
"""

import base64
import json
import re
from pathlib import Path

import numpy as np
from PIL import Image

from . import files

POINTS = np.array([[0, 0, 0], [2, 0, 0], [2, 1, 0], [0, 1, 0]], float)
UVS = np.array([[0.1, 0.9], [0.1, 0.1], [0.7, 0.1], [0.7, 0.9]])
BEYOND = UVS * 2 - [0.1, 0.2]  # past the image's right border, and its top
# The weights of the first three corners, at some points of the rectangle.
PROBES = np.array([[1 - s, s - t, t] for s in (0.12, 0.5, 0.88) for t in (0.12, 0.4, 0.88)])
LEANING = 160, 200, 225  # a normal


def save_ramp(name):
    u, v = np.meshgrid(*[np.linspace(0, 255, 64)] * 2)
    Image.fromarray(np.dstack([u, v[::-1], 0 * u + 60]).astype("u1")).save(name)


def save_flat(name, colour=LEANING):
    Image.new("RGB", (8, 8), colour).save(name)


def colours(image, uvs, wraps=("repeat", "repeat")):
    """(p, 3) an image's nearest texels at the probes, for the UVs of the first three corners."""
    pixels, places = np.asarray(Image.open(image).convert("RGB"), float), PROBES @ uvs[:3]
    is_black = ((places % 1 != places) & [each == "black" for each in wraps]).any(axis=1)
    rules = {"repeat": lambda x: x % 1, "mirror": lambda x: 1 - abs(x % 2 - 1)}
    u, v = (rules.get(k, lambda x: x.clip(1e-6, 1 - 1e-6))(x) for k, x in zip(wraps, places.T))  # noqa: B905
    found = pixels[((1 - v) * len(pixels)).astype(int), (u * pixels.shape[1]).astype(int)]
    return found * ~is_black[:, None]


def normal(image, uvs, green=1, tangent=None):
    """The shading normal. The frame is a stored `tangent` (4,), or else that of the UVs."""
    along_u, along_v = np.linalg.solve(uvs[1:3] - uvs[0], POINTS[1:3] - POINTS[0])
    if tangent is None:
        tangent = [*along_u / np.linalg.norm(along_u), np.sign(np.cross(along_u, along_v)[2])]
    x, y, z = colours(image, uvs)[4] / 127.5 - 1
    bitangent = np.cross([0, 0, 1], tangent[:3]) * tangent[3]
    return x * np.array(tangent[:3]) + green * y * bitangent + [0, 0, z]


def gltf(material, uvs=UVS, images=("a.png",), sampler=None, **attributes):
    """Texture k shows image k."""
    file, up = files.GltfBuilder(), np.tile([0, 0, 1], (4, 1))
    attributes |= {"TEXCOORD_0": uvs * [1, -1] + [0, 1], "NORMAL": up}
    file.mesh(file.primitive(POINTS, [0, 1, 2, 0, 2, 3], **attributes) | {"material": 0})
    file.add("materials", **material)
    file.add("samplers", **sampler or {})
    for name in images:
        file.add("textures", source=file.add("images", uri=name), sampler=0)
    return file


def read_gltf(name):
    """The document, and the attributes at the first three corners, with v upwards."""
    document = json.loads(Path(name).read_text())
    data = base64.b64decode(document["buffers"][0]["uri"].partition(",")[2])

    def values(index):
        entry = document["accessors"][index]
        width = 1 if entry["type"] == "SCALAR" else int(entry["type"][3])
        dtype = {5121: "u1", 5123: "<u2", 5126: "<f4"}[entry["componentType"]]
        offset = document["bufferViews"][entry["bufferView"]].get("byteOffset", 0)
        return np.frombuffer(data, dtype, entry["count"] * width, offset).reshape(-1, width)

    primitive = document["meshes"][0]["primitives"][0]
    first = values(primitive["indices"])[:3, 0]
    found = {key: values(index)[first] for key, index in primitive["attributes"].items()}
    return document, found | {"TEXCOORD_0": found["TEXCOORD_0"] * [1, -1] + [0, 1]}


def fbx_array(name, values, version=7):
    text = ",".join(map(str, np.ravel(values).tolist()))
    return f"{name}: {text}\n" if version < 7 else f"{name}: *{np.size(values)} {{\na: {text}\n}}\n"


def fbx_element(kind, name, values, version=7):
    mapping = 'MappingInformationType: "ByPolygonVertex"\nReferenceInformationType: "Direct"\n'
    array = fbx_array(name, values, version)
    return f'LayerElement{kind}: 0 {{\nName: "map1"\n{mapping}{array}}}\n'


def fbx_properties(**values):
    """A double underscore in a name stands for a bar."""
    texts = {k.replace("__", "|"): ",".join(map(str, np.ravel(v))) for k, v in values.items()}
    rows = (f'P: "{name}", "Vector", "", "A",{text}\n' for name, text in texts.items())
    return f"Properties70: {{\n{''.join(rows)}}}\n"


def fbx_texture(number, file="", more="", **values):
    body = f'{fbx_properties(**values)}RelativeFilename: "{file}"\n{more}'
    return f'Texture: {number}, "Texture::T{number}", "" {{\n{body}\n}}\n'


def fbx(objects, *links, uvs=UVS, elements="", **material):
    """The material is number 3. A link is a child, its parent and the property that it feeds."""
    mesh = fbx_array("Vertices", POINTS) + fbx_array("PolygonVertexIndex", [0, 1, 2, -4])
    objects += f'Geometry: 1, "Geometry::", "Mesh" {{\n{mesh}{fbx_element("UV", "UV", uvs)}'
    objects += f'{elements}}}\nModel: 2, "Model::Quad", "Mesh" {{\n}}\n'
    objects += f'Material: 3, "Material::M", "" {{\n{fbx_properties(**material)}}}\n'
    rows = "".join(f'C: "OP",{a},{b}, "{k}"\n' for a, b, k in [(1, 2, ""), (3, 2, ""), *links])
    header = "FBXHeaderExtension: {\nFBXVersion: 7500\n}\n"
    return f"{header}Objects: {{\n{objects}}}\nConnections: {{\n{rows}}}\n"


def read_fbx(name, element="UV"):
    """The files of its textures, and the UVs of an element."""
    text = Path(name).read_text()
    own = text.partition(f"LayerElement{element}:")[2]
    uvs = fbx_numbers(own, "UV").reshape(-1, 2)
    uvs = uvs[fbx_numbers(own, "UVIndex").astype(int)] if "UVIndex" in own else uvs
    return re.findall('RelativeFilename: "(.+)"', text), uvs


def fbx_numbers(text, name):
    return np.array(re.search(rf"\b{name}: (?:\*\d+ {{\s*a: )?(.*)", text)[1].split(","), float)


def usd_shader(name, kind, *lines):
    """`<X.y>` in a line stands for the output y of the shader X beside it."""
    body = re.sub(r"<(\w+)\.(\w+)>", r"</Mat/\1.outputs:\2>", "\n".join(lines))
    outputs = "".join(f"float3 outputs:{each}\n" for each in ("rgb", "out", "result"))
    return f'def Shader "{name}" {{\nuniform token info:id = "{kind}"\n{outputs}{body}\n}}\n'


def usd_preview(*lines, slot="diffuseColor", source="Reader"):
    """A UsdPreviewSurface with the texture a.png, which has these lines."""
    lines = "asset inputs:file = @a.png@", f"float2 inputs:st.connect = <{source}.result>", *lines
    return (
        usd_shader("Surface", "UsdPreviewSurface", f"color3f inputs:{slot}.connect = <Map.rgb>")
        + usd_shader("Reader", "UsdPrimvarReader_float2", 'string inputs:varname = "st"')
        + usd_shader("Map", "UsdUVTexture", *lines)
    )


def usd(material, uvs=UVS, mesh="", binding="", more=""):
    return f"""#usda 1.0
def Mesh "Quad" (prepend apiSchemas = ["MaterialBindingAPI"]) {{
point3f[] points = {[*map(tuple, POINTS.tolist())]}
int[] faceVertexCounts = [4]
int[] faceVertexIndices = [0, 1, 2, 3]
texCoord2f[] primvars:st = {[*map(tuple, uvs.tolist())]} (interpolation = "vertex")
rel material:binding{binding} = </Mat>
{mesh}
}}
def Material "Mat" {{
{material}
}}
{more}
"""


def read_usd(name):
    """The files that it names, and its UVs."""
    return re.findall("@(.+)@", Path(name).read_text()), usd_primvar(name, "st")


def usd_primvar(name, primvar):
    def array(suffix):
        found = re.search(rf"primvars:{primvar}{suffix} = (\[.*?\])", Path(name).read_text())
        return found and json.loads(found[1].replace("(", "[").replace(")", "]"))

    return np.array(array(""))[array(":indices") or slice(None)]
