"""Shapes whose layout everyone knows: boxes, cylinders and cones, and lathed ones with one slit."""

import numpy as np

from ...arrays import Bools, Floats
from ...geometry import groups
from ...geometry.components import components
from ...geometry.measures import normals, unit_vectors
from ..islands.charts import Charts
from ..islands.mirrors import Planes
from ..islands.topology import angle_defects, corner_angles
from .inner_edges import InnerEdges
from .symmetry import EdgeSymmetry

_MAX_MISS, _MIN_LATHED = 0.01, 0.75  # of a normal, over its radius; and the area within that
_MAX_SIDES, _MIN_FOLD = 8, np.radians(85)  # of a simple solid, and between those
_OBLIQUE = np.array([0.01, 0.02, 0.03])  # decides for a plane that faces the front


def simple_solids(inner: InnerEdges) -> Bools:
    """(count,) the islands that are a few developable sides between creases."""
    charts, is_crease = inner.charts, np.abs(inner.dihedrals) > _MIN_FOLD
    sides = components(len(inner.face_areas), *inner.faces[:, ~is_crease])[1]
    islands = charts.face_islands[np.unique(sides, return_index=True)[1]]
    curvatures = np.abs(angle_defects(charts)) * ~charts.on_boundary
    curvatures[np.ravel(charts.endpoints(inner.corners[0, is_crease]))] = 0
    tips = np.bincount(charts.vertex_islands, curvatures > 1e-3)
    return (np.bincount(islands[islands >= 0], minlength=charts.count) <= _MAX_SIDES) & (tips <= 1)


def lathed_islands(charts: Charts) -> Bools:
    """(count,) those that are mostly surfaces of revolution, whose normals meet one axis.

    The axis is fitted by least squares (Pottmann and Randrup 1998).
    """
    islands, count, n = charts.vertex_islands, charts.count, len(charts.sources)
    corners, angles = (
        charts.triangles.ravel(),
        corner_angles(charts, np.ones(len(charts.triangles), bool)),
    )
    facets = np.repeat(unit_vectors(normals(charts.vertices, charts.triangles)), 3, axis=0)
    directions = unit_vectors(groups.sums(corners, facets * angles.T.reshape(-1, 1), n))
    areas = groups.sums(corners, np.repeat(charts.areas, 3), n)
    arms = charts.vertices - groups.means(islands, charts.vertices, count, areas)[islands]
    moments = np.cross(arms, directions)
    tensors = groups.means(islands, moments[:, :, None] * moments[:, None], count, areas)
    axes = np.linalg.eigh(tensors)[1][islands, :, 0]
    misses, radii = (
        np.abs((moments * axes).sum(axis=1)),
        np.linalg.norm(np.cross(arms, axes), axis=1),
    )
    return groups.means(islands, misses <= _MAX_MISS * radii, count, areas) > _MIN_LATHED


def with_one_slit(
    inner: InnerEdges, symmetry: EdgeSymmetry, planes: Planes, lathed: Bools, front: Floats
) -> tuple[EdgeSymmetry, Bools]:
    """The symmetry to search by, and the edges (k,) of `lathed` islands in its plane, at the back.

    One that is its own reflection and has no such edge loses its symmetry, or it gets two slits.
    """
    charts, is_own = inner.charts, symmetry.partners[inner.edges] == inner.edges
    tails, heads = charts.vertices[np.array(charts.endpoints(inner.corners[0]))]
    across = ((heads - tails) * planes.normals[charts.objects[inner.islands]]).sum(axis=1)
    centres = groups.means(charts.vertex_islands, charts.vertices, charts.count)[inner.islands]
    is_behind = ((tails + heads) / 2 - centres) @ (front + _OBLIQUE) < 0
    meridians = is_own & lathed[inner.islands] & is_behind & (np.abs(across) < inner.lengths / 2)
    crossed, slit = (groups.present(inner.islands[k], charts.count) for k in (is_own, meridians))
    return symmetry.without(inner, lathed & crossed & ~slit), meridians
