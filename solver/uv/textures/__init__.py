"""Resample textures from one UV map of a mesh into another, and encode them as files."""
