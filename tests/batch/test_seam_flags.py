"""The flags for seams and symmetry reach the result, and axes are those of a Z-up world."""

import numpy as np
import pytest

from flipfree import solver
from tests.support import files, guides, meshes, readers

FLAGS = {
    "--front -x": {"front": "-x"},
    "--front=y": {"front": "y"},
    "--up -y --front -z": {"up": "-y", "front": "-z"},
    "--surface-type hard": {"surface_type": "hard"},
    "--symmetry": {"symmetry": True},
    "--no-cut-sharp": {"cut_sharp": False},
    "--no-cut-materials": {"cut_materials": False},
}


def write(path, points, triangles, up="Y"):
    """A model that is given with Z up, as glTF or USD stores it."""
    points = points[:, [0, 2, 1]] * [1, 1, -1] if up == "Y" else points
    if path.suffix == ".glb":
        builder = files.GltfBuilder()
        builder.add("scenes", nodes=[builder.mesh(builder.primitive(points, triangles))])
        path.write_bytes(builder.content(binary=True))
    else:
        path.write_text(f"""#usda 1.0
(
    upAxis = "{up}"
    metersPerUnit = 1
)
def Mesh "Model" {{
    point3f[] points = {[tuple(point) for point in points.tolist()]}
    int[] faceVertexCounts = {[3] * len(triangles)}
    int[] faceVertexIndices = {triangles.ravel().tolist()}
}}
""")
    return path


def imported(path):
    """(c, 3) the corners in Blender's world, and (c, 2) their UVs."""
    (obj,) = readers.load(path)
    points = [obj.matrix_world @ obj.data.vertices[k.vertex_index].co for k in obj.data.loops]
    return np.array(points), np.array([k.vector for k in obj.data.uv_layers[0].uv])


@pytest.mark.parametrize("words", FLAGS)
def test_a_flag_changes_its_setting_and_no_other(words, tmp_path, succeed, monkeypatch):
    unwrap, given = solver.unwrap, []
    monkeypatch.setattr(solver, "unwrap", lambda *each: given.append(each[1]) or unwrap(*each))
    succeed("unwrap", write(tmp_path / "a.glb", *meshes.bump(2)), "-o", "out", *words.split())
    assert given == [solver.UVSettings(**FLAGS[words])]


@pytest.mark.usefixtures("blender")
@pytest.mark.parametrize(("name", "up"), [("a.glb", "Y"), ("a.usda", "Y"), ("a.usda", "Z")])
@pytest.mark.parametrize(("flags", "axis"), [((), [0, 0, 1]), (("--up", "-x"), [-1, 0, 0])])
def test_up_in_the_world_is_up_in_the_image(name, up, flags, axis, tmp_path, succeed):
    points, triangles = meshes.grid(2, 2)
    wall = write(tmp_path / name, points[:, [0, 2, 1]], triangles, up)
    succeed("unwrap", wall, "-o", "out", *flags)
    points, uvs = imported(tmp_path / "out" / name)
    assert np.corrcoef(points @ axis, uvs[:, 1])[0, 1] > 0.999


@pytest.mark.usefixtures("blender")
@pytest.mark.parametrize("name", ["a.glb", "a.usda"])
@pytest.mark.parametrize(("front", "sign"), [("-y", -1), ("y", 1)])
def test_a_tube_is_slit_away_from_the_front(name, front, sign, tmp_path, succeed):
    succeed("unwrap", write(tmp_path / name, *meshes.tube(16, 4)), "-o", "out", "--front", front)
    points, uvs = imported(tmp_path / "out" / name)
    distinct = np.unique(np.hstack([points, uvs]).round(4), axis=0)[:, :3]
    points, counts = np.unique(distinct, axis=0, return_counts=True)
    assert sign * points[counts > 1, 1].mean() < 0


@pytest.mark.usefixtures("blender")
def test_symmetry_makes_the_uvs_symmetric(tmp_path, succeed):
    source = write(tmp_path / "a.usda", *guides.hill(6, quads=False)[:2])
    succeed("unwrap", source, "-o", "out", "--symmetry")
    guides.assert_own_mirror_image(imported(tmp_path / "out/a.usda")[1])
