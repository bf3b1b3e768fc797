"""Corrective shape keys for skinned meshes: the region around each joint, solved as a volume.

The bridge poses copies of the meshes on a copy of the armature, and reads each pose as positions
and their Jacobians by a key's offsets. So the solver needs no model of Blender's skinning. The
steps:

1. `joints/` finds the turned joints, the bones inside the flesh, and the rigid parts. The bridge
   gives it each bone's anatomical parent (`correctives/anatomy.py`).
2. `keys/sampling.py` chooses which joints get a key in which poses, by farthest-point sampling.
3. `flesh/` frees the skin where linear blending collapses it and around new crossings, builds one
   lattice for each group of joints, and turns the bones in stages, with contact, after McAdams et
   al. (2011). The flesh is scaled from its bones to keep its volume. Each stage takes a few Newton
   steps, so the result is not a converged minimum.
4. `keys/fit.py` makes all keys from those shapes. Bounded least squares gives each its swelling,
   and cyclic projections take them within the bounds of `keys/bounds.py` in every pose. Skinning
   alone is within those bounds, so the fit always ends, at worst with no key.

A key that would move the skin by under 0.3% of the character's size is dropped, unless all are that
small. An action gives keys at least 24° apart, from at most 12 frames. Without contact, vertices
with 99% of their weight on one side of a smooth joint stay where the armature puts them.
"""
