"""--keep-textures shows what each format says a viewer shows, or names what it cannot follow."""

from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from tests.support import files, quads
from tests.support.quads import (
    BEYOND,
    UVS,
    colours,
    fbx_texture,
    normal,
    usd_preview,
    usd_shader,
)

KEEP = "--keep-textures", "--texture-size", 128
COLOUR = {"pbrMetallicRoughness": {"baseColorTexture": {"index": 0}}}


@pytest.fixture
def run(succeed):
    """Unwrap a file with this suffix and content, beside a.png and b.png, into `out`."""
    quads.save_ramp("a.png")
    quads.save_flat("b.png")

    def unwrap(suffix, content, *options):
        Path(f"in.{suffix}").write_bytes(content.encode() if isinstance(content, str) else content)
        return succeed("unwrap", f"in.{suffix}", "-o", f"out.{suffix}", *options)

    return unwrap


@pytest.fixture
def refused(run, refusal):
    """The error, which must also be a warning with --leave-the-rest."""

    def unwrap(suffix, content):
        assert "Left as it was" in run(suffix, content, *KEEP, "--leave-the-rest")["warnings"][-1]
        return refusal(f"a.{suffix}", content, *KEEP)

    return unwrap


def assert_same(old, new, tolerance=6):
    np.testing.assert_allclose(new, old, atol=tolerance)


def new_gltf_image():
    document, attributes = quads.read_gltf("out.gltf")
    return document["images"][0]["uri"], attributes["TEXCOORD_0"]


def test_gltf_wraps_along_each_axis(run):
    run(
        "gltf",
        quads.gltf(COLOUR, BEYOND, sampler={"wrapS": 33071, "wrapT": 33648}).content(),
        *KEEP,
    )
    assert_same(colours("a.png", BEYOND, ("clamp", "mirror")), colours(*new_gltf_image()))


@pytest.mark.parametrize("tangent", [(0, -1, 0, 1), (0, 1, 0, -1), (0.6, 0.8, 0, 1)])
def test_a_gltf_normal_map_is_read_in_the_stored_tangents_whatever_the_option(tangent, run):
    file = quads.gltf({"normalTexture": {"index": 0}}, images=["b.png"], TANGENT=[tangent] * 4)
    run("gltf", file.content(), *KEEP, "--directx-normals")
    new = normal(*new_gltf_image(), tangent=quads.read_gltf("out.gltf")[1]["TANGENT"][0])
    assert_same(normal("b.png", UVS, tangent=tangent), new, 0.02)


def primitive(file):
    return file.document["meshes"][0]["primitives"][0]


def with_extension(owner, name, **content):
    owner.setdefault("extensions", {})[name] = content


def animate(file, pointer):
    with_extension(target := {"path": "pointer"}, "KHR_animation_pointer", pointer=pointer)
    file.add("animations", channels=[{"sampler": 0, "target": target}])


def add_variant(file, **material):
    mappings = [{"material": file.add("materials", **material), "variants": [0]}]
    with_extension(primitive(file), "KHR_materials_variants", mappings=mappings)


GLTF_READERS = {
    "b.png is read by EXT_mesh_features": lambda file: with_extension(
        primitive(file), "EXT_mesh_features", featureIds=[{"texture": {"index": 1}}]
    ),
    "b.png is read by EXT_structural_metadata": lambda file: with_extension(
        file.document,
        "EXT_structural_metadata",
        propertyTextures=[{"properties": {"heat": {"index": 1}}}],
    ),
    "b.png is read by flowTexture": lambda file: add_variant(file, flowTexture={"index": 1}),
    "ACME_flakes is an extension": lambda file: with_extension(
        file.document["materials"][0], "ACME_flakes", size=2
    ),
    "ACME_avatar is an extension": lambda file: with_extension(
        file.document, "ACME_avatar", textureTransformBinds=[{"material": 0}]
    ),
    'the anisotropy of "1"': lambda file: add_variant(
        file, extensions={"KHR_materials_anisotropy": {"anisotropyStrength": 0.5}}
    ),
    "a.png has an animated transform": lambda file: animate(
        file,
        "/materials/0/pbrMetallicRoughness/baseColorTexture/extensions/KHR_texture_transform/offset",
    ),
    "a morph target moves": lambda file: primitive(file).update(
        targets=[{"TEXCOORD_0": primitive(file)["attributes"]["TEXCOORD_0"]}]
    ),
    "a.png is also read through other": lambda file: file.mesh(primitive(file) | {"mode": 0}),
    "b.png is a normal map in the tangents of another": lambda file: with_extension(
        file.document["materials"][0],
        "KHR_materials_clearcoat",
        clearcoatNormalTexture={"index": 1, "texCoord": 1},
    ),
}


