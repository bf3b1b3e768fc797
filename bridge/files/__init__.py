"""The formats of the batch command that only Blender can read. `batch.formats` loads them by name."""
