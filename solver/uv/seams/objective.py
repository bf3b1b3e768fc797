"""The price of a layout: its seams by how much they show, and a cost for each island.

The unit of length is the side of a square with the area that one tile holds.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...arrays import Bools, Compact2, Floats, Ints, arange
from ...geometry.components import components
from ...geometry.hashing import hashed
from ...runtime.progress import Progress
from ..islands.charts import Charts
from ..islands.mirrors import Planes
from ..settings import UVSettings
from .costs import AVOIDED, FACIAL, PROTECTED, SeamCosts
from .estimate import IMPORTANCE
from .grids import QuadGrids
from .inner_edges import InnerEdges
from .necks import neck_cuts
from .primitives import lathed_islands, simple_solids, with_one_slit
from .symmetry import EdgeSymmetry
from .tables import corner_tables


class Weights(NamedTuple):
    """What each term of an island costs, in lengths of a plainly visible seam."""

    island: float = 0.012  # each one, however small; up to five times that if it is tiny or thin
    stretch: float = 55.0  # the integral of the distortion above 1, weighted by visibility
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
SMALLEST_SOLID = 0.02  # the size under which a box may stretch to save seams
MERIDIAN = 0.15  # and on a lathed shape's slit in the mirror plane, which needs no partner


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
        symmetry, meridians = with_one_slit(inner, symmetry, planes, lathed, front)
        images = charts.per_island(charts.surface.images(settings.group))
        areas = np.bincount(images, charts.island_sums(charts.areas))[images]
        units = np.sqrt(np.where(areas > 0, areas / settings.planned_tiles, 1.0))
        costs = SeamCosts.of(inner, units, settings, progress)
        partners = symmetry.partners[inner.edges]
        factors = np.where(seamed[inner.islands], UNWANTED, 1.0)
        factors *= np.where(settings.symmetry & (partners == inner.edges), UNWANTED, 1.0)
        factors *= np.where(meridians, MERIDIAN, 1.0)
        factors *= 1 + ASYMMETRY * (symmetry.islands[inner.islands] & (partners < 0))
        necks = symmetry.from_one_side(
            neck_cuts(inner, inner.spread(costs.ordinary + costs.protected**2), progress)
        )
        # A neck across the middle of a face, as round a snout, keeps most of its facial cost.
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
        importances, tubes = inner.on_faces(costs.importance), lathed | QuadGrids(charts).regular()
        # A small box is unfolded as exactly as it would be alone.
        sizes = np.sqrt(charts.island_sums(charts.areas)) / units
        boosts = np.where(simple_solids(inner), 1 / sizes.clip(SMALLEST_SOLID, 1), 1.0)
        importances *= boosts[charts.face_islands]
        tables = corner_tables(inner, units, importances, tubes, (ordinary + protected) * lengths)
        weights = WEIGHTS if settings.cuts == "auto" else WEIGHTS._replace(oversize=0.0)
        return cls(
            inner, symmetry, necks, front, weights, lengths, ordinary, protected, *tables, progress
        )

    @property
    def charts(self) -> Charts:
        """Before any cut."""
        return self.inner.charts

    @cached_property
    def rates(self) -> Floats:
        """(e,) the cost of a unit of seam."""
        return self.ordinary_rates + self.protected_rates

    @cached_property
    def edge_costs(self) -> Floats:
        """(e,) the cost of each edge as a seam, if its partner is one too."""
        return self.rates * self.lengths

    @cached_property
    def edge_corners(self) -> Ints:
        """(e,) a half-edge of each inner edge; -1 for the others."""
        return self.inner.spread(self.inner.corners[0] + 1) - 1

    @cached_property
    def corner_keys(self) -> Ints:
        """(c,) random numbers, whose sum over an island's boundary identifies it."""
        return hashed(arange(1, len(self.links) + 1).view(np.uint64)).view(np.int64)

    @cached_property
    def known_changes(self) -> dict[int, float]:
        """The prices of the moves tried so far, by their hashes: a transposition table."""
        return {}

    @cached_property
    def path_rates(self) -> Floats:
        """(e,) the same for cuts that are then mirrored. One on the plane is its own partner."""
        return self.rates * np.where(self.symmetry.partners == arange(len(self.lengths)), 0.5, 1.0)

    @property
    def is_protected(self) -> Bools:
        """(e,) the edges of facial and avoided regions."""
        return self.protected_rates > PROTECTED

    @property
    def is_avoided(self) -> Bools:
        """(e,) the edges that are to be cut only if topology needs it."""
        return self.protected_rates > AVOIDED / 100

    def cut(self, seams: Bools) -> Charts:
        """The islands of a layout."""
        return self.charts.cut(self.inner.corners[0, seams[self.inner.edges]])

    def seam_costs(self, seams: Bools) -> Floats:
        """(e,) what each edge costs in a layout."""
        partners = self.symmetry.partners
        factors = 1 + ASYMMETRY * ((partners >= 0) & ~seams[partners])
        return np.where(seams, self.edge_costs * factors, 0.0)

    def at_price(self, price: float) -> "Objective":
        """With ordinary seams at this multiple of their cost."""
        weights = self.weights._replace(bends=self.weights.bends * price)
        return replace(self, ordinary_rates=self.ordinary_rates * price, weights=weights)

    def sparing(self, islands: Bools) -> "Objective":
        """With these islands (count,) avoided."""
        avoided = AVOIDED * self.inner.mask(islands[self.inner.islands])
        return replace(self, protected_rates=self.protected_rates + avoided)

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