@pytest.mark.parametrize("message", GLTF_READERS)
def test_other_readers_in_a_gltf_are_named(message, refused):
    GLTF_READERS[message](file := quads.gltf(COLOUR, images=["a.png", "b.png"]))
    assert message in refused("gltf", file.content())


def test_what_leaves_the_uvs_alone_is_no_obstacle_in_a_gltf(run):
    file = quads.gltf(COLOUR, images=["a.png", "b.png", "sky.png"])
    with_extension(file.document["nodes"][0], "ACME_body", mass=2, curve={"index": 0})
    with_extension(file.document["materials"][0], "KHR_materials_anisotropy")
    file.document["materials"][0]["extras"] = {"lightMap": {"index": 2, "texCoord": "second"}}
    add_variant(file, extensions={"KHR_materials_sheen": {"sheenColorTexture": {"index": 1}}})
    animate(file, "/materials/0/pbrMetallicRoughness/baseColorFactor")
    report = run("gltf", file.content(), *KEEP)
    assert len(report["outputs"]) == 3 and not report["stale_images"]
    assert report["warnings"] == ["Not found, so not in the output: sky.png"]


def test_an_image_that_is_left_keeps_its_transform_and_is_listed(run):
    moved = {"extensions": {"KHR_texture_transform": {"offset": [0.25, 0]}}}
    slots = {"emissiveTexture": {"index": 0, **moved}, "occlusionTexture": {"index": 1, **moved}}
    file = quads.gltf(slots, images=["a.png", "gone.png"])
    assert run("gltf", file.content(), *KEEP, "--leave-the-rest")["stale_images"] == ["gone.png"]
    material = quads.read_gltf("out.gltf")[0]["materials"][0]
    assert ["offset" in str(material[slot]) for slot in slots] == [False, True]
    assert_same(colours("a.png", UVS + np.array([0.25, 0])), colours(*new_gltf_image()))


def test_without_the_option_the_images_that_no_longer_fit_are_listed(run, succeed):
    material = COLOUR | {"occlusionTexture": {"index": 1, "texCoord": 1}}
    content = quads.gltf(material, images=["a.png", "b.png"], TEXCOORD_1=UVS).content()
    report = run("gltf", content)
    assert report["stale_images"] == ["a.png"]
    assert "a.png. Add --keep-textures" in report["warnings"][0]
    assert run("gltf", content, "--uv-map", 1)["stale_images"] == ["b.png"]
    for report in run("gltf", content, "--lightmap"), succeed("unflip", "in.gltf", "-o", "same"):
        assert not report["stale_images"] + report["warnings"]


def new_fbx_image(index=0, element="UV"):
    names, uvs = quads.read_fbx("out.fbx", element)
    return names[index], uvs


LAYERS = 'LayeredTexture: 5, "LayeredTexture::L", "" {\n}\n'
LAYERS += LAYERS.replace("5", "6")


@pytest.mark.parametrize(
    ("objects", "links"),
    [
        (LAYERS, [(4, 5, ""), (5, 6, ""), (6, 5, ""), (6, 3, "DiffuseColor")]),
        (fbx_texture(5), [(4, 5, "3dsMax|ColorTweak|Input_map"), (5, 3, "EmissiveColor")]),
    ],
)
def test_a_nested_fbx_texture_wraps_along_each_axis(objects, links, run):
    run("fbx", quads.fbx(fbx_texture(4, "a.png", WrapModeV=1) + objects, *links, uvs=BEYOND), *KEEP)
    assert_same(colours("a.png", BEYOND, ("repeat", "clamp")), colours(*new_fbx_image()))


def test_stingray_tiles_its_maps_but_not_its_cube_maps_and_table(run):
    slots = "color_map", "global_diffuse_cube", "brdf_lut"
    objects = fbx_texture(4, "a.png") + fbx_texture(5, "C:/sky.dds") + fbx_texture(6, "b.png")
    links = [(number, 3, f"Maya|TEX_{slot}") for number, slot in enumerate(slots, 4)]
    content = quads.fbx(objects, *links, Maya__uv_scale=(2, 1.5), Maya__uv_offset=(0.1, 0))
    assert run("fbx", content)["stale_images"] == ["a.png"]
    run("fbx", content, *KEEP)
    assert_same(colours("a.png", UVS * [2, 1.5] + [0.1, 0]), colours(*new_fbx_image()))
    text = Path("out.fbx").read_text()
    assert new_fbx_image(2)[0] == "b.png" and '"A", 1.0, 1.0\n' in text and '"A", 0.0, 0.0' in text


