"""`blender --command flipfree ...`, whose workers are that same Blender."""

from contextlib import ExitStack

import bpy

_WORKER = "--serve"
_registered = ExitStack()


def register() -> None:
    handle = bpy.utils.register_cli_command("flipfree", _execute)
    _registered.callback(bpy.utils.unregister_cli_command, handle)


def unregister() -> None:
    _registered.close()


def _execute(argv: list[str]) -> int:
    if argv == [_WORKER]:
        from .worker import serve

        serve()
        return 0
    from .command import main

    return main(argv, [bpy.app.binary_path, "--disable-autoexec", "--command", "flipfree", _WORKER])
