"""Embedded deformation: a proxy of triangles or tetrahedra, in which any surface is embedded.

A planar mesh deforms as its own triangles. Any other is voxelised, and embedded in a lattice of
tetrahedra whose cells are duplicated where unconnected parts of the surface share one. That needs
no clean surface and no native mesher. The embedding is by moving least squares, which is smooth
across cells and linear in the nodes, so a pin on the surface is a row of AW = b. Where pins crowd,
the proxy is fitted to them by least squares, and the residual is interpolated biharmonically over
the surface. Where pins are near a part that is far from them along the surface,
`surface/refinement.py` solves that patch again on a finer lattice. Map Volume builds a proxy of its
own, with springs to the target surface.
"""
