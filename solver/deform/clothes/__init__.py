"""Garments as elastic shells, in contact with a body whose shape is given.

Garments are not embedded in the proxy: the air under tight cloth is far thinner than a cell. So
they are solved on their own vertices, and no element is kept from flipping. `outfit.py` welds them
into one cloth, and `fit.py` minimises one energy:

- stretching and bending: as-rigid-as-possible edges and hinges: `shell.py`
- springs to the skin, which fade with the distance from it: `fit.py`
- a penalty for samples that come too near the skin, whose closest points `contact/closest.py`
  tracks: `skin_contact.py`
- ties and contact between layers, and ties between edges that meet: `layers.py`

Each round fixes the rotations and the closest points, and `quadratic.py` minimises what is then
convex. The matrix's pattern is the same for all shapes, so it is analysed once.
`surface/tearing.py` judges the surfaces that Fit Clothes and Map Volume write, and those of Deform,
Bake and Correct Pose too.

Folds and hems keep their angles as far as they can, and an opening whose edges meet stays closed.
Cloth that crosses the body at rest is accepted, and rises a little where the skin changes.

Push Out moves the cloth until it is Clearance above the skin, or half way across a narrower gap,
and takes the cloth around it along.
"""
