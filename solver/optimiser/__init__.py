"""Minimising distortion over triangles and tetrahedra alike, under linear constraints."""
