"""Small files in the forms that their specifications allow, and that exporters seldom write."""

import base64
import json
import struct
import zlib

import numpy as np

# A closed box, which no unwrap can flatten without splitting vertices. Its faces point outwards.
POINTS = np.array([[x, y, z] for x in (0, 1) for y in (0, 2) for z in (0, 3)], "<f4")
QUADS = np.array(
    [[0, 1, 3, 2], [4, 6, 7, 5], [0, 4, 5, 1], [2, 3, 7, 6], [0, 2, 6, 4], [1, 5, 7, 3]]
)
TRIANGLES = QUADS[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3)
_CODES = {"int8": 5120, "uint8": 5121, "int16": 5122, "uint16": 5123, "uint32": 5125}


class GltfBuilder:
    def __init__(self):
        self.data = b""
        self.document = {"asset": {"version": "2.0", "copyright": "© Zoë"}}

    def add(self, kind, **entry):
        self.document.setdefault(kind, []).append(entry)
        return len(self.document[kind]) - 1

    def view(self, content, **more):
        offset, self.data = len(self.data), self.data + content + bytes(-len(content) % 4)
        return self.add("bufferViews", buffer=0, byteOffset=offset, byteLength=len(content), **more)

    def accessor(self, values, stored=True, **more):
        values = np.reshape(values, (len(values), -1))
        kind = "SCALAR" if values.shape[1] == 1 else f"VEC{values.shape[1]}"
        more |= {"min": values.min(axis=0).tolist(), "max": values.max(axis=0).tolist()}
        if stored and "bufferView" not in more:
            more["bufferView"] = self.view(values.tobytes())
        code = _CODES.get(values.dtype.name, 5126)
        return self.add("accessors", componentType=code, count=len(values), type=kind, **more)

    def primitive(self, points=POINTS, triangles=TRIANGLES, **attributes):
        attributes = {"POSITION": points, **attributes}
        table = {name: self.accessor(np.asarray(each, "<f4")) for name, each in attributes.items()}
        return {"attributes": table, "indices": self.accessor(np.ravel(triangles).astype("u1"))}

    def mesh(self, *primitives, **node):
        return self.add("nodes", mesh=self.add("meshes", primitives=list(primitives)), **node)

    def content(self, binary=False):
        buffer = {"byteLength": len(self.data)}
        if not binary:
            buffer["uri"] = (
                f"data:application/gltf-buffer;base64,{base64.b64encode(self.data).decode()}"
            )
        buffers = [buffer, *self.document.get("buffers", ())]
        text = json.dumps(self.document | {"buffers": buffers}).encode()
        if not binary:
            return text
        text += b" " * (-len(text) % 4)
        chunks = [struct.pack("<I4s", len(text), b"JSON"), text]
        chunks += [struct.pack("<I4s", len(self.data), b"BIN"), self.data]
        return struct.pack("<4sII", b"glTF", 2, 12 + len(b"".join(chunks))) + b"".join(chunks)


def awkward_gltf():
    """A box with interleaved, quantised and sparse attributes, and lines on the same vertices."""
    file = GltfBuilder()
    rows = np.zeros(8, [("point", "<i2", 3), ("gap", "<i2"), ("colour", "u1", 3), ("end", "u1")])
    rows["point"], rows["colour"] = POINTS * 1000, POINTS * 80
    view = file.view(rows.tobytes(), byteStride=12)
    attributes = {
        "POSITION": file.accessor(rows["point"], bufferView=view),
        "COLOR_0": file.accessor(rows["colour"], bufferView=view, byteOffset=8, normalized=True),
        "_HEAT": file.accessor(np.arange(8, dtype="<f4")),
    }
    sparse = {
        "count": 2,
        "indices": {"bufferView": file.view(bytes([1, 6])), "componentType": 5121},
        "values": {"bufferView": file.view(np.ones((2, 3), "<f4").tobytes())},
    }
    targets = [{"POSITION": file.accessor(POINTS.clip(0, 1), stored=False, sparse=sparse)}]
    primitives = [
        {"attributes": attributes, "targets": targets, "mode": mode, "indices": file.accessor(k)}
        for mode, k in [
            (4, TRIANGLES[:6].ravel().astype("u1")),
            (4, TRIANGLES[6:].ravel().astype("<u4")),
            (1, np.array([0, 7], "<u2")),
        ]
    ]
    file.mesh(*primitives, scale=[0.001] * 3, extras={"tag": [1, 2.5, None]})
    file.add("nodes", mesh=0, name="Instance")
    file.document |= {"extensionsUsed": ["KHR_mesh_quantization", "ACME_x"]}
    file.document |= {"extensions": {"ACME_x": {"a": 1}}}
    return file


