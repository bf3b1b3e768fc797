"""Parameterisation of cut surfaces: initial maps, and a coarse-to-fine (multilevel) solve.

A coarse level with too few vertices round a long limb sticks in a poor local minimum. Where that
shows, a piece of moderate size starts from Tutte's map instead, under the symmetric gradient first.
A limb too long for Tutte's map is decimated under looser limits. If its triangles then come out
numerically singular, that start is made again under the symmetric Dirichlet energy.

Multigrid. From 15,000 triangles, an unwrap without pins or weights does not factor the full mesh
(`multigrid.py`). A V-cycle takes the factor's place: block Gauss-Seidel on the Hessian, and a
correction from the level that the map was refined from, through the recorded collapses. Slivers and
high distortion slow the cycle down, so a factor takes over once the steps have cost as much as it
would.
"""
