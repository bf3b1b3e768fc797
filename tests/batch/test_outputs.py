"""An output folder holds all that its models need, and harms nothing that was there."""

import json
import os
import shutil
import sys

import bpy
import pytest

from flipfree.batch.formats import links, open_model
from tests.support import files, meshes, scene
from tests.support.files import GltfBuilder, usd_mesh

TRIANGLE = "v 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 3\n"
SUFFIXES = "obj", "gltf", "fbx", "ply", "usda", "blend"
posix_only = pytest.mark.skipif(sys.platform == "win32", reason="needs links and modes")


def write(path, content):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content.encode() if isinstance(content, str) else content)


def model_with_image(path, name):
    """A model in the format of its suffix, that names one image."""
    if path.suffix == ".obj":
        write(path, f"mtllib {path.stem}.mtl\n{TRIANGLE}")
        write(path.with_suffix(".mtl"), f"newmtl A\nmap_Kd {name}\n")
    elif path.suffix == ".gltf":
        file = GltfBuilder()
        file.mesh(file.primitive())
        file.add("images", uri=name)
        write(path, file.content())
    elif path.suffix == ".fbx":
        texture = f'Objects: {{\nTexture: 4, "Texture::T", "" {{\nRelativeFilename: "{name}"\n}}'
        write(path, files.ascii_fbx().replace(b"Objects: {", texture.encode()))
    elif path.suffix == ".ply":
        write(
            path,
            files.ply().replace(b"comment by", f"comment TextureFile {name}\ncomment".encode()),
        )
    elif path.suffix == ".usda":
        write(path, "#usda 1.0\n" + usd_mesh(more=f"asset map = @{name}@"))
    else:
        scene.reset()
        scene.add_object(*meshes.bump(2))
        image = bpy.data.images.new("map", 1, 1)
        image.source, image.use_fake_user = "FILE", True
        image.filepath_raw = name if os.path.isabs(name) else f"//{name}"
        path.parent.mkdir(parents=True, exist_ok=True)
        bpy.ops.wm.save_as_mainfile(filepath=str(path), copy=True, relative_remap=False)


def image_of(path):
    (image,) = (
        k for k in open_model(path, path.parent / "scratch").companions if k.suffix == ".png"
    )
    return links.normalised(image)


@pytest.mark.parametrize("suffix", SUFFIXES)
@pytest.mark.parametrize(
    ("name", "place"),
    [
        ("maps/paint.png", "props/maps/paint.png"),
        ("../maps/paint.png", "maps/paint.png"),
        ("../../library/paint.png", None),
        ("../../in/props/paint.png", None),
    ],
)
def test_the_output_ships_alone_after_each_run(suffix, name, place, blender, tmp_path, succeed):
    model_with_image(tmp_path / f"in/props/a.{suffix}", name)
    for paint in "red", "blue":
        write(links.normalised(tmp_path / "in/props" / name), paint)
        assert succeed("unwrap", "in", "-o", "out")["warnings"] == []
        shipped = shutil.copytree(tmp_path / "out", tmp_path / "far" / paint)
        assert list(shipped.rglob("*.png")) == [image := image_of(shipped / f"props/a.{suffix}")]
        assert image.read_text() == paint and (not place or image == shipped / place)


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_an_image_at_an_absolute_path_is_named_in_a_warning(suffix, blender, tmp_path, succeed):
    write(tmp_path / "library/paint.png", "red")
    model_with_image(tmp_path / f"in/a.{suffix}", (tmp_path / "library/paint.png").as_posix())
    (warning,) = succeed("unwrap", "in", "-o", "out")["warnings"]
    assert "cannot be shipped alone" in warning and "paint.png" in warning


def test_an_fbx_image_that_has_moved_beside_the_model_goes_along(tmp_path, succeed):
    write(tmp_path / "in/paint.png", "red")
    model_with_image(tmp_path / "in/a.fbx", "..\\..\\Desktop\\paint.png")
    assert succeed("unwrap", "in", "-o", "out")["warnings"] == []
    assert (tmp_path / "out/paint.png").read_text() == "red"


def test_from_outside_the_input_only_images_and_materials_are_copied(tmp_path, succeed):
    write(tmp_path / "notes.txt", "private")
    model_with_image(tmp_path / "in/a.gltf", "../notes.txt")
    assert "notes.txt" in succeed("unwrap", "in", "-o", "out")["warnings"][0]
    assert [path.name for path in (tmp_path / "out").iterdir()] == ["a.gltf"]


def test_an_image_that_was_edited_in_the_output_is_not_replaced(tmp_path, succeed):
    write(tmp_path / "in/paint.png", "red")
    model_with_image(tmp_path / "in/a.gltf", "paint.png")
    succeed("unwrap", "in", "-o", "out")
    write(edited := tmp_path / "out/paint.png", "edited")
    os.utime(edited, (edited.stat().st_mtime + 60,) * 2)
    succeed("unwrap", "in", "-o", "out")
    assert edited.read_text() == "edited" and image_of(tmp_path / "out/a.gltf").read_text() == "red"


