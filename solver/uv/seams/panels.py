"""Tell hard surfaces from organic ones, and divide them into panels at creases and bevels."""

from typing import NamedTuple

import numpy as np

from ...arrays import Bools, Floats, Ints
from ...geometry import groups
from ...geometry.components import components
from ..islands.topology import Topology, angle_defects
from .edge_graph import EdgeGraph
from .grids import QuadGrids
from .inner_edges import InnerEdges
from .shortest_paths import ShortestPaths

# An edge is a crease above this dihedral angle, on a hard surface and on an organic one.
HARD_CREASE, ORGANIC_CREASE = np.radians(40), np.radians(60)
# A bevel bends with a radius below this fraction of the square root of its island's area.
BEVEL_RADIUS = 0.03
MIN_PANEL = 0.004  # the fraction of its island's area that a panel between bevels has at least
MIN_PLANE = 0.03  # and a plane of an organic surface
MIN_ROUNDNESS = 0.6  # 4π A / L², of such a plane
MAX_PLANE_FOLD = np.radians(5)  # inside it, which may be slightly dished
MIN_FLATNESS = 0.995  # its projected area over its area
MAX_CABLE_FOLD = np.radians(65)  # a cable has six sides or more
# A panel is developable if its absolute Gaussian curvature adds up to less than this.
MAX_PANEL_CURVATURE = 0.5
MIN_HARD_FRACTION = 0.3  # of an island's area in developable panels, for it to be a hard surface


class SmoothRegions(NamedTuple):
    """The regions between creases and bevels."""

    is_bend: Bools  # (k,) the edges of creases and bevels
    regions: Ints  # (f,)
    is_panel: Bools  # the regions that are large and wide

    @classmethod
    def of(cls, inner: InnerEdges) -> "SmoothRegions":
        """Of the faces that these edges join."""
        charts, angles = inner.charts, np.abs(inner.dihedrals)
        # The angle is spread over the narrower of the two faces.
        doubled = np.diff(charts.surface.face_starts) == 3
        areas = np.minimum(*(inner.face_areas * (1 + doubled))[inner.faces])
        is_narrow = angles * _bevel_radii(inner) > groups.divide(areas, inner.lengths)
        is_bend = (angles > HARD_CREASE) | ((angles > 0.02) & is_narrow)
        count, regions = components(len(doubled), *inner.faces.compress(~is_bend, axis=1))
        areas = groups.sums(regions, inner.face_areas, count)
        sides = regions[inner.faces.compress(is_bend, axis=1)].ravel()
        perimeters = groups.sums(sides, np.tile(inner.lengths[is_bend], 2), count)
        whole = np.empty(count)
        whole[regions] = np.append(charts.island_sums(charts.areas), 1e300)[charts.face_islands]
        is_wide = 2 * areas > 0.5 * BEVEL_RADIUS * np.sqrt(whole) * perimeters
        return cls(is_bend, regions, (areas > MIN_PANEL * whole) & is_wide)


def hard_islands(inner: InnerEdges, smooth: SmoothRegions) -> Bools:
    """(count,) the islands much of whose area lies in developable panels."""
    charts, count, (is_bend, regions, is_panel) = inner.charts, inner.charts.count, smooth
    defects = np.abs(angle_defects(charts))
    defects[np.array(charts.endpoints(inner.corners[0, is_bend]))] = 0
    faces = charts.per_vertex(charts.surface.corner_faces()[charts.corners], charts.corners)
    is_panel = is_panel & (
        groups.sums(regions[faces], defects, len(is_panel)) < MAX_PANEL_CURVATURE
    )
    inside = np.flatnonzero(charts.face_islands >= 0)
    fractions = groups.means(
        charts.face_islands[inside], is_panel[regions[inside]], count, inner.face_areas[inside]
    )
    return fractions >= MIN_HARD_FRACTION


