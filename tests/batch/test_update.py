"""`flipfree update`."""

import numpy as np
from PIL import Image

SQUARES = """v 0 0 0\nv 1 0 0\nv 1 1 0\nv 0 1 0\nv 2 0 0\nv 2 1 0
vt {0} {0}\nvt {1} {0}\nvt {1} {1}\nvt {0} {1}\nvt 0 0
f 1/1 2/2 3/3 4/4\nf 2/5 5/5 6/5 3/5
"""


def corner_uvs(path):
    rows = [line.split() for line in path.read_text().splitlines() if line]
    uvs = np.array([row[1:3] for row in rows if row[0] == "vt"], float)
    return uvs[[[int(k.split("/")[1]) - 1 for k in row[1:]] for row in rows if row[0] == "f"]]


def test_a_new_face_joins_its_neighbour(tmp_path, succeed):
    (tmp_path / "a.obj").write_text(SQUARES.format(0.25, 0.5))
    assert succeed("update", "a.obj", "-o", "out")["figures"]["repaired"] == 1
    old, new = corner_uvs(tmp_path / "out" / "a.obj")
    assert (old == corner_uvs(tmp_path / "a.obj")[0]).all()
    assert np.allclose(new, np.add(old, [0.25, 0]), atol=1e-5)


def test_with_no_room_it_names_the_flag(tmp_path, command, succeed):
    (tmp_path / "a.obj").write_text(SQUARES.format(0.01, 0.99))
    status, reports = command("update", "a.obj", "-o", "out")
    assert status == 1 and "--make-room" in reports["a.obj"]["error"]
    assert succeed("update", "a.obj", "-o", "out", "--make-room")["figures"]["stacked"] == 0


def test_keep_textures_changes_only_the_texels_of_the_new_face(tmp_path, succeed):
    pixels = np.random.default_rng(0).integers(0, 256, (64, 128, 3), np.uint8)
    Image.fromarray(pixels).save(tmp_path / "map.png")
    (tmp_path / "a.mtl").write_text("newmtl a\nmap_Kd map.png\n")
    (tmp_path / "a.obj").write_text("mtllib a.mtl\nusemtl a\n" + SQUARES.format(0.1, 0.3))
    succeed("update", "a.obj", "-o", "out", "--keep-textures")
    (path,) = (tmp_path / "out").rglob("*.png")
    changed = (np.asarray(Image.open(path))[..., :3] != pixels).any(axis=2)[::-1]
    assert changed[8:18, 41:49].all() and not changed[7:19, 13:38].any() and not changed[32:].any()
