"""Bindings, shapes, handles and bakes: what deformation reads from Blender and writes to it."""
