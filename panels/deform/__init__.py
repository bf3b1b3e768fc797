"""The panels, settings and overlays of deformation."""
