"""Choices and defaults that several layers share. Importing this loads nothing heavy."""

ENERGIES = ("symmetric_gradient", "symmetric_dirichlet")
METHODS = ("auto", "admm")

# The paper's absolute and relative tolerances. Those for deformation are tighter, since its soft
# bending modes converge last.
ADMM_TOLERANCES = 1e-6, 1e-5
ADMM_DEFORMATION_TOLERANCES = 5e-10, 5e-9

# A triangle thinner than this fraction of its object's size is degenerate: its shape is noise.
DEGENERATE = 1e-6

# A proxy has about this many cells, cubed: 8,000 tetrahedra, which can be dragged live.
DEFAULT_RESOLUTION = 12

# How cloth is fitted to a body, from 0, tight, to 1, loose.
DEFAULT_LOOSENESS = 0.5
