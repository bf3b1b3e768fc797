"""Model files, written and read without Blender."""

import numpy as np


def obj_text(vertices, faces, uv=None, head=""):
    """An OBJ with one UV for each vertex, if any. `head` goes before the faces."""
    lines = ["v {:.9g} {:.9g} {:.9g}".format(*point) for point in vertices]
    lines += ["vt {:.9g} {:.9g}".format(*point) for point in ([] if uv is None else uv)]
    lines += head.splitlines()
    corner = "{0}" if uv is None else "{0}/{0}"
    lines += ["f " + " ".join(corner.format(k + 1) for k in face) for face in faces]
    return "\n".join(lines) + "\n"


def obj_numbers(path, keyword):
    """The rows of an OBJ that start with `v` or `vt`."""
    rows = [line.split() for line in path.read_text("utf-8").splitlines()]
    return np.array(
        [row[1 : 3 if keyword == "vt" else 4] for row in rows if row[:1] == [keyword]], dtype=float
    )


def obj_uv_areas(path):
    """Twice the signed UV area of each triangle of an OBJ, exactly as its text has them."""
    rows = [line.split() for line in path.read_text("utf-8").splitlines() if line.startswith("f ")]
    faces = np.array([[int(corner.split("/")[1]) - 1 for corner in row[1:]] for row in rows])
    a, b, c = obj_numbers(path, "vt")[faces.T]
    return (b - a)[:, 0] * (c - a)[:, 1] - (b - a)[:, 1] * (c - a)[:, 0]
