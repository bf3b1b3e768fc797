"""Wavefront OBJ: new `vt` lines and indices, in the same text."""