def panel_borders(inner: InnerEdges, hard: Bools, smooth: SmoothRegions) -> Bools:
    """(e,) the creases; and on the `hard` islands (count,), a line along the middle of each bevel.

    Those lines are where the panels meet when they grow over the bevels, by a watershed.
    """
    angles, is_hard = np.abs(inner.dihedrals), hard[inner.islands]
    creases = angles > np.where(is_hard, HARD_CREASE, ORGANIC_CREASE)
    if not hard.all():
        creases |= ~is_hard & _plane_borders(inner)
    if not (creases | is_hard).any():
        return inner.mask(creases)
    in_cables = _in_cables(inner)
    creases &= ~in_cables
    crossable = is_hard & ~creases & ~in_cables
    if not crossable.any():
        return inner.mask(creases)
    _, regions, is_panel = smooth
    steps = np.linalg.norm(np.subtract(*inner.face_centres.take(inner.faces, axis=0)), axis=1)
    costs = angles + 0.2 * steps / _bevel_radii(inner) + 1e-9
    graph = EdgeGraph.dual(inner.keeping(crossable), costs[crossable])
    roots = ShortestPaths(graph, np.flatnonzero(is_panel[regions])).roots()
    left, right = np.where(is_panel[regions[roots]], regions[roots], -1)[inner.faces]
    # Two panels that a bevel joins with hardly any turn are one.
    meet = crossable & (left != right)
    turns = np.multiply(*inner.face_normals[roots[inner.faces[:, meet]]]).sum(axis=1)
    _, pairs = np.unique(np.sort([left[meet], right[meet]], axis=0), axis=1, return_inverse=True)
    pairs = pairs.ravel()
    meet[meet] = (
        groups.means(pairs, turns, len(pairs), inner.lengths[meet]) < np.cos(HARD_CREASE)
    )[pairs]
    return inner.mask(creases | meet)


def _in_cables(inner: InnerEdges) -> Bools:
    """(k,) the edges inside tubes of quads that are longer than their girth."""
    is_fold = np.abs(inner.dihedrals) > MAX_CABLE_FOLD
    charts = inner.charts.cut(inner.corners[0, is_fold]) if is_fold.any() else inner.charts
    if not (regular := QuadGrids(charts).regular()).any():
        return np.zeros_like(is_fold)
    topology = Topology.of(charts)
    girths = groups.means(topology.loop_islands, topology.loop_lengths(), charts.count)
    cables = regular & (topology.loop_counts == 2) & (charts.island_sums(charts.areas) > girths**2)
    return charts.faces_in(cables)[inner.faces[0]] & ~is_fold


def _plane_borders(inner: InnerEdges) -> Bools:
    """(k,) the edges around large planes, such as the one that a statue stands on."""
    charts, is_flat = inner.charts, np.abs(inner.dihedrals) < MAX_PLANE_FOLD
    count, regions = components(len(inner.face_areas), *inner.faces.compress(is_flat, axis=1))
    areas, normals = (
        groups.sums(regions, each, count)
        for each in (inner.face_areas, inner.face_normals * inner.face_areas[:, None])
    )
    is_border = np.not_equal(*regions[inner.faces])
    around = np.append(inner.corners[:, is_border], charts.boundary)
    lengths = np.linalg.norm(
        np.subtract(*charts.vertices[np.array(charts.endpoints(around))]), axis=1
    )
    perimeters = groups.sums(regions[charts.surface.corner_faces()[around]], lengths, count)
    is_plane = 4 * np.pi * areas > MIN_ROUNDNESS * perimeters**2  # a tube's facets are not round
    is_plane &= (np.linalg.norm(normals, axis=1) > MIN_FLATNESS * areas) & (
        np.bincount(regions) > 2
    )
    whole = charts.island_sums(charts.areas)[inner.islands]
    large = (areas * is_plane)[regions[inner.faces]] > MIN_PLANE * whole
    return large.any(axis=0) & is_border


def _bevel_radii(inner: InnerEdges) -> Floats:
    charts = inner.charts
    return BEVEL_RADIUS * np.sqrt(charts.island_sums(charts.areas))[inner.islands] + 1e-300
