"""Find where a flip-free map overlaps itself, and find the best map that does not.

The second is `prevention.prevent_overlap`. It is not imported here, as it brings the optimiser.
"""

from .outline import overlapping_pieces
from .triangles import overlapping_triangles

__all__ = ["overlapping_pieces", "overlapping_triangles"]
