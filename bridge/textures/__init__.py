"""The images that materials read through a UV map, and their replacement by resampled ones.

This package flattens each material's node graph, finds the images that read the map, and copies
their pixels. On the solver's thread, `uv/textures/` rasterises the new triangles, filters each
texel from its footprint in the old image, pads, and writes a PNG or an OpenEXR to a temporary
folder. Those encoders are ours because Blender's hold the window, and not every build has
OpenImageIO for Python. The bridge then packs the files and rewires copies of the materials.

Whatever else reads the map is named: `scene.py` searches modifiers, hair and other objects. Each
batch format lists the slots, extensions or shaders that it understands, and reports all readers as
`FileTexture`s, with an obstacle for those that it cannot follow.
"""
