"""Local untangling of flipped triangles, in UVs as they are stored."""