def ply(form="ascii", uvs="", points=POINTS, triangles=TRIANGLES, index_type="int"):
    """With doubles, colours and an element of its own. `uvs` is "", "vertex" or "face"."""
    order, code = ">" if "big" in form else "<", {"int": "i", "uchar": "B"}[index_type]
    lines = ["ply", f"format {form} 1.0", "comment by Zoë", f"element vertex {len(points)}"]
    lines += [f"property double {name}" for name in "xyz"]
    lines += ["property float u", "property float v"] * (uvs == "vertex") + ["property uchar red"]
    lines += [f"element face {len(triangles)}", f"property list uchar {index_type} vertex_indices"]
    lines += ["property list uchar float texcoord"] * (uvs == "face") + ["property short part"]
    lines += ["element camera 1", "property float focal", "end_header", ""]
    rows = [
        (
            "ddd" + "ff" * (uvs == "vertex") + "B",
            [*(p + 512345.123), *[0, 0] * (uvs == "vertex"), k % 256],
        )
        for k, p in enumerate(np.asarray(points, float))
    ]
    listed = [6, *[0.0] * 6] * (uvs == "face")
    pattern = f"B3{code}{'B6f' * (uvs == 'face')}h"
    rows += [(pattern, [3, *face, *listed, -k]) for k, face in enumerate(triangles.tolist())]
    rows.append(("f", [35.5]))
    if form == "ascii":
        body = "".join(" ".join(map(str, values)) + "\n" for _, values in rows).encode()
    else:
        body = b"".join(struct.pack(order + pattern, *values) for pattern, values in rows)
    return "\n".join(lines).encode() + body


def stl(binary=False):
    if binary:
        facets = (bytes(12) + POINTS[face].tobytes() + bytes(2) for face in TRIANGLES)
        return b"solid, yet binary".ljust(80) + struct.pack("<I", 12) + b"".join(facets)
    vertices = ("".join("vertex {} {} {}\n".format(*p) for p in POINTS[f] / 2) for f in TRIANGLES)
    facets = "".join(f"facet normal 0 0 0\nouter loop\n{k}endloop\nendfacet\n" for k in vertices)
    return f"solid one vertex box\n{facets}endsolid one vertex box\n".encode()


def ascii_fbx(elements="", version=7400):
    """A box, with these layer elements. `<NAME=1,2>` in them stands for an array."""

    def array(name, values):
        text = ",".join(map(str, values))
        return f"{name}: {text}" if version < 7000 else f"{name}: *{len(values)} {{\n a: {text}\n}}"

    for part in elements.split("<")[1:]:
        name, values = part.partition(">")[0].split("=")
        elements = elements.replace(f"<{name}={values}>", array(name, values.split(",")))
    indices = np.column_stack([QUADS[:, :3], ~QUADS[:, 3]]).ravel()
    mesh = (
        f"{array('Vertices', POINTS.ravel())}\n{array('PolygonVertexIndex', indices)}\n{elements}"
    )
    objects, links = f'Model: "Model::Box", "Mesh" {{\n{mesh}\n}}', ""
    if version >= 7000:
        objects = f'Geometry: 1, "Geometry::", "Mesh" {{\n{mesh}\n}}\n'
        objects += 'Model: 2, "Model::Box; {a: b}", "Mesh" {\nShading: T\n}'
        links = 'C: "OO",1,2\nC: "OO",2,0'
    else:
        links = 'Connect: "OO", "Model::Box", "Model::Scene"'
    header = f"; FBX {version // 1000}.{version // 100 % 10}.0 project file, with a {{ brace\n"
    header += f"FBXHeaderExtension: {{\nFBXVersion: {version}\n}}\n"
    return f"{header}Objects: {{\n{objects}\n}}\nConnections: {{\n{links}\n}}\n".encode()


def binary_fbx():
    """The box, in the 64-bit records of version 7.5."""

    def record(offset, name, values=(), children=()):
        data, inner = b"".join(map(encoded, values)), b""
        offset += 25 + len(name) + len(data)
        for child in children:
            inner += record(offset + len(inner), *child)
        inner += bytes(25 * bool(children))
        head = struct.pack("<QQQB", offset + len(inner), len(values), len(data), len(name))
        return head + name + data + inner

    def encoded(value):
        if isinstance(value, int):
            return b"L" + struct.pack("<q", value)
        if isinstance(value, bytes):
            return b"S" + struct.pack("<I", len(value)) + value
        is_deflated = value.dtype.kind == "i"
        data = zlib.compress(value.tobytes()) if is_deflated else value.tobytes()
        return (
            value.dtype.kind.encode()
            + struct.pack("<III", value.size, is_deflated, len(data))
            + data
        )

    indices = np.column_stack([QUADS[:, :3], ~QUADS[:, 3]]).astype("<i4")
    mesh = [(b"Vertices", [POINTS]), (b"PolygonVertexIndex", [indices])]
    objects = [(b"Geometry", [1, b"\0\1Geometry", b"Mesh"], mesh), (b"Model", [2, b"Box\0\1Model"])]
    content = b"Kaydara FBX Binary  \0\x1a\0" + struct.pack("<I", 7500)
    for name, children in (b"Objects", objects), (b"Connections", [(b"C", [b"OO", 1, 2])]):
        content += record(len(content), name, (), children)
    return content + bytes(25)


def usd_mesh(name="Box", more="", size=1):
    return f"""def Mesh "{name}" {{
        point3f[] points = {[tuple(point) for point in (POINTS * size).tolist()]}
        int[] faceVertexCounts = {[4] * 6}
        int[] faceVertexIndices = {QUADS.ravel().tolist()}
        {more}
    }}
    """
