"""UV maps, and the meshes under them, to and from arrays."""
