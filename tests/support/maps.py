"""Measures of a piecewise-linear map in plain NumPy, which share no code with the solver.

The map takes `rest` (n, 2 or 3) to `image` (n, d), on `elements` (m, d + 1), with d = 2 or 3.
"""

import numpy as np
from scipy.optimize import minimize


def _spans(points, elements):
    """(m, d, width) the vectors from each element's first vertex to its others."""
    points = np.asarray(points, float)
    return points[elements[:, 1:]] - points[elements[:, :1]]


def _rest_spans(rest, elements):
    """(m, d, d) the same, with each triangle in space turned into the plane."""
    spans = _spans(rest, elements)
    if spans.shape[1] == spans.shape[2]:
        return spans
    base, side = spans[:, 0], spans[:, 1]
    products = np.linalg.norm(np.cross(base, side), axis=1)
    rows = [(base * base).sum(axis=1), 0 * products, (base * side).sum(axis=1), products]
    return (np.array(rows) / np.linalg.norm(base, axis=1)).T.reshape(-1, 2, 2)


def singular_values(rest, elements, image):
    """(m, d) those of each element's Jacobian, descending, and (m,) its fraction of the whole."""
    spans = _rest_spans(rest, elements)
    sizes = np.abs(np.linalg.det(spans))
    jacobians = np.linalg.solve(spans, _spans(image, elements))
    return np.linalg.svd(jacobians, compute_uv=False), sizes / sizes.sum()


def flipped(rest, elements, image):
    """The number of elements that do not keep their orientation, collapsed ones included."""
    signs = np.sign(np.linalg.det(_rest_spans(rest, elements)))
    return np.count_nonzero(~(signs * np.linalg.det(_spans(image, elements)) > 0))


def distortion(rest, elements, image, energy, best_scale=False):
    """The mean symmetric "dirichlet" or "gradient" energy: 1 for an isometry, inf with a flip.

    With `best_scale`, that of the uniformly scaled image which has the least.
    """
    if flipped(rest, elements, image):
        return np.inf
    sigma, weights = singular_values(rest, elements, image)

    def mean(values):
        return float(weights @ values.mean(axis=1))

    if energy == "dirichlet":
        sigma *= (mean(sigma**-2) / mean(sigma**2)) ** 0.25 if best_scale else 1
        return mean(sigma**2 + sigma**-2) / 2
    assert energy == "gradient", energy
    sigma /= mean(sigma**2) ** 0.5 if best_scale else 1
    return mean(sigma**2 - np.log(sigma**2))


def least_of_azimuthal_maps(rest, triangles, energy):
    """The distortion of the best map of `meshes.cap` whose radius is a polynomial in the latitude.

    The least-distorted map of the smooth cap is azimuthal, so a solver should just beat this.
    """
    polar, around = np.arccos(-rest[:, 2]), np.arctan2(rest[:, 1], rest[:, 0])
    directions = np.column_stack([np.cos(around), np.sin(around)])
    terms = np.polynomial.legendre.legvander(2 * polar / polar.max() - 1, 4)[:, 1:]

    def cost(weights):
        image = (polar * (1 + terms @ weights))[:, None] * directions
        return min(distortion(rest, triangles, image, energy, best_scale=True), 100)

    return minimize(cost, np.zeros(4), method="SLSQP", options={"ftol": 1e-5}).fun


def nondegenerate(rest, triangles):
    """The triangles (k, 3) in space whose least height is over 1e-6 of the model's diagonal."""
    sides = np.diff(rest[triangles[:, [0, 1, 2, 0]]], axis=1)
    least = 1e-6 * np.linalg.norm(np.ptp(rest, axis=0)) * np.linalg.norm(sides, axis=2).max(axis=1)
    return triangles[np.linalg.norm(np.cross(sides[:, 0], sides[:, 1]), axis=1) > least]


def boundary(triangles):
    """(k, 2) the half-edges with no twin."""
    tails, heads = np.int64(triangles).ravel(), np.roll(np.int64(triangles), -1, axis=1).ravel()
    return np.column_stack([tails, heads])[~np.isin(tails << 32 | heads, heads << 32 | tails)]


def wound(triangles, uv):
    """The number of interior vertices whose one-ring goes round them more than once."""
    corners = (uv @ [1, 1j])[triangles]
    ahead, behind = (np.roll(corners, k, axis=1) - corners for k in (-1, 1))
    angles = np.bincount(triangles.ravel(), np.angle(behind * ahead.conj() + 0).ravel())
    return np.count_nonzero(np.delete(angles, boundary(triangles).ravel()) > 3 * np.pi)


def crossings(triangles, uv):
    """The number of pairs of boundary edges that cross, by a sweep along u."""
    edges = np.sort((np.asarray(uv, float) @ [1, 1j])[boundary(triangles)], axis=1)
    left, right = edges[np.argsort(edges[:, 0])].T

    def separates(a, b, c, d):
        first, second = ((b - a).real * (p - a).imag - (b - a).imag * (p - a).real for p in (c, d))
        return first * second < 0

    count = 0
    for k, end in enumerate(np.searchsorted(left.real, right.real, "right")):
        own, later = (left[k], right[k]), (left[k + 1 : end], right[k + 1 : end])
        count += np.count_nonzero(separates(*own, *later) & separates(*later, *own))
    return count


def fragments(corners):
    """Rasterise triangles (m, 3, 3) at whole x and y.

    Gives each fragment's triangle (k,), pixel (k, 2), z (k,), and 1 or -1 as it faces up or down.
    """
    low, high = (np.ceil(f(corners[..., :2], axis=1)).astype(int) for f in (np.min, np.max))
    counts = (high - low).prod(axis=1)
    face = np.repeat(np.arange(len(corners)), counts)
    within = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
    pixels = low[face] + np.column_stack(np.divmod(within, (high - low)[face, 1]))
    x, y = (corners[face, :, axis] - pixels[:, axis, None] for axis in range(2))
    areas = x[:, [1, 2, 0]] * y[:, [2, 0, 1]] - x[:, [2, 0, 1]] * y[:, [1, 2, 0]]
    hit = ((areas >= 0).all(axis=1) | (areas <= 0).all(axis=1)) & areas.any(axis=1)
    face, areas, totals = face[hit], areas[hit], areas[hit].sum(axis=1)
    return face, pixels[hit], (areas * corners[face, :, 2]).sum(axis=1) / totals, np.sign(totals)


def doubled_volume(vertices, triangles, step):
    """The volume in which the winding number is over 1, on vertical rays that are `step` apart."""
    # The irrational offset keeps the rays off the edges of regular meshes.
    points = (vertices - vertices.min(axis=0)) / step + np.sqrt([0.02, 0.03, 0])
    _, pixels, heights, facing = fragments(points[triangles])
    order = np.lexsort((heights, *pixels.T))
    is_first = np.diff(pixels[order], axis=0, prepend=-1).any(axis=1)
    below = np.append(0, np.cumsum(-facing[order]))[:-1]
    winding = below - below[is_first][np.cumsum(is_first) - 1]
    return step**3 * float(np.diff(heights[order], prepend=0)[(winding > 1) & ~is_first].sum())
