"""The batch command's formats that only Blender can read. `batch.formats` loads them by name."""
