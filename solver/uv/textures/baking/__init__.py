"""Bake Textures: what some meshes show, as images on the UVs of another.

`bridge/baking/` and `batch/formats/baking.py` reduce each input of a material to a `Paint`: an
image times vertex colours, under an affine map. This package rasterises the target as Keep Textures
does, supersampled where the source is finer. It finds each sample's source point once
(`projection.py`), and then shades, pads and quantises one image at a time. The BVH's nodes bound
their normals too, and each search climbs from the leaf of the last result.

A texel finds no source if that point is further than a tenth of the target's diagonal (or half its
own triangle's longest edge), or lies beside it, as at a hole. It then takes the nearest baked
colour and a flat normal.

Detail finer than a texel is averaged in linear light. Occlusion is the sources' shade within a
fifth of their diagonal.
"""
