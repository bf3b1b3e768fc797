"""The price of a layout: its seams by how much they show, and a cost for each island.

The unit of length is the side of a square with the area that one tile holds.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...arrays import Bools, Compact2, Floats, Ints, arange
from ...geometry import groups
from ...geometry.components import components
from ...geometry.hashing import row_keys
from ...runtime.progress import Progress
from ..islands.charts import Charts
from ..islands.mirrors import Planes
from ..islands.topology import corner_angles
from ..settings import UVSettings
from .costs import CREASE_ANGLES, FACIAL, PROTECTED, SeamCosts
from .estimate import IMPORTANCE
from .inner_edges import InnerEdges
from .necks import neck_cuts
from .symmetry import EdgeSymmetry, lathed_islands


class Weights(NamedTuple):
    """What each term of an island costs, in lengths of a plainly visible seam."""

    island: float = 0.012  # each one, however small; up to thrice that if it is thin
    stretch: float = 42.0  # the integral of the distortion above 1, weighted by visibility
    inexact: float = 0.3  # its area, if it has any distortion at all
    bends: float = 1.0  # the turning of its seams, weighted by their costs
    raggedness: float = 0.06  # the notches in its outline
    waste: float = 2.8  # the area round it that other islands can hardly use
    bulk: float = 5.0  # its area squared, as far as it is curved and wraps round the model
    oversize: float = 3.0  # the texels that all islands lose if it is too long for the tile
    overlap: float = 30.0  # the area in which it covers itself
    closed: float = 1e12  # it cannot lie flat


WEIGHTS = Weights()
ASYMMETRY = 1.5  # a seam whose partner is none costs so many times more
# The factor on seams in an object that the artist has seamed; and under Symmetry, on the plane.
UNWANTED = 3.0
NECK = 0.06  # the factor on a seam between two natural parts, where a painter expects one
MERIDIAN = 0.15  # and on a lathed shape's slit in the mirror plane, which needs no partner
# The estimate clusters the vertices: about so many for a tile, and at least so many for an island.
_CLUSTERS, _MIN_CLUSTERS = 600, 40


@dataclass(frozen=True)
class Objective:
    """For layouts of some charts: masks of the seams among the surface's e edges."""

    inner: InnerEdges
    symmetry: EdgeSymmetry
    necks: Bools  # (e,) the loops between natural parts
    front: Floats
    weights: Weights
    lengths: Floats  # (e,)
    ordinary_rates: Floats  # (e,) as in `SeamCosts`
    protected_rates: Floats
    links: Compact2  # (c, 5) as `estimate` reads them
    measures: Floats  # (c, 11)
    progress: Progress

    @classmethod
    def of(
        cls, charts: Charts, planes: Planes, seamed: Bools, settings: UVSettings, progress: Progress
    ) -> "Objective":
        """The `seamed` islands (count,) are the artist's."""
        inner, symmetry = InnerEdges.of(charts), EdgeSymmetry.of(charts, planes)
        lathed, front = lathed_islands(charts), np.array(settings.front_vector)
        symmetry, meridians = _with_one_slit(inner, symmetry, planes, lathed, front)
        images = charts.per_island(charts.surface.images(settings.group))
        areas = (
            np.bincount(images, charts.island_sums(charts.areas))[images] / settings.planned_tiles
        )
        units = np.sqrt(np.where(areas > 0, areas, 1.0))
        costs, partners = (
            SeamCosts.of(inner, units, settings, progress),
            symmetry.partners[inner.edges],
        )
        factors = np.where(seamed[inner.islands], UNWANTED, 1.0)
        factors *= np.where(settings.symmetry & (partners == inner.edges), UNWANTED, 1.0)
        factors *= np.where(meridians, MERIDIAN, 1.0)
        factors *= 1 + ASYMMETRY * (symmetry.islands[inner.islands] & (partners < 0))
        necks = symmetry.from_one_side(
            neck_cuts(inner, inner.spread(costs.ordinary + costs.protected**2), progress)
        )
        discounts = (1 - NECK) * necks[inner.edges]
        discounted = (
            costs.ordinary * (1 - discounts),
            costs.protected - discounts * np.minimum(costs.protected, FACIAL / 3),
        )
        lengths = inner.spread(inner.lengths / units[inner.islands])
        ordinary, protected = (
            np.where(symmetry.partners >= 0, (rates + rates[symmetry.partners]) / 2, rates)
            for rates in (inner.spread(factors * each) for each in discounted)
        )
        importances = inner.on_faces(costs.importance)
        tables = _tables(inner, units, importances, lathed, (ordinary + protected) * lengths)
        weights = WEIGHTS if settings.cuts == "auto" else WEIGHTS._replace(oversize=0.0)
        return cls(
            inner, symmetry, necks, front, weights, lengths, ordinary, protected, *tables, progress
        )

    @property
    def charts(self) -> Charts:
        """Before any cut."""
        return self.inner.charts

    @property
    def rates(self) -> Floats:
        """(e,) the cost of a unit of seam."""
        return self.ordinary_rates + self.protected_rates

    @property
    def path_rates(self) -> Floats:
        """(e,) the same for cuts that are then mirrored. One on the plane is its own partner."""
        return self.rates * np.where(self.symmetry.partners == arange(len(self.lengths)), 0.5, 1.0)

    @property
    def is_protected(self) -> Bools:
        """(e,) the edges of facial and avoided regions."""
        return self.protected_rates > PROTECTED

    def cut(self, seams: Bools) -> Charts:
        """The islands of a layout."""
        return self.charts.cut(self.inner.corners[0, seams[self.inner.edges]])

    def seam_costs(self, seams: Bools) -> Floats:
        """(e,) what each edge costs in a layout."""
        partners = self.symmetry.partners
        return (
            seams
            * self.rates
            * self.lengths
            * (1 + ASYMMETRY * ((partners >= 0) & ~seams[partners]))
        )

    def at_price(self, price: float) -> "Objective":
        """With ordinary seams at this multiple of their cost."""
        weights = self.weights._replace(bends=self.weights.bends * price)
        return replace(self, ordinary_rates=self.ordinary_rates * price, weights=weights)

    def emphasising(self, factors: Floats) -> "Objective":
        """With the importance of each face's stretch multiplied by its factor (f,)."""
        measures = self.measures.copy()
        measures[:, IMPORTANCE] *= factors[self.charts.surface.corner_faces()]
        return replace(self, measures=measures)

    def regions(self, seams: Bools) -> Ints:
        """(f,) a label for each island of a layout, which its partner shares."""
        inner, partners = self.inner, self.symmetry.partners[self.inner.edges]
        faces = inner.spread(inner.faces[0])
        is_inside = ~seams[inner.edges]
        is_paired = is_inside & (partners >= 0) & ~seams[partners]
        links = inner.faces[:, is_inside], [inner.faces[0, is_paired], faces[partners[is_paired]]]
        return components(len(inner.face_areas), *np.hstack(links))[1]


