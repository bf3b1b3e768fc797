"""Flip-Free: unwrap and deform meshes with the least distortion and no flipped element."""


def register() -> None:
    """Add the tools to Blender. `flipfree.solver` needs neither this nor `bpy`."""
    from . import registration

    registration.register()


def unregister() -> None:
    """Take the tools out of Blender, and stop whatever they were doing."""
    from . import registration

    registration.unregister()
