"""Compare two model files by readers other than ours: Blender's parsers, trimesh and `pxr`.

`contents(path)` gives what must not change, as a dict, and the triangles' UVs (t, 3, 2).
"""

import json
import re
from contextlib import suppress
from itertools import pairwise

import bpy
import numpy as np

from . import scene


def assert_only_uvs_differ(before, after, uv_map=None):
    """Returns the UVs of each file; None where it has none."""
    (old, old_uvs), (new, new_uvs) = (contents(path, uv_map) for path in (before, after))
    assert old.keys() == new.keys()
    for key, value in old.items():
        np.testing.assert_equal(new[key], value, err_msg=str(key))
    return old_uvs, new_uvs


def contents(path, uv_map=None):
    reader = {"gl": _gltf, "fb": _fbx, "us": _usd, "pl": _ply, "ob": _obj, "bl": imported}
    return reader[path.suffix[1:3].lower()](path, uv_map)


def areas(uvs):
    """Twice the signed area of each triangle."""
    a, b, c = np.asarray(uvs, float).swapaxes(0, 1)
    return (b - a)[:, 0] * (c - a)[:, 1] - (b - a)[:, 1] * (c - a)[:, 0]


def load(path, **options):
    """The file's mesh objects, by Blender's importer with its defaults."""
    ops = bpy.ops
    is_ascii_fbx = path.suffix == ".fbx" and not path.read_bytes().startswith(b"Kaydara")
    importer = {
        "obj": ops.wm.obj_import,
        "glb": ops.import_scene.gltf,
        "glt": ops.import_scene.gltf,
        "fbx": ops.wm.fbx_import if is_ascii_fbx else ops.import_scene.fbx,
        "ply": ops.wm.ply_import,
        "stl": ops.wm.stl_import,
        "usd": ops.wm.usd_import,
        "ble": ops.wm.open_mainfile,
    }[path.suffix[1:4]]
    scene.reset()
    importer(filepath=str(path), **options)
    bpy.context.view_layer.update()
    return [obj for obj in bpy.data.objects if obj.type == "MESH"]


def pxr():
    with suppress(AttributeError):
        bpy.utils.expose_bundled_modules()
    import pxr.Usd
    import pxr.UsdGeom
    import pxr.UsdShade

    return pxr


def gltf(path):
    """The document, and a function that decodes an accessor."""
    from io_scene_gltf2.io.imp.gltf2_io_binary import BinaryData
    from io_scene_gltf2.io.imp.gltf2_io_gltf import glTFImporter

    importer = glTFImporter(str(path), {"import_user_extensions": []})
    importer.read()
    content = path.read_bytes()
    if content.startswith(b"glTF"):
        content = content[20 : 20 + int.from_bytes(content[12:16], "little")]
    document = json.loads(content)
    for image, entry in enumerate(document.get("images", ())):
        for key in "uri", "bufferView", "mimeType":
            entry.pop(key, None)
        entry["content"] = bytes(BinaryData.get_image_data(importer, image))
    return document, lambda index: np.array(BinaryData.decode_accessor(importer, index))


def _gltf(path, uv_map):
    (document, decode), name = gltf(path), uv_map or "TEXCOORD_0"
    found, uvs = {}, []
    for m, mesh in enumerate(document["meshes"]):
        for p, primitive in enumerate(mesh["primitives"]):
            attributes, mode = primitive.pop("attributes"), primitive.pop("mode", 4)
            k = np.arange(len(decode(attributes["POSITION"])))
            k = decode(primitive.pop("indices"))[:, 0] if "indices" in primitive else k
            if mode == 5:
                k = [[k[i], k[i + 1 + i % 2], k[i + 2 - i % 2]] for i in range(len(k) - 2)]
            elif mode == 6:
                k = [[k[i + 1], k[i + 2], k[0]] for i in range(len(k) - 2)]
            for t, table in enumerate([attributes, *primitive.pop("targets", ())]):
                for key, index in table.items():
                    values = decode(index)[np.ravel(k)]
                    if mode >= 4 and key == name:
                        uvs.append(values.reshape(-1, 3, 2) * [1.0, -1] + [0, 1])
                    else:
                        found[m, p, t, key] = values.shape if key == "TANGENT" else values
    for animation in document.get("animations", ()):
        for sampler in animation["samplers"]:
            sampler.update(input=decode(sampler["input"]), output=decode(sampler["output"]))
    for skin in document.get("skins", ()):
        skin["inverseBindMatrices"] = decode(skin["inverseBindMatrices"])
    layout = "accessors", "bufferViews", "buffers"
    found |= {key: value for key, value in document.items() if key not in layout}
    return found, np.vstack(uvs) if uvs else None


def fbx_records(path):
    """Every record of a binary file, by its path of names and ranks."""
    from io_scene_fbx import parse_fbx

    def walk(element, prefix):
        ranks = {}
        for child in element.elems:
            ranks[child.id] = ranks.get(child.id, -1) + 1
            key = f"{prefix}/{child.id.decode()}[{ranks[child.id]}]"
            yield key, child.props
            yield from walk(child, key)

    return dict(walk(parse_fbx.parse(str(path))[0], ""))


