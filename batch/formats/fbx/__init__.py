"""FBX, binary or ASCII: the UV layer is replaced in the file's own tree of records."""
