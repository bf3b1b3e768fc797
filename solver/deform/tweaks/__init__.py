"""Tweaks: pins with a reach, beyond which a mesh stays exactly as it is.

A pin with a reach does not use the binding's proxy. `surface.py` finds its geodesic neighbourhood
on the body and its followers. `patch.py` caps that, embeds it in a small lattice, and holds the
nodes round its edge. `pressing.py` casts rays into the posed skin to find an obstacle, and
penalises the half-spaces that they give. On a library override, `record.holder` is a stand-in
object (`bridge/deform/stand_in.py`).

- The reach is measured along the surface, so the other thigh or the next finger stays. It does
  cross to followers and loose parts that lie on the skin, and through a wall thinner than a tenth
  of it. Nothing stops the part that moves from passing through another, unless it presses against
  that.
- The mesh's own small separate parts stay rigid too, unless the pin is on them. A rigid part goes
  along whole if most of its vertices are within reach, and otherwise stays.
- Handles whose reaches meet are solved together, if they have the same frames. Otherwise their
  motions add up like shape keys, as they do with handles that have no reach. Where the sum folds
  the surface over, Live keeps its last shape and says so, and Bake refuses that frame.

If the obstacle is the mesh itself, what rests more than twice the reach away presses.
"""
