"""The skin that another layer covers. It is hidden, so it can make way for that layer."""

from ...arrays import Bools
from ...geometry import groups
from ...geometry.components import components_of_edges
from ...geometry.graphs import element_edges
from ...geometry.measures import unit_vectors
from ..contact.sampling import vertex_normals
from ..proxy.soup import nearest_on_other_pieces
from .skin import WeldedSkin

# A layer covers what is within this fraction of the character's size, and faces the same way.
COVER_DISTANCE, MIN_COSINE = 0.03, 0.5


def covered(skin: WeldedSkin) -> Bools:
    """(n,) the vertices that lie under another piece at rest."""
    rest, triangles, count = skin.rest, skin.triangles, len(skin.rest)
    directions = unit_vectors(vertex_normals(rest, triangles))
    pieces = components_of_edges(count, element_edges(triangles))
    own, other = nearest_on_other_pieces(rest, pieces, COVER_DISTANCE * skin.size).T
    # Along the mean of the two normals, the curvature between the vertices cancels.
    heights = ((rest[other] - rest[own]) * (directions[own] + directions[other])).sum(axis=1)
    is_parallel = (directions[own] * directions[other]).sum(axis=1) > MIN_COSINE
    return groups.present(own[is_parallel & (heights > 0)], count)
