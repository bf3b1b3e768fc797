"""Holes filled with light triangles, as a scaffold (after Jiang, Schaefer and Panozzo 2017).

While none of those flips, no hole overlaps anything, so only the outer boundary needs a barrier.
"""

import numpy as np

from ...arrays import Bools, Floats, Ints, cumsum
from ...geometry import groups
from ...geometry.measures import normals, unit_vectors
from ...optimiser.renumbering import RenumberedProblem
from ...runtime.progress import Progress, SilentProgress
from ..flatten.parameterize import parameterize
from ..flatten.patch import Patch

# The weight of a hole's distortion. A lighter one would be pressed shut, and have to be reopened.
_WEIGHT = 0.03
_APEX_HEIGHT = 0.25  # over the hole's mean radius, so that the fan across a slit has an area too


def scaffolded(patch: Patch, outer: Bools, progress: Progress) -> tuple[Patch, Ints, Floats]:
    """The patch with a fan in each loop but the `outer` ones, and its least-distorted map.

    Returns that patch, each vertex's old index (the apices follow the old vertices), and the map.
    """
    boundary, triangles = patch.boundary, patch.mesh.elements
    loops, (tails, heads), points = boundary.loops, boundary.edges.T, patch.points
    centres = loops.sum(points[tails]) / loops.sizes[:, None]
    radii = loops.sum(np.linalg.norm(points[tails] - loops.broadcast(centres), axis=1))
    at_corners = np.repeat(normals(points, triangles), 3, axis=0)
    upwards = unit_vectors(groups.sums(triangles.ravel(), at_corners, len(points))[tails])
    apices = centres + (_APEX_HEIGHT * radii / loops.sizes**2)[:, None] * loops.sum(upwards)
    numbers = len(points) + loops.broadcast(cumsum(~outer) - 1)
    fans = np.column_stack([heads, tails, numbers])[loops.broadcast(~outer)]
    densities = loops.sum(patch.density[tails]) / loops.sizes
    points, triangles = (
        np.vstack([points, apices[~outer]]),
        np.vstack([triangles, fans]).astype(np.int32),
    )
    weights = np.repeat([1.0, _WEIGHT], [patch.mesh.m, len(fans)])
    density = np.append(patch.density, densities[~outer])
    silent = SilentProgress(progress)
    found = parameterize(points, triangles, weights=weights, density=density, progress=silent)
    renumbered = RenumberedProblem(len(points), triangles, "symmetric_gradient", None, None)
    discs = Patch.of(renumbered, points, weights, density, None)
    return discs, renumbered.vertices, found.positions[renumbered.vertices]
