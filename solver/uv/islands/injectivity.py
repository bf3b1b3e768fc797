"""Violations of local injectivity: flipped triangles and wound vertices."""

from ...arrays import Bools, Floats
from ...geometry.measures import signed_areas, wound_vertices
from .charts import Charts


def flipped(charts: Charts, uv: Floats) -> Bools:
    """(m,) the non-degenerate triangles whose UVs are clockwise, collapsed or not finite."""
    invalid = ~(signed_areas(uv, charts.triangles) > 0)
    return invalid & ~charts.degenerate if invalid.any() else invalid


def wound(charts: Charts, uv: Floats) -> Bools:
    """(n,) the interior vertices whose one-ring winds around them more than once."""
    return wound_vertices(uv, charts.triangles, ~charts.on_boundary)


def tangled_triangles(charts: Charts, uv: Floats) -> Bools:
    """(m,) the triangles that are flipped, or around a wound vertex."""
    triangles, vertices = flipped(charts, uv), wound(charts, uv)
    return triangles | vertices[charts.triangles].any(axis=1) if vertices.any() else triangles