def _fbx(path, uv_map):
    if not path.read_bytes().startswith(b"Kaydara"):
        found, uvs = imported(path, uv_map)
        block = r"(?s)\n\t\tLayerElement(UV|Tangent|Binormal): 0 \{.*?\n\t\t\}"
        return found | {"text": re.sub(block, "", path.read_text())}, uvs
    records, uvs = fbx_records(path), []
    for key in [key for key in records if key.endswith("/PolygonVertexIndex[0]")]:
        layer = key.replace("PolygonVertexIndex", "LayerElementUV")
        if layer in records:
            table = np.reshape(records[f"{layer}/UV[0]"][0], (-1, 2))
            corners = table[np.array(records[f"{layer}/UVIndex[0]"][0])]
            faces = np.split(corners, np.flatnonzero(np.array(records[key][0]) < 0)[:-1] + 1)
            uvs += [_same_area(face) for face in faces]
    changing = re.compile(r"LayerElement(UV|Tangent|Binormal)\[0\]/(?!Name|Version)")
    return {key: value for key, value in records.items() if not changing.search(key)}, np.array(uvs)


def _same_area(face):
    """A triangle with a polygon's signed area."""
    area = areas([[face[0], a, b] for a, b in pairwise(face[1:])]).sum()
    return face if len(face) == 3 else [face[0], face[0] + [1, 0], face[0] + [0, area]]


def _usd(path, uv_map):
    usd, name = pxr(), f"primvars:{uv_map or 'st'}"
    stage, uvs = usd.Usd.Stage.Open(str(path)), []
    found = {"stage": _metadata(stage.GetPseudoRoot())}
    for prim in stage.Traverse(usd.Usd.TraverseInstanceProxies()):
        found[str(prim.GetPath())] = _metadata(prim), prim.IsInstance()
        for each in prim.GetAuthoredRelationships():
            found[str(each.GetPath())] = str(each.GetTargets())
        for each in prim.GetAuthoredAttributes():
            if not each.GetName().startswith(name):
                values = [each.Get(), *map(each.Get, each.GetTimeSamples())]
                if each.GetTypeName() == "asset":
                    values = [bool(value.resolvedPath) for value in values]
                found[str(each.GetPath())] = str(values), _metadata(each)
        if primvar := usd.UsdGeom.Primvar(prim.GetAttribute(name)):
            mesh, values = usd.UsdGeom.Mesh(prim), np.array(primvar.ComputeFlattened(0), float)
            if primvar.GetInterpolation() != "faceVarying":
                values = values[np.array(mesh.GetFaceVertexIndicesAttr().Get())]
            faces = np.split(values, np.cumsum(mesh.GetFaceVertexCountsAttr().Get())[:-1])
            step = -1 if mesh.GetOrientationAttr().Get() == "leftHanded" else 1
            uvs += [_same_area(face[::step]) for face in faces]
    return found, np.array(uvs) if uvs else None


def _metadata(owner):
    return {key: str(value) for key, value in owner.GetAllAuthoredMetadata().items()}


def _ply(path, _):
    import trimesh

    with path.open("rb") as stream:
        raw = trimesh.exchange.ply.load_ply(stream, skip_materials=True)["metadata"]["_ply_raw"]
    columns = {}
    for element, entry in raw.items():
        for name in entry["properties"]:
            column = np.asarray(entry["data"][name])
            columns[element, name] = column["f1"] if column.dtype.names else column
    faces = columns.pop(("face", "vertex_indices")).astype(int)
    found = {k: v[faces] if k[0] == "vertex" else v for k, v in columns.items()}
    uvs = [found.pop(("vertex", name)) for name in "stuv" if ("vertex", name) in found]
    uvs = found.pop(("face", "texcoord"), np.dstack(uvs) if uvs else None)
    found["comments"] = re.findall(rb"(?m)^(?:comment|format).*", path.read_bytes()[:1000])
    return found, None if uvs is None else uvs.reshape(-1, 3, 2)


def _obj(path, _):
    found, uvs = imported(path, None)
    text = re.sub(rb"(?m)^vt\s.*\n", b"", path.read_bytes())
    lines = text.splitlines(keepends=True)
    lines = [re.sub(rb"(\s-?\d+)/-?\d*", rb"\1", k) if k[:2] == b"f " else k for k in lines]
    return found | {"text": lines}, uvs


def imported(path, uv_map):
    found, uvs = {}, []
    for obj in load(path):
        mesh, corners = obj.data, [loop.vertex_index for loop in obj.data.loops]
        found[obj.name] = scene.positions(obj)[corners], np.array(obj.matrix_world)
        found[obj.name, "slots"] = [slot.name for slot in obj.material_slots]
        found[obj.name, "groups"] = [group.name for group in obj.vertex_groups]
        layer = mesh.uv_layers.get(uv_map or "") or next(iter(mesh.uv_layers), None)
        for each in mesh.uv_layers:
            values = np.array([item.vector[:] for item in each.uv])
            if each != layer:
                found[obj.name, each.name] = values
            else:
                uvs.append(values[[triangle.loops[:] for triangle in mesh.loop_triangles]])
    found["images"] = [image.size[:] for image in bpy.data.images if image.type == "IMAGE"]
    found["objects"] = sorted(obj.name for obj in bpy.data.objects)
    return found, np.vstack(uvs) if uvs else None