@pytest.mark.parametrize(
    ("green", "options", "material"),
    [
        (1, [], {}),
        (-1, ["--directx-normals"], {}),
        (-1, [], {"main__normal_flip_green": 1}),
        (1, ["--directx-normals"], {"main__normal_flip_green": 0}),
    ],
)
def test_the_green_of_an_fbx_normal_map_is_the_files_or_the_options(green, options, material, run):
    links = (4, 5, "3dsMax|ai_bump2d Parameters/Connections|bump_map.shader"), (5, 3, "Bump")
    content = quads.fbx(fbx_texture(4, "b.png") + fbx_texture(5), *links, **material)
    run("fbx", content, *KEEP, *options)
    assert_same(normal("b.png", UVS, green), normal(*new_fbx_image(), green), 0.02)


def test_an_fbx_normal_map_is_read_in_the_stored_tangents(run):
    frame = {"Tangent": [0.6, 0.8, 0], "Binormal": [0.8, -0.6, 0]}
    elements = "".join(quads.fbx_element(k, f"{k}s", [each] * 4) for k, each in frame.items())
    run("fbx", quads.fbx(fbx_texture(4, "b.png"), (4, 3, "NormalMap"), elements=elements), *KEEP)
    assert_same(normal("b.png", UVS, tangent=[0.6, 0.8, 0, -1]), normal(*new_fbx_image()), 0.02)


CURVE = 'AnimationCurveNode: 5, "", "" {\n}\nAnimationCurve: 6, "", "" {\n}\n'
FBX_READERS = {
    "a.png has an animated transform": (CURVE, (5, 4, "Translation"), (6, 5, "d|X")),
    '"T5" is a procedural': (fbx_texture(5, Max__size=2), (5, 3, "SpecularColor")),
    'b.png passes through "T5"': (
        fbx_texture(5) + fbx_texture(6, "b.png"),
        (5, 3, "SpecularColor"),
        (6, 5, "3dsMax|params|Filename"),
    ),
    "b.png is moved": (fbx_texture(5, "b.png", "ModelUVScaling: 2,2"), (5, 3, "SpecularColor")),
    "b.png is projected": (fbx_texture(5, "b.png", CurrentMappingType=4), (5, 3, "SpecularColor")),
    "b.png holds directions": (fbx_texture(5, "b.png"), (5, 3, "VectorDisplacementColor")),
    "a.png is also read": ('Model: 5, "Model::Lamp", "Light" {\n}\n', (4, 5, "Gobo")),
}


@pytest.mark.parametrize("message", FBX_READERS)
def test_other_readers_in_an_fbx_are_named(message, refused):
    objects, *links = FBX_READERS[message]
    content = quads.fbx(fbx_texture(4, "a.png") + objects, (4, 3, "DiffuseColor"), *links)
    assert message in refused("fbx", content)


def old_fbx(normal_uvs=UVS, takes=""):
    """Version 6, with a.png for its colour and b.png for its normals, which have their own UVs."""
    mesh = quads.fbx_array("Vertices", quads.POINTS, 6) + "PolygonVertexIndex: 0,1,2,-4\n"
    mesh += quads.fbx_element("UV", "UV", UVS, 6)
    mesh += quads.fbx_element("NormalMapUV", "UV", normal_uvs, 6)
    objects = links = ""
    for number, (name, channel) in enumerate([("a", "Texture"), ("b", "NormalMapTextures")]):
        mesh += f"LayerElement{channel}: 0 {{\nTextureId: {number}\n}}\n"
        objects += f'Texture: "Texture::{name}", "" {{\nRelativeFilename: "{name}.png"\n}}\n'
        links += f'Connect: "OO", "Texture::{name}", "Model::Quad"\n'
    objects += f'Model: "Model::Quad", "Mesh" {{\n{mesh}}}\n'
    header = "FBXHeaderExtension: {\nFBXVersion: 6100\n}\n"
    return f"{header}Objects: {{\n{objects}}}\nConnections: {{\n{links}}}\nTakes: {{\n{takes}}}\n"


