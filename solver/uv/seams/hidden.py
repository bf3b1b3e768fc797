"""The seams round hidden regions that save more texels than they cost, by one minimum cut."""

import numpy as np

from ...arrays import Bools, Ints, arange
from ...geometry import groups
from ...geometry.components import components
from ...geometry.max_flow import minimum_cut
from ...runtime.progress import Progress
from ..islands.charts import Charts
from ..settings import UVSettings
from .costs import HIDDEN, shape_costs
from .inner_edges import InnerEdges
from .objective import WEIGHTS

# A seam round a hidden region is hidden too, and opens the island as another would have had to.
_RATE = HIDDEN / 2
_CAPACITY = 1e9  # flows are integers: this is the capacity of a cost of 1


def hidden_borders(charts: Charts, hidden: Bools, settings: UVSettings, progress: Progress) -> Ints:
    """The half-edges to cut. The area that is saved has the objective's price of wasted area."""
    hidden, count = hidden & (charts.face_islands >= 0), len(hidden)
    if not hidden.any() or not charts.areas.any():
        return np.empty(0, np.int64)
    inner, tile = InnerEdges.of(charts), charts.areas.sum() / settings.planned_tiles
    gains = WEIGHTS.waste * (1 - settings.hidden_density**2) * inner.face_areas / tile
    costs = _RATE * shape_costs(inner) * inner.lengths / np.sqrt(tile)
    faces = np.flatnonzero(hidden)
    ends = np.hstack([inner.faces, [faces, np.full(len(faces), count)]])
    capacities = np.ceil(_CAPACITY * np.append(costs, gains[faces]).clip(0, 1)).astype(np.int64)
    source, free = arange(count + 1) == count, np.append(hidden, False)
    inside = minimum_cut(source, free, ends, capacities, progress)[:-1]
    sides = inside[inner.faces]
    regions = components(count, *inner.faces[:, sides.all(axis=0)])[1]
    border = np.flatnonzero(np.not_equal(*sides))
    owners = regions[np.where(sides[0], *inner.faces)[border]]
    profits = groups.sums(regions, gains, count) - groups.sums(owners, costs[border], count)
    return inner.corners[0, border[profits[owners] > WEIGHTS.island]]