def test_models_share_a_name_only_for_equal_images(tmp_path, command):
    for name in "abc":
        model_with_image(tmp_path / name / f"{name}.gltf", "paint.png")
    for paints in "red red blue", "red green blue", "pink green red":
        for name, paint in zip("abc", paints.split(), strict=True):
            write(tmp_path / name / "paint.png", paint)
        assert command("unwrap", *"abc", "-o", "out")[0] == 0
        assert " ".join(image_of(tmp_path / f"out/{k}.gltf").read_text() for k in "abc") == paints


def test_no_two_models_write_one_buffer_or_one_picture(tmp_path, command):
    for folder, name, size in ("x", "a.gltf", 1), ("y", "a.GLTF", 2), ("z", "a.1.gltf", 3):
        file = GltfBuilder()
        file.mesh(file.primitive(files.POINTS * size))
        buffers = [{"uri": "data.bin", "byteLength": len(file.data)}] * 2
        file.document["bufferViews"][0]["buffer"] = 1
        write(tmp_path / folder / name, json.dumps(file.document | {"buffers": buffers}))
        write(tmp_path / folder / "data.bin", file.data)
    _, reports = command("unwrap", *"xz" if sys.platform == "win32" else "xyz", "-o", "out")
    outputs = [name for report in reports.values() for name in report["outputs"]]
    assert len(outputs) == len(set(outputs)) == 3 * len(reports)
    assert command("check", "out")[0] == 0
    shutil.copytree(tmp_path / "out", tmp_path / "again")
    command("check", "out/a.gltf", "again/a.gltf", "--picture", "-o", "pictures")
    assert len(list((tmp_path / "pictures").iterdir())) == 2


@posix_only
@pytest.mark.parametrize("suffix", ["obj", "usda", "blend"])
@pytest.mark.parametrize("link", [os.symlink, os.link])
def test_overwriting_keeps_links_and_permissions(suffix, link, blender, tmp_path, succeed):
    model_with_image(model := tmp_path / f"library/a.{suffix}", "gone.png")
    model.chmod(0o640)
    (tmp_path / "shot").mkdir()
    link(model, other := tmp_path / "shot" / model.name)
    old = model.read_bytes()
    succeed("unwrap", other, "-o", other, "--overwrite")
    assert other.samefile(model) and other.is_symlink() == (link is os.symlink)
    assert model.read_bytes() != old and model.stat().st_mode & 0o777 == 0o640


@posix_only
def test_a_link_in_the_place_of_an_output_is_not_followed(tmp_path, succeed):
    write(tmp_path / "a.obj", TRIANGLE), write(tmp_path / "release.obj", "kept")
    (tmp_path / "out.obj").symlink_to("release.obj")
    succeed("unwrap", "a.obj", "-o", "out.obj", "--overwrite")
    assert (tmp_path / "release.obj").read_text() == "kept"


def test_a_linked_library_goes_with_its_images_or_is_the_batchs_own(blender, tmp_path, command):
    write(tmp_path / "in/library/maps/paint.png", "red")
    model_with_image(library := tmp_path / "in/library/props.blend", "maps/paint.png")
    scene.reset()
    scene.add_object(*meshes.bump(2))
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "in/shot.blend"))
    with bpy.data.libraries.load(str(library), link=True, relative=True) as (offered, linked):
        linked.objects, linked.images = offered.objects, offered.images
    bpy.context.collection.objects.link(linked.objects[0])
    bpy.context.scene["map"] = linked.images[0]
    bpy.ops.wm.save_mainfile()
    for source, out in ("in/shot.blend", "alone"), ("in", "both"):
        assert command("unwrap", source, "-o", out)[0] == 0
        assert image_of(tmp_path / out / "shot.blend") == tmp_path / out / "library/maps/paint.png"
        (mesh,) = (mesh for mesh in bpy.data.meshes if mesh.library)
        assert not mesh.is_missing
        is_copy = (tmp_path / out / "library/props.blend").read_bytes() == library.read_bytes()
        assert is_copy == (out == "alone")


@pytest.mark.parametrize("step", [-1, 1])
def test_a_blend_changes_its_version_only_if_told(step, blender, tmp_path, command, monkeypatch):
    from flipfree.bridge.files import blend

    model_with_image(path := tmp_path / "a.blend", "gone.png")
    major, minor, _ = bpy.app.version_file
    monkeypatch.setattr(blend, "_VERSION", (major + step, minor))  # as if another Blender ran
    old = path.read_bytes()

    def run(*arguments):
        return command("unwrap", "a.blend", "-o", *arguments)[1]["a.blend"]

    assert "--allow-version-change" in run(".", "--overwrite")["error"]
    assert path.read_bytes() == old
    report = run("out")
    assert report["ok"] == (step > 0) == (tmp_path / "out/a.blend").exists()
    assert f"from Blender {major}.{minor}" in (report["error"] or report["warnings"][0])
    report = run(".", "--overwrite", "--allow-version-change")
    assert report["ok"] and f"from Blender {major}.{minor}" in report["warnings"][0]
    assert command("check", "a.blend")[0] == 0
