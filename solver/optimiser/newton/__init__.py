"""Projected Newton descent, and the continuation methods that are built on it.

The descent (`descent.py`) factors the projected Hessian, whose eigensystem is in closed form, and
keeps the factor as the initial Hessian of L-BFGS for 10 steps (20 for tetrahedra), or until steps
grow short. Before each factorisation of a planar problem, Gauss-Seidel sweeps of per-vertex Newton
steps restore the slivers that would otherwise limit the line search. All pieces share the arrays
and the factor, and each has its own step length, so 5,000 islands take no more Python calls than
one.

`descent.py` states the stopping rule. Once most pieces are done, the rest go on as a problem of
their own, with the steps that are left.

Pins are eliminated from the matrix. Other constraints enter it as stiff penalties, which keeps it
positive definite, and each step is then projected onto them exactly. A further energy is a `Term`,
as the springs, the overlap barrier and self-contact are.
"""
