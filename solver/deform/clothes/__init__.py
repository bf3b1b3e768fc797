"""Garments as elastic shells, in contact with a body whose shape is given."""
