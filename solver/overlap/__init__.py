"""Find where a flip-free map overlaps itself, and find the best map that does not."""

from .outline import overlapping_pieces
from .triangles import overlapping_triangles

__all__ = ["overlapping_pieces", "overlapping_triangles"]
