"""The tools that deform a mesh."""
