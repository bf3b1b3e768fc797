"""Packing: moving, rotating and scaling islands so that they fill tiles without overlapping.

`atlas` is the entry, and `search` combines the three methods: bottom-left fill, overlap
minimisation and compaction.

It looks for the largest common scale at which polygons with holes fit their tiles. Each simplified
edge has a radius that covers what it replaced, so a margin is never too small.

1. Bottom-left fill, on rows with exact intervals in x, with a bisection on the scale. Among
   thousands of islands this is all that Quick does, in upright strips that keep the rows short.
2. Overlap minimisation of the large islands, by guided local search on a pixel grid, at ever larger
   scales. The outlines are rasterised once, and the grid shrinks.
3. Compaction on the outlines themselves, which takes back what the grid wasted. The small islands
   are then filled in.

Quick makes one attempt at 2 and 3, and Thorough twenty longer ones. Both then compact all the
islands together, unless there are too many. Budgets count work, never time.

Two layers above it call that search on parts of a problem. `together.py` packs each large family
into a cell of a treemap, with pairs and small families as rigid bodies. `pages.py` assigns a
scene's objects to tiles by first fit, at a fixed scale.
"""