def test_fbx_6_has_textures_on_the_model_and_uvs_for_each_channel(run, refused):
    run("fbx", old_fbx(), *KEEP)
    assert_same(colours("a.png", UVS), colours(*new_fbx_image()))
    assert_same(normal("b.png", UVS), normal(*new_fbx_image(1, "NormalMapUV")), 0.02)
    run("fbx", old_fbx(UVS / 2), *KEEP)
    np.testing.assert_equal(new_fbx_image(1, "NormalMapUV"), ("b.png", UVS / 2))
    take = 'Take: "T" {\nTexture: "Texture::a" {\nChannel: "Translation" {\nKey: 0,1,L\n}\n}\n}\n'
    assert "a.png has an animated transform" in refused("fbx", old_fbx(takes=take))


def new_usd_image():
    names, uvs = quads.read_usd("out.usda")
    return names[0], uvs


@pytest.mark.parametrize("wraps", [("clamp", "repeat"), ("mirror", "black"), ("", "repeat")])
def test_usd_wraps_along_each_axis_and_is_black_by_default(wraps, run):
    lines = [
        f'token inputs:wrap{k} = "{each}"' for k, each in zip("ST", wraps, strict=True) if each
    ]
    report = run("usda", quads.usd(usd_preview(*lines), BEYOND), *KEEP)
    assert ("makes it black" in str(report["warnings"])) == ("" in wraps)
    old = colours("a.png", BEYOND, [each or "black" for each in wraps])
    assert_same(old, colours(*new_usd_image()))


def usd_moved(*lines):
    """The texture repeats, through a UsdTransform2d with these lines."""
    wraps = (f'token inputs:wrap{axis} = "repeat"' for axis in "ST")
    move = usd_shader(
        "Move", "UsdTransform2d", "float2 inputs:in.connect = <Reader.result>", *lines
    )
    return usd_preview(*wraps, source="Move") + move


def test_a_usd_transform_is_followed_and_cleared(run):
    lines = "float2 inputs:scale = (2, 0.5)", "float2 inputs:translation = (0.5, 0.05)"
    run(
        "usda",
        quads.usd(usd_moved("float inputs:rotation = 90", *lines), binding=":preview"),
        *KEEP,
    )
    old = (UVS * [2, 0.5])[:, ::-1] * [-1, 1] + [0.5, 0.05]
    assert_same(colours("a.png", old), colours(*new_usd_image()))
    text = Path("out.usda").read_text()
    assert all(k in text for k in ("rotation = 0", "scale = (1, 1)", "translation = (0, 0)"))


def test_images_that_share_a_transform_are_left_together(run):
    other = "asset inputs:file = @gone.png@", "float2 inputs:st.connect = <Move.result>"
    material = usd_moved("float inputs:rotation = 90") + usd_shader("B", "UsdUVTexture", *other)
    report = run("usda", quads.usd(material), *KEEP, "--leave-the-rest")
    assert report["stale_images"] == ["gone.png", "a.png"]
    assert "rotation = 90" in Path("out.usda").read_text()


@pytest.mark.parametrize(("red", "green"), [(1, 1), (1, -1), (-1, 1)])
@pytest.mark.parametrize("tangent", [None, (0.6, 0.8, 0, 1)])
def test_a_usd_normal_map_is_read_by_its_scale_and_stored_tangents(red, green, tangent, run):
    lines = [f"float4 inputs:scale = ({2 * red}, {2 * green}, 2, 1)"]
    lines.append(f"float4 inputs:bias = ({-red}, {-green}, -1, 0)")
    stored = f'float4[] primvars:tangents = {[tangent] * 4} (interpolation = "vertex")'
    content = quads.usd(usd_preview(*lines, slot="normal"), mesh=stored if tangent else "")
    run("usda", content.replace("a.png", "b.png"), *KEEP)
    assert_same(
        normal("b.png", UVS, red * green, tangent), normal(*new_usd_image(), red * green), 0.02
    )


def test_a_grey_image_stays_grey_since_usd_takes_any_other_for_srgb(run):
    Image.open("a.png").getchannel("R").save("a.png")
    run("usda", quads.usd(usd_preview(slot="roughness")), *KEEP)
    assert Image.open(new_usd_image()[0]).mode == "L"
    assert_same(colours("a.png", UVS), colours(*new_usd_image()))


