"""Bake Textures: what some meshes show, as images on the UVs of another."""
