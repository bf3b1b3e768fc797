"""The `flipfree` command: unwrap, unflip, pack or check files, and change only their UVs.

`command` plans one `FileTask` per file, `pool` sends them to worker processes, and there `process`
runs each. So a file that crashes Blender, or a decoder, ends only one worker.
"""

# What the add-on registers.
MODULES = ["in_blender"]
