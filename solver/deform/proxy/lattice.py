"""A tetrahedral lattice around any surface: a cube of five tetrahedra for each cell component."""

import itertools

import numpy as np

from ...arrays import Floats, Ints
from ...geometry.components import components_of_edges
from ...geometry.graphs import distinct_rows
from ...geometry.measures import total_area
from ...runtime.progress import Progress
from .binding import Binding
from .cells import CellComponents, cell_components
from .soup import Soup
from .weights import barycentric

CORNERS = np.array(list(itertools.product((0, 1), repeat=3)))
# Five tetrahedra fill a cube. Neighbouring cubes take mirror images, so that their faces match and
# the lattice favours no diagonal: a symmetric model deforms symmetrically.
_EVEN = np.array([[0, 3, 5, 6], [1, 0, 3, 5], [2, 0, 6, 3], [4, 0, 5, 6], [7, 3, 6, 5]])
TETRAHEDRA = np.array([_EVEN, (_EVEN ^ 1)[:, [1, 0, 2, 3]]])
# A cell that the surface barely enters is still this stiff: a softer one would only collapse.
MIN_FILL = 0.2
# The cell width is estimated again while the count of cells is off by more than this factor.
COUNT_TOLERANCE = 1.3
MAX_ATTEMPTS = 3
# Even a wire gets no more cells along its length than this, times the resolution.
MAX_LENGTH_RATIO = 12


def build_lattice(soup: Soup, rest: Floats, resolution: int, progress: Progress) -> Binding:
    """Bind the soup's first vertices, which are `rest`, to about resolution³ cells around it."""
    low, high = soup.points.min(axis=0), soup.points.max(axis=0)
    extent, cell_count = (high - low).max(), resolution**3
    guess = _estimate_cell_width(soup, cell_count)
    for attempt in range(MAX_ATTEMPTS):
        # An even count of cells spans the model, a little loosely, so nodes lie on its midplanes.
        half = np.clip(np.rint(extent / (2 * guess)), 1, MAX_LENGTH_RATIO * resolution // 2)
        width = 1.02 * extent / (2 * half)
        origin = (low + high) / 2 - (half + 1) * width
        components = cell_components(soup, (soup.points - origin) / width, progress)
        progress.report((attempt + 1) / MAX_ATTEMPTS)
        ratio = len(distinct_rows(components.cells)[0]) / cell_count
        guess = width * ratio**0.4  # between a surface's square root and a solid's cube root
        if 1 / COUNT_TOLERANCE < ratio < COUNT_TOLERANCE or round(extent / (2 * guess)) == half:
            break

    corners = _corner_nodes(components)
    first, cube_of = distinct_rows(corners)
    nodes = np.empty((corners.max() + 1, 3))
    nodes[corners] = origin + width * (components.cells[:, None] + CORNERS)
    parity = components.cells[first].sum(axis=1) % 2
    elements = np.take_along_axis(corners[first, None], TETRAHEDRA[parity], 2).reshape(-1, 4)
    fill = np.repeat(np.maximum(np.bincount(cube_of, components.volumes), MIN_FILL), 5)

    start = 5 * cube_of[components.component_of[soup.point_of[: len(rest)]]]
    depths = [barycentric(nodes, elements, start + k, rest).min(axis=1) for k in range(5)]
    hosts = start + np.argmax(depths, axis=0)
    return Binding(rest, nodes, elements.astype(np.int32), hosts.astype(np.int32), fill)


def _estimate_cell_width(soup: Soup, target: int) -> float:
    """The width h at which volume / h³ + ¾ area / h² is the `target` count of cells.

    The soup's triangles have no winding, so the volume is taken to be half that of a ball with this
    area, or of the box around them if that is less.
    """
    area = total_area(soup.points, soup.triangles)
    extents = np.ptp(soup.points, axis=0)
    volume = min(area**1.5 / (6 * np.pi**0.5), extents.prod()) / 2
    return max(np.roots([target, 0, -0.75 * area, -volume]).real.max(), extents.max() / target)


def _corner_nodes(components: CellComponents) -> Ints:
    """(c, 8) the node at each corner of each component. Linked components share their nodes."""
    one, other = components.links.T
    offsets = (components.cells[one] - components.cells[other])[:, None] + CORNERS
    link, corner = np.nonzero(((offsets == 0) | (offsets == 1)).all(axis=2))
    other_corner = offsets[link, corner] @ [4, 2, 1]
    same = np.column_stack([8 * one[link] + corner, 8 * other[link] + other_corner])
    return components_of_edges(8 * len(components.cells), same).reshape(-1, 8)
