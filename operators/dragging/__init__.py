"""Dragging pins while a solve follows, in any editor."""