def test_materialx_images_are_tiled_and_turned(run):
    inputs = "color3f inputs:base_color.connect = <A.out>", "float3 inputs:normal.connect = <N.out>"
    tiling = "float2 inputs:uvtiling = (2, 1)", "float2 inputs:uvoffset = (0.1, 0.05)"
    material = (
        usd_shader("Surface", "ND_standard_surface_surfaceshader", *inputs)
        + usd_shader("A", "ND_tiledimage_color3", "asset inputs:file = @a.png@", *tiling)
        + usd_shader("B", "ND_image_vector4", "asset inputs:file = @b.png@")
        + usd_shader("C", "ND_convert_vector4_vector3", "float4 inputs:in.connect = <B.out>")
        + usd_shader("N", "ND_normalmap_float", "float3 inputs:in.connect = <C.out>")
    )
    run("usda", quads.usd(material), *KEEP)
    (colour, normals), uvs = quads.read_usd("out.usda")
    assert_same(colours("a.png", UVS * [2, 1] - [0.1, 0.05]), colours(colour, uvs))
    assert_same(normal("b.png", UVS), normal(normals, uvs), 0.02)


def test_materialx_nodes_that_change_nothing_are_followed(run):
    steps = [
        ("convert_vector2_vector3", "in", ""),
        ("multiply_vector3", "in1", "float3 inputs:in2 = (1, 1, 1)"),
        ("rotate3d_vector3", "in", "float inputs:amount = 0"),
        ("add_vector3", "in1", "float3 inputs:in2 = (0, 0, 0)"),
        ("convert_vector3_vector2", "in", ""),
        ("image_color3", "texcoord", "asset inputs:file = @a.png@"),
    ]
    material = usd_shader("N0", "ND_texcoord_vector2") + "".join(
        usd_shader(f"N{k + 1}", f"ND_{kind}", f"float3 inputs:{name}.connect = <N{k}.out>", line)
        for k, (kind, name, line) in enumerate(steps)
    )
    run("usda", quads.usd(material), *KEEP)
    assert_same(colours("a.png", UVS), colours(*new_usd_image()))


@pytest.mark.parametrize("value", ["foo[] %s = [4]", 'string %s = "4"', "float[] %s = [2.5]"])
def test_usd_indices_of_a_wrong_type_are_named(value, refusal):
    counts = quads.usd("").replace("int[] faceVertexCounts = [4]", value % "faceVertexCounts")
    assert "faceVertexCounts is not made of whole numbers" in refusal("a.usda", counts)
    family = 'uniform token familyName = "materialBind"'
    subset = quads.usd("", mesh=f'def GeomSubset "S" {{\n{family}\n{value % "indices"}\n}}')
    assert "S.indices is not made of whole numbers" in refusal("a.usda", subset)


@pytest.mark.parametrize("suffix", ["usdc", "usdz"])
def test_usd_text_with_a_negative_zero_can_become_binary(suffix, succeed):
    turn = 'float3 xformOp:rotateXYZ = (0, -0, 0)\ntoken[] xformOpOrder = ["xformOp:rotateXYZ"]'
    Path("a.usda").write_text(quads.usd("", mesh=turn))
    assert succeed("unwrap", "a.usda", "-o", f"b.{suffix}")["figures"]["faces"] == 1


VARIANT = 'variantSet "look" = {\n"worn" {\nover "Map" {\nasset inputs:file = @b.png@\n}\n}\n}\n'
BALL = 'def Sphere "Ball" (apiSchemas = ["MaterialBindingAPI"]) {\nrel material:binding = </Mat>\n}'
BRUSHED = "ND_open_pbr_surface_surfaceshader", "float inputs:specular_roughness_anisotropy = 0.5"
USD_READERS = {
    "b.png is animated": quads.usd(usd_preview("asset inputs:file.timeSamples = {1: @b.png@}")),
    "a.png has an animated transform": quads.usd(
        usd_moved("float inputs:rotation.timeSamples = {1: 0, 9: 90}")
    ),
    "a.png is read through animated UVs": quads.usd(
        usd_preview(),
        mesh="texCoord2f[] primvars:st.timeSamples = {1: [(0,0), (1,0), (1,1), (0,1)], 2: []}",
    ),
    "a.png has its UVs changed by Bend": quads.usd(
        usd_preview(source="Bend")
        + usd_shader("Bend", "ND_multiply_vector2FA", "float inputs:in2 = 2")
    ),
    "/Mat/Noise is not understood": quads.usd(usd_shader("Noise", "ND_noise2d_float")),
    "/Mat/Reader passes the UVs to mix": quads.usd(
        usd_preview()
        + usd_shader("M", "ND_mix_color3", "float2 inputs:fg.connect = <Reader.result>")
    ),
    "b.png is read by the shader PxrTexture": quads.usd(
        usd_shader("T", "PxrTexture", "asset inputs:filename = @b.png@")
    ),
    "/Mat/S takes its direction from the tangents": quads.usd(usd_shader("S", *BRUSHED)),
    "uneven scale": quads.usd(usd_preview("float4 inputs:scale = (2, 1, 2, 1)", slot="normal")),
    "b.png is in a variant": quads.usd(usd_preview() + VARIANT),
    "a.png is also read": quads.usd(usd_preview(), more=BALL),
    "look.usda is missing": quads.usd("", more='def "Look" (references = @look.usda@) {\n}'),
}


