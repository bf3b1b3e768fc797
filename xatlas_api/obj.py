"""Write vertex buffers as an OBJ file."""

import os

import numpy as np
from numpy.typing import ArrayLike

from ..solver.optimiser import checks


def export(
    path: str | os.PathLike[str],
    positions: ArrayLike,
    indices: ArrayLike | None = None,
    uvs: ArrayLike | None = None,
    normals: ArrayLike | None = None,
) -> None:
    """Positions (n, 3), triangles (t, 3), and UVs (n, 2) and normals (n, 3) of the vertices."""
    tables = {"v": checks.typed("positions", positions, np.float64, (None, 3))}
    count = len(tables["v"])
    for keyword, name, values, width in ("vn", "normals", normals, 3), ("vt", "uvs", uvs, 2):
        if values is not None:
            tables[keyword] = checks.typed(name, values, np.float64, (count, width))
    if indices is not None:
        indices = checks.indices("indices", indices, count, (None, 3)).astype(np.int64)
    corner = "/".join("%d" * (key in tables) for key in ("v", "vt", "vn")).rstrip("/")
    with open(path, "w", encoding="ascii", newline="\n") as stream:
        for keyword, rows in tables.items():
            np.savetxt(stream, rows, keyword + " %.9g" * rows.shape[1])
        if indices is not None:
            np.savetxt(stream, np.repeat(indices + 1, len(tables), axis=1), "f" + f" {corner}" * 3)
