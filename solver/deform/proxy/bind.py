"""Binding: building a proxy for a surface, and finding the host element of each vertex."""

import numpy as np
from numpy.typing import ArrayLike

from ...arrays import Floats, Ints
from ...defaults import DEFAULT_RESOLUTION
from ...errors import InputError
from ...geometry.graphs import distinct_rows
from ...geometry.measures import diagonal
from ...runtime.progress import Progress
from .binding import Binding
from .lattice import build_lattice
from .locate import locate, oriented_elements
from .planar import bind_planar, is_planar
from .soup import WELD_DISTANCE, make_soup, with_ties

# A vertex may be this fraction of the surface's size outside given tetrahedra, which may be coarse.
MAX_OVERHANG = 0.1


def bind(
    vertices: ArrayLike,
    triangles: ArrayLike,
    edges: ArrayLike = (),
    *,
    resolution: int = DEFAULT_RESOLUTION,
    cage: tuple[ArrayLike, ArrayLike] | None = None,
    tets: tuple[ArrayLike, ArrayLike] | None = None,
    ties: Ints | None = None,
    progress: Progress | None = None,
) -> Binding:
    """Bind (n, 3) vertices with (t, 3) triangles and (e, 2) edges, of which loose ones matter.

    The proxy is `tets`, as (nodes, tetrahedra), if given. Otherwise it is a lattice of about
    resolution³ cells that fills the surface, and the `cage`, as (vertices, triangles), if given.
    A planar surface with neither is its own proxy, unless it has `ties`: (k, 2) vertices that the
    lattice is to join. An error's text completes "Cannot bind X: ".
    """
    progress = progress or Progress()
    progress.begin("Building the proxy")
    rest, triangles = _checked(vertices, triangles, 3, "it")
    edges = _checked(rest, edges, 2, "it")[1]
    if resolution < 2:
        raise InputError(f"the resolution must be 2 or more, not {resolution}")
    if tets is not None and cage is not None:
        raise InputError("it was given both a cage and tetrahedra. Choose one")
    if tets is not None:
        return _bind_to_tets(rest, *_checked(*tets, 4, "the tetrahedral mesh"))
    if cage is not None:
        cage_points, cage_faces = _checked(*cage, 3, "the cage")
        if not len(cage_faces):
            raise InputError("the cage has no faces. Use a closed mesh around the object")
        low, high = cage_points.min(axis=0), cage_points.max(axis=0)
        if (low > rest.max(axis=0)).any() or (high < rest.min(axis=0)).any():
            raise InputError("the cage is not around it. Move the cage onto the object")
        points = np.vstack([rest, cage_points])
        soup = make_soup(points, np.vstack([triangles, cage_faces + len(rest)]), edges)
        return build_lattice(soup, rest, resolution, progress)
    if ties is not None:
        soup = with_ties(make_soup(rest, triangles, edges), ties)
        return build_lattice(soup, rest, resolution, progress)
    if is_planar(rest):
        return bind_planar(rest, triangles)
    return build_lattice(make_soup(rest, triangles, edges), rest, resolution, progress)


def _checked(vertices: ArrayLike, table: ArrayLike, width: int, name: str) -> tuple[Floats, Ints]:
    vertices, table = np.array(vertices, np.float64, order="C"), np.asarray(table, np.int64)
    if not vertices.size:
        raise InputError(f"{name} has no vertices")
    if vertices.shape[1:] != (3,) or (table.size and table.shape[1:] != (width,)):
        raise InputError(f"{name} needs (n, 3) vertices and (m, {width}) indices")
    if bad := np.count_nonzero(~np.isfinite(vertices).all(axis=1)):
        raise InputError(f"{name} has {bad} vertices that are not finite. Move or delete them")
    if table.size and not 0 <= table.min() <= table.max() < len(vertices):
        raise InputError(f"{name} refers to vertices that it does not have")
    if diagonal(vertices) == 0:
        raise InputError(f"{name} has all its vertices in one place. Check its scale")
    return vertices, table.reshape(-1, width)


def _bind_to_tets(rest: Floats, nodes: Floats, tets: Ints) -> Binding:
    tets = tets[np.sort(distinct_rows(np.sort(tets))[0])]
    tets = oriented_elements(nodes, tets, WELD_DISTANCE * diagonal(nodes) / 100)
    if not len(tets):
        raise InputError("the tetrahedral mesh has no tetrahedron with any volume")
    used, elements = np.unique(tets, return_inverse=True)
    nodes, elements = nodes[used], elements.reshape(-1, 4)
    limit = MAX_OVERHANG * diagonal(rest)
    hosts, distances = locate(nodes, elements, rest, within=limit)
    if outside := np.count_nonzero(distances > limit):
        raise InputError(
            f"{outside} of its vertices are far outside the tetrahedral mesh. Give both the same "
            "position, scale and up axis"
        )
    fill = np.ones(len(elements))
    return Binding(rest, nodes, elements.astype(np.int32), hosts.astype(np.int32), fill)
