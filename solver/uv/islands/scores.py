"""The scores of a whole UV layout: its resolution, its shards, and its seams.

- `seam_length`: The length of the edges where the UVs part, over the square root of the surface's
  area. Open edges are not seams, but those that an importer split are
- `visible_seam_length`: The part of that length in sight, as a mean of eight views, most of them
  from the front. A seam in a fold of over 45° counts a quarter. Each object hides only its own
  seams
- `symmetry`: The fraction of the seams that have a mirror image, left to right across their
  object's middle
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ...arrays import Bools, Floats, Ints
from ...geometry import groups
from ...geometry.distortion import Metric, squared_norms
from ...geometry.measures import normals, unit_vectors
from ...geometry.rasterise import depth_buffer
from .charts import Charts
from .gluing import incident_triangles
from .welding import welded

_BLURRIEST = 0.05  # the fraction of the area that may fall short of the resolution
_SHARD = 1e-3  # of its loose part's area
_CREASE, _CREASE_WEIGHT = np.radians(45), 0.25
# Seams are sampled at this spacing, unless that takes too many points.
_STEP, _MAX_SAMPLES = 0.004, 1_000_000
_MIRROR_TOLERANCE = 1.25  # steps
# Where a model is seen from, mostly its front: azimuths from the front, and elevations.
_VIEWS = np.radians([[0, 0, -40, 40, -90, 90, 180, 0], [0, 35, 10, 10, 20, 20, 20, 80]]).T
_PIXELS, _MIN_PIXELS = 380, 32  # a side of the depth buffer, which the objects share out
_DEPTH_BIAS = 2.0  # pixels


@dataclass(frozen=True, kw_only=True)
class LayoutScores:
    """Of the selected faces, as if there were no others. Each is computed when it is first read.

    The unit of length is the square root of their area. Objects need not share an origin, so each
    hides only its own seams, and is mirrored across its own middle.
    """

    _linked: Charts = field(repr=False)  # of all faces, by their UVs
    _axes: Floats = field(repr=False)  # (3, 3) the model's side, front and up, as rows

    @cached_property
    def resolution(self) -> float:
        """The texel density that 95% of the area has in its blurriest direction.

        It is 1 for an undistorted layout that fills one tile. Stacks and more tiles can give more.
        """
        charts, surface = self._linked, self._linked.surface
        kept = np.flatnonzero(surface.selected[surface.triangle_faces] & ~charts.degenerate)
        if not len(kept):
            return 0.0
        roots = np.sqrt(surface.image_aspects())[surface.corner_faces()]
        uv = surface.uvs * np.column_stack([roots, 1 / roots])  # square texels, in a tile of area 1
        rest = Metric.of(charts.vertices, charts.triangles[kept])
        mapped = Metric.of(uv, surface.triangles[kept])
        # σ₁² + σ₂² = ‖J‖² and σ₁²σ₂² = det² J
        half, product = squared_norms(rest, mapped) / 2, mapped.determinants / rest.determinants
        least = groups.divide(product, half + np.sqrt(np.maximum(half**2 - product, 0)))
        order = np.argsort(least)
        areas = charts.areas[kept[order]].cumsum()
        return float(np.sqrt(least[order[areas.searchsorted(_BLURRIEST * areas[-1])]] * areas[-1]))

    @cached_property
    def shards(self) -> int:
        """How many islands have under 0.1% of their loose part's area."""
        areas, parts = self._charts.island_sums(self._charts.areas), self._charts.loose_parts()
        return int((areas < _SHARD * np.bincount(parts, areas)[parts]).sum())

    @cached_property
    def seam_length(self) -> float:
        """The length of the edges at which two faces part in the UVs. Open edges are no seams."""
        tails, heads = self._seam_ends
        return float(np.linalg.norm(heads - tails, axis=1).sum())

    @cached_property
    def visible_seam_length(self) -> float:
        """The length of the seams in sight, as a mean over views. In a crease, a quarter counts."""
        charts, total = self._charts, 0.0
        corners = charts.surface.triangles[charts.source_triangles]
        sides = incident_triangles(corners, charts.next_corners)[self._seams]
        one, other = (unit_vectors(normals(self._points, charts.triangles[side])) for side in sides)
        weights = np.where((one * other).sum(axis=1) < np.cos(_CREASE), _CREASE_WEIGHT, 1.0)
        for triangles, points, lengths, seams in self._samples():
            size = max(_MIN_PIXELS, round(_PIXELS * np.sqrt(lengths.sum() / self.seam_length)))
            for view in _VIEWS:
                total += (lengths * weights[seams])[_seen(triangles, points, view, size)].sum()
        return float(total / len(_VIEWS))

    @cached_property
    def symmetry(self) -> float:
        """The fraction of the seams whose mirror image, left to right, is a seam; 1 with none."""
        from scipy.spatial import KDTree  # slow to import, and the other scores need none

        unmatched = 0.0
        for triangles, points, lengths, _ in self._samples():
            x = triangles[..., 0]
            reflected = points * [-1, 1, 1] + [x.min() + x.max(), 0, 0]
            reach = _MIRROR_TOLERANCE * self._step
            distances = KDTree(points).query(reflected, distance_upper_bound=reach)[0]
            unmatched += lengths[np.isinf(distances)].sum()
        return max(0.0, float(1 - unmatched / (self.seam_length or 1)))

    @cached_property
    def _charts(self) -> Charts:
        """The selected faces' islands, once the vertices that an importer split are welded."""
        surface = welded(self._linked.surface)
        charts = self._linked if surface is self._linked.surface else Charts.from_uvs(surface)
        return charts if surface.selected.all() else charts.within(surface.selected)

    @cached_property
    def _points(self) -> Floats:
        """(n, 3) the charts' vertices, along `_axes` and in the unit of length."""
        unit = np.sqrt(self._charts.areas.sum()) or np.inf
        return np.einsum("nk,jk->nj", self._charts.vertices, self._axes / unit)

    @cached_property
    def _seams(self) -> Ints:
        """(2, k) the two half-edges of each seam."""
        edges, boundary = self._charts.surface.corner_edges, self._charts.boundary
        paired = boundary[np.bincount(edges[self._charts.corners])[edges[boundary]] == 2]
        return paired[np.argsort(edges[paired], kind="stable")].reshape(-1, 2).T

    @property
    def _seam_ends(self) -> Floats:
        """(2, k, 3) the tail and the head of each seam."""
        return self._points[np.array(self._charts.endpoints(self._seams[0]))]

    @property
    def _step(self) -> float:
        return max(_STEP, self.seam_length / _MAX_SAMPLES)

    def _samples(self) -> Iterator[tuple[Floats, Floats, Floats, Ints]]:
        """By object: its triangles, points on its seams, and the length and the seam of each."""
        charts, (tails, heads) = self._charts, self._seam_ends
        lengths = np.linalg.norm(heads - tails, axis=1)
        counts = np.ceil(lengths / self._step).astype(np.int64)
        seams, ranks = groups.ragged_indices(counts)
        points = tails[seams] + ((ranks + 0.5) / counts[seams])[:, None] * (heads - tails)[seams]
        objects = charts.surface.face_objects[charts.surface.corner_faces()[self._seams[0, seams]]]
        owners = charts.objects[charts.triangle_islands]
        for obj in np.unique(objects):
            own = seams[is_own := objects == obj]
            triangles = self._points[charts.triangles[owners == obj]]
            yield triangles, points[is_own], lengths[own] / counts[own], own


def _seen(triangles: Floats, points: Floats, view: Floats, size: int) -> Bools:
    """Which points (p, 3) on triangles (t, 3, 3) pass the depth test of an orthographic view."""
    azimuth, elevation = view
    eye = unit_vectors(np.array([[np.sin(azimuth), np.cos(azimuth), np.tan(elevation)]]))[0]
    across = np.array([np.cos(azimuth), -np.sin(azimuth), 0])
    frame = np.column_stack([across, np.cross(eye, across), eye])
    triangles, points = triangles @ frame, points @ frame
    low, high = triangles.min(axis=(0, 1)), triangles.max(axis=(0, 1))
    scale = (size - 2) / ((high - low)[:2].max() or 1.0)
    triangles, points = ((p - (low + high) / 2) * scale + size / 2 for p in (triangles, points))
    columns, rows = points[:, :2].astype(np.int64).T
    depths = depth_buffer(triangles, size)[rows, columns]
    # Where nothing is drawn, a seam is on the silhouette, and is seen edge-on, if at all.
    return np.isfinite(depths) & (points[:, 2] > depths - _DEPTH_BIAS)
