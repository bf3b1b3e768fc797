"""The `flipfree` command: unwrap, unflip or check files, through Blender's importers and exporters.

`command` plans one `Task` a file, `pool` hands them to Blender processes, and there `process`
does each. Only that last step imports `bpy`, so a file that crashes Blender costs one worker.
"""

# What the add-on registers.
MODULES = ["in_blender"]
