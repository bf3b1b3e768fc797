"""The tables from which `estimate` prices any island of some charts, with a row for each corner."""

import numpy as np

from ...arrays import Bools, Compact2, Floats, Ints
from ...geometry import groups
from ...geometry.components import components
from ...geometry.hashing import row_keys
from ..islands.topology import corner_angles
from .costs import CREASE_ANGLES
from .inner_edges import InnerEdges

CLUSTERS, MIN_CLUSTERS = 600, 40  # of vertices: about so many for a tile, and for an island


def corner_tables(
    inner: InnerEdges, units: Floats, importances: Floats, tubes: Bools, edge_costs: Floats
) -> tuple[Compact2, Floats]:
    """`links` and `measures`. `units` and `tubes` are (count,), and `importances` (f,)."""
    charts, surface = inner.charts, inner.charts.surface
    corners, all_faces = charts.corners, surface.corner_faces()
    (tails, heads), faces = charts.endpoints(corners), all_faces[corners]
    islands, points = (
        charts.face_islands[faces],
        charts.vertices / units[charts.vertex_islands, None],
    )
    shares = corner_angles(charts, np.ones(len(charts.triangles), bool)).T.ravel()
    angles = groups.sums(
        surface.triangles[charts.source_triangles].ravel(), shares, len(all_faces)
    )[corners]
    lengths = np.maximum(np.linalg.norm(points[heads] - points[tails], axis=1), 1e-6)
    areas = (inner.face_areas / np.diff(surface.face_starts))[faces] / units[islands] ** 2
    curvatures = (2 * np.pi - np.bincount(tails, angles)) * ~charts.on_boundary / np.bincount(tails)
    clusters = _clusters(inner, points, charts.island_sums(charts.areas) / units**2)
    totals = np.bincount(clusters[tails], areas)
    radii = (np.sqrt(totals) - np.sqrt(totals / np.bincount(clusters))) / 2
    duals = np.maximum(2 * areas / lengths, lengths / 1e3)
    bends = edge_costs[surface.corner_edges[corners]] / 2
    # Equal normals give no bulk, so that a lathed shape or a tube of quads is slit only once.
    normals = np.where(tubes[islands, None], [1.0, 0.0, 0.0], inner.face_normals[faces])

    measures = np.zeros((len(all_faces), 11))
    columns = angles, lengths, duals, radii[clusters[tails]], curvatures[tails], areas
    measures[corners] = np.column_stack(
        [*columns, areas * importances[faces], bends, normals * areas[:, None]]
    )
    links = charts.next_corners, charts.twins, surface.corner_edges, all_faces
    return np.column_stack([*links, clusters[charts.corner_vertices]]).astype(np.int32), measures


def _clusters(inner: InnerEdges, points: Floats, areas: Floats) -> Ints:
    """(n,) the connected parts of the cells of a grid, for islands of these areas (count,)."""
    charts = inner.charts
    # A surface meets 1.5 cubic cells for each square of its area, on average.
    cells = np.sqrt(1.5 * np.minimum(1 / CLUSTERS, areas / MIN_CLUSTERS))
    keys = row_keys(*np.floor(groups.divide(points, cells[charts.vertex_islands, None])).T)
    # Two creases stay apart, or the curvatures at the two ends of a small bore would cancel.
    creases = inner.mask(np.abs(inner.dihedrals) > CREASE_ANGLES[1])
    is_crease = creases[charts.surface.corner_edges[charts.corners]]
    tails, heads = charts.endpoints(charts.corners)
    on_crease = groups.present(tails[is_crease], len(points))
    is_link = (keys[tails] == keys[heads]) & (is_crease | ~(on_crease[tails] | on_crease[heads]))
    return components(len(points), tails[is_link], heads[is_link])[1]
