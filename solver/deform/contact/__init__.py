"""Self-contact of an embedded surface: detection along a path, and a penalty on penetration.

Contact is a one-sided penalty between vertices and triangles, with augmented Lagrange multipliers.
The pairs are tracked along the motion from rest, which tells inside from outside with no closed
surface. For Deform, `surface/pressing.py` makes that motion: it moves each handle along a screw, in
stages.
"""
