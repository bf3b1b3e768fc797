"""Automatic seams, for islands that cannot be flattened, or not within the distortion limit.

`plan` first studies the model: its symmetry, what hides it, and where it is a hard surface.
`planner` then divides it into `panels` and `parts`, opens `handles`, and has `growth` add seams
towards the distortion, which comes from a real map or from the linear estimate in
`conformal_scale`. Last, `splitting` divides the islands that overlap themselves or are too large,
and `curls` finds the overlaps that are too small for that. Seams follow polygon edges.
"""
