"""Tweaks: pins with a reach, beyond which a mesh stays exactly as it is."""