def _with_one_slit(
    inner: InnerEdges, symmetry: EdgeSymmetry, planes: Planes, lathed: Bools, front: Floats
) -> tuple[EdgeSymmetry, Bools]:
    """The edges (k,) of the `lathed` islands that lie in the plane, at the back.

    One that is its own reflection and has no such edge loses its symmetry, or it would be slit twice.
    """
    charts, is_own = inner.charts, symmetry.partners[inner.edges] == inner.edges
    tails, heads = charts.vertices[np.array(charts.endpoints(inner.corners[0]))]
    across = ((heads - tails) * planes.normals[charts.objects[inner.islands]]).sum(axis=1)
    is_behind = inner.face_normals[inner.faces].sum(axis=0) @ (front + [0.01, 0.02, 0.03]) < 0
    meridians = is_own & lathed[inner.islands] & is_behind & (np.abs(across) < inner.lengths / 2)
    crossed, slit = (groups.present(inner.islands[k], charts.count) for k in (is_own, meridians))
    return symmetry.without(inner, lathed & crossed & ~slit), meridians


def _tables(
    inner: InnerEdges, units: Floats, importances: Floats, lathed: Bools, edge_costs: Floats
) -> tuple[Compact2, Floats]:
    """`links` and `measures`, from each face's importance (f,)."""
    charts, surface = inner.charts, inner.charts.surface
    corners, n, all_faces = charts.corners, len(charts.sources), surface.corner_faces()
    (tails, heads), faces = charts.endpoints(corners), all_faces[corners]
    points = charts.vertices / units[charts.vertex_islands, None]
    angles = corner_angles(charts, np.ones(len(charts.triangles), bool)).T.ravel()
    angles = np.bincount(surface.triangles[charts.source_triangles].ravel(), angles)[corners]
    lengths = np.maximum(np.linalg.norm(points[heads] - points[tails], axis=1), 1e-6)
    areas = (inner.face_areas / np.diff(surface.face_starts))[faces] / units[
        charts.face_islands[faces]
    ] ** 2
    curvatures = (2 * np.pi - np.bincount(tails, angles)) * ~charts.on_boundary / np.bincount(tails)

    # A surface meets 1.5 cubic cells for each square of its area, on average.
    cells = 1.5 * np.minimum(
        1 / _CLUSTERS, charts.island_sums(charts.areas) / units**2 / _MIN_CLUSTERS
    )
    keys = row_keys(*np.floor(groups.divide(points, np.sqrt(cells)[charts.vertex_islands, None])).T)
    # Two creases stay apart, or the curvatures at the two ends of a small bore would cancel.
    is_crease = inner.mask(np.abs(inner.dihedrals) > CREASE_ANGLES[1])[
        surface.corner_edges[corners]
    ]
    on_crease = groups.present(tails[is_crease], n)
    is_link = (keys[tails] == keys[heads]) & (is_crease | ~(on_crease[tails] | on_crease[heads]))
    clusters = components(n, tails[is_link], heads[is_link])[1]
    totals = np.bincount(clusters[tails], areas)
    radii = (np.sqrt(totals) - np.sqrt(totals / np.bincount(clusters))) / 2

    measures = np.zeros((len(all_faces), 11))
    duals, bends = (
        np.maximum(2 * areas / lengths, lengths / 1e3),
        edge_costs[surface.corner_edges[corners]] / 2,
    )
    # Equal normals give no bulk, so that a lathed shape is slit only once.
    is_lathed = lathed[charts.face_islands[faces], None]
    normals = np.where(is_lathed, [1.0, 0.0, 0.0], inner.face_normals[faces]) * areas[:, None]
    columns = angles, lengths, duals, radii[clusters[tails]], curvatures[tails], areas
    measures[corners] = np.column_stack([*columns, areas * importances[faces], bends, normals])
    links = charts.next_corners, charts.twins, surface.corner_edges, all_faces
    return np.column_stack([*links, clusters[charts.corner_vertices]]).astype(np.int32), measures
