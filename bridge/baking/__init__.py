"""Bake Textures and Make Low-Poly: reading the meshes, and making the new material."""
