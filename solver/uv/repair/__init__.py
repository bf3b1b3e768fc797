"""Local untangling of flipped triangles, in UVs as they are stored.

Tools that start from existing UVs first split them along mirror folds and round collapsed faces
(`islands/current.py`, `islands/deliberate.py`). A projection is recognised by fitting a camera to
its island. Of a stack of copies one is solved, and the others take its UVs
(`uv/repair/editable.py`).

Unflip solves patches round the flips again, in ever wider rings (`repair/local.py`). A region
crushed to the size of rounding is first replaced by a map of uniform triangles, in a small disc
(`crushed.py`).
"""
