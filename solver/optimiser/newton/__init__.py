"""Projected Newton descent, and the continuation methods that are built on it.

The descent (`descent.py`) factors the projected Hessian, whose eigensystem is in closed form, and
keeps the factor as the initial Hessian of L-BFGS for 10 steps (20 for tetrahedra), or until steps
grow short. Before each factorisation of a planar problem, Gauss-Seidel sweeps of per-vertex Newton
steps restore the slivers that would otherwise limit the line search. All pieces share the arrays
and the factor, and each has its own step length, so 5,000 islands take no more Python calls than
one.

The stopping rule. A piece's "excess" is its energy above an isometry's, plus 1e-4 of the latter. It
stops when both the slope along the step and the decrease over its last two steps are at most a
tolerance times the excess. The tolerance is 1e-4. On a mesh of under 8,000 elements it starts
lower, at 1e-7 at the least, and reaches 1e-4 by step 20. From step 150 it rises, to 1e-3 at step
267. A piece also stops if it is isometric, if its slope is only rounding, or if the line search
fails on a fresh factor.

The status is `MAX_ITERATIONS` if a piece that is not isometric stops with a slope over 1e-3 of its
excess, or on a matrix that loses a pivot even with a damped diagonal; or after 500 steps. Once most
pieces are done, the rest go on as a problem of their own, and their steps are counted from 0 again.

Pins are eliminated from the matrix. Other constraints enter it as stiff penalties, which keeps it
positive definite, and each step is then projected onto them exactly. A further energy is a `Term`,
as the springs, the overlap barrier and self-contact are.
"""
