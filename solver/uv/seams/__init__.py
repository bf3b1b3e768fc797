"""Automatic seams: one objective, lowered by one local search (after OptCuts, Li et al. 2018).

`objective` prices a layout, from `costs` and `estimate`. `proposals` and `chains` suggest moves,
`search` makes those that lower the price, and `confirm` checks its result by real solves.
`planner` runs them, on a `proxy` of the mesh if that is very dense or only nearly symmetric.
"""
