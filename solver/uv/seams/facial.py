"""Where a creature's face would be, from the front view alone: a weight, not a detection."""

import numpy as np

from ...arrays import Bools, Floats, Indices
from ...geometry import groups
from ...geometry.measures import unit_vectors
from ...geometry.visibility import visibility
from .inner_edges import InnerEdges

OVAL = 1.05, 1.8, 2.8  # its reach sideways, forwards and down, in half-widths of the model's top
GARMENT = 0.04  # the weight of a garment's chest, which is where a face would be
_SLABS = 25  # of equal area, into which the front view is divided from the top


def facing(mesh: tuple[Floats, Indices], points: Floats, normals: Floats, axes: Floats) -> Floats:
    """(p,) how squarely each point is seen from about the front. `axes` are side, front and up."""
    views = unit_vectors(
        np.array([[0.3, 1, 0.01], [-0.3, 1, 0.01], [0, 1, 0.3], [0, 1, -0.2]]) @ axes
    )
    return visibility(*mesh, points, normals, views, np.full(4, 0.25))


def facial_zone(points: Floats, shown: Floats, is_ruled: Bools) -> Floats:
    """(p,) 1 within an oval under the top of the front view, in which points have these areas.

    The oval is as wide as the top, and ends where the view widens. On a figure it is the face,
    whatever its features. It fades with the share of it that is ruled, as on a machined part,
    and where the view fills little of it, as along a chain.
    `points` (3, p) are along the side, front and up axes.
    """
    x, y, z = points
    order, slabs = np.argsort(-z), np.empty(len(z), np.int64)
    slabs[order] = shown[order].cumsum() / shown.sum() * (_SLABS - 1e-3)
    is_top = slabs <= max(1, slabs.min())
    x, y = (each - np.average(each, weights=shown * is_top) for each in (x, y))
    half_widths = np.sqrt(3 * groups.means(slabs, x**2, _SLABS, shown))
    radius = max(half_widths[slabs[is_top]].max(), np.sqrt(shown.sum()) / 30)
    depths = (z[is_top].min() - z).clip(0) / radius
    # Shoulders stay wide to the oval's end, but ears and brims do not.
    last = slabs[depths <= OVAL[2]].max()
    half_widths[half_widths == 0] = np.inf
    half_widths[last::-1] = np.minimum.accumulate(half_widths[last::-1])
    narrowness = np.minimum(radius / half_widths, 1) ** 4
    distances = np.max([np.abs(x) / radius, np.abs(y) / radius, depths] / np.c_[[*OVAL]], axis=0)
    zone = narrowness[slabs] * np.exp(-(np.minimum(distances, 3) ** 6))
    zone *= min(shown @ zone / radius**2, 1) ** 2
    return zone * np.average(~is_ruled, weights=shown * zone + 1e-300) ** 4


def garments(inner: InnerEdges, up: Floats) -> Bools:
    """(count,) the islands that are much of their object, go round it, and are open at the top."""
    charts, heights = inner.charts, inner.charts.vertices @ up
    islands, count, areas = charts.vertex_islands, charts.count, charts.island_sums(charts.areas)
    top, depth = (groups.maxima(islands, each, count) for each in (heights, -heights))
    is_high = heights > (top - (top + depth) / 10)[islands]
    tails, heads = charts.endpoints(charts.boundary)
    lengths = np.linalg.norm(charts.vertices[heads] - charts.vertices[tails], axis=1)
    labels = charts.face_islands + 1
    means = groups.means(labels, inner.face_normals, count + 1, inner.face_areas)[1:]
    return (
        (groups.sums(islands[tails], lengths * is_high[tails], count) > 0.3 * np.sqrt(areas))
        & (np.linalg.norm(means, axis=1) < 0.3)
        & (areas > np.bincount(charts.objects, areas)[charts.objects] / 6)
    )
