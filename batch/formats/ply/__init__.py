"""PLY: UVs as vertex properties, or as MeshLab's list for each face, in text or binary."""