@pytest.mark.parametrize("message", USD_READERS)
def test_other_readers_in_a_usd_stage_are_named(message, refused):
    assert message in refused("usda", USD_READERS[message])


def obj_with(*statements):
    Path("a.mtl").write_text("\n".join(["newmtl a.png", *statements]))
    lines = [f"v {x} {y} {z}" for x, y, z in quads.POINTS] + [f"vt {u} {v}" for u, v in UVS]
    return "\n".join(["mtllib a.mtl", *lines, "usemtl a.png", "f 1/1 2/2 3/3 4/4", ""])


def test_the_normal_map_of_an_obj_can_be_directx(run):
    statements = "map_aat on", "norm -bm 0.5 b.png", "refl -type sphere sky.png"
    run("obj", obj_with(*statements), *KEEP, "--directx-normals")
    rows = [line.split() for line in Path("out.obj").read_text().splitlines()]
    uvs = np.array([row[1:] for row in rows if row[0] == "vt"], float)
    uvs = uvs[[int(corner.partition("/")[2]) - 1 for corner in rows[-1][1:]]]
    assert_same(normal("b.png", UVS, -1), normal("out.obj.textures/b.png", uvs, -1), 0.02)


@pytest.mark.parametrize(
    ("statement", "message"),
    [
        ("map_Kd -t 0.2 0.2 0 a.png", "a.png is read with turbulence"),
        ("map_Kd -spin 30 a.png", "a.png is read with -spin"),
        ("detail a.png", "a.png is read with detail"),
        ("map_anisor a.png", "a.png holds directions"),
        ("aniso 0.5", 'the anisotropy of "a.png"'),
    ],
)
def test_other_statements_of_an_mtl_are_named(statement, message, refused):
    assert message in refused("obj", obj_with(statement))


def test_other_readers_in_an_obj_are_named(run, refused):
    content = obj_with("map_Kd a.png", "aniso 0.000")
    assert "usemap wood" in refused("obj", content.replace("usemtl", "usemap wood\nusemtl"))
    assert "gone.mtl is missing" in refused("obj", content.replace("a.mtl", "gone.mtl"))
    unused = content.replace("usemtl", "usemap wood\nusemap off\nusemtl")
    assert not run("obj", unused, *KEEP)["warnings"]


@pytest.mark.parametrize("name", [r"C:\Users\me\a.png", "/gone/a.png", "maps #2/a.png # old"])
def test_an_image_that_has_moved_is_found_beside_the_mtl(name, run, succeed):
    run("obj", obj_with(f"map_Kd {name}"), *KEEP)
    assert "map_Kd out.obj.textures/a.png" in Path("out.obj.new.mtl").read_text()
    report = succeed("unwrap", "in.obj", "-o", "shipped")
    assert Path("shipped/a.png").is_file() and "shipped alone" not in str(report["warnings"])


def test_a_stale_image_is_called_as_its_file_is(run):
    content = obj_with()
    Path("a.png").rename("表.png")  # in Shift-JIS, its second byte is a backslash
    Path("a.mtl").write_bytes("newmtl a.png\nmap_Kd 表.png".encode("cp932"))
    assert run("obj", content)["stale_images"] == ["表.png"]


def test_all_the_images_of_a_ply_are_kept_or_named(run, refused):
    def ply(comments):
        return files.ply(uvs="face").replace(b"comment by", comments + b"\ncomment by")

    report = run("ply", ply(b"comment TextureFile a.png\ncomment TextureFile b.png"), *KEEP)
    assert {Path(each).name for each in report["outputs"]} == {"out.ply", "a.png", "b.png"}
    assert "b.png is named by a comment" in refused("ply", ply(b"comment NormalFile b.png"))


def test_an_image_is_left_alone_if_the_file_had_no_uvs_for_it(run):
    content = files.ply().replace(b"comment by", b"comment TextureFile a.png\ncomment by")
    assert "no textures to keep" in run("ply", content, *KEEP)["warnings"][0]
