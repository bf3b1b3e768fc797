"""Automatic seams: one objective, lowered by one local search (after OptCuts, Li et al. 2018).

`objective` prices a layout, from `costs` and `estimate`. `proposals` and `chains` suggest moves,
`search` makes those that lower the price, and `confirm` checks its result by real solves.
`planner` runs them, on a `proxy` of the mesh if that is very dense or only nearly symmetric.

- The objective is the sum of each seam's cost (`costs.py`, `facial.py`) and each island's terms
  (`estimate.py`, `outlines.py`). One Poisson solve on clusters of vertices gives an island's
  stretch and its outline, so a move prices only the islands that it changes. An island that cannot
  lie flat has no finite price.
- Proposals decide nothing: closed creases, necks in the merge tree of the conformal factor,
  silhouettes, loops round tunnels, paths into distortion, chords from notches, and minimum cuts.
- The search cuts, glues and reroutes from three starts, and takes the better layout region by
  region. `pricing.py` remembers each price, and stops one as soon as it cannot gain. `confirm.py`
  then solves it, and searches again where the estimate was far too low or an island overlaps. An
  island of high genus is first divided by seams that the search keeps.
- Symmetry. Each move is made with its reflection. If only the shape is symmetric, or the mesh is
  dense, the search runs on a mirrored or decimated proxy, whose seams are carried over by shortest
  paths.
- The limit scales the price of seams. From the best layout at the default price, lower prices only
  cut and higher ones only glue, so the layouts are nested.
"""
