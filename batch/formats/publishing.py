"""Putting a finished file in the place of another."""

import errno
import os
import shutil
import sys
from contextlib import suppress
from pathlib import Path


def put(new: Path, final: Path, keep_links: bool) -> None:
    """Move a file into place, with the permissions and owner of any that it replaces.

    With `keep_links`, every name of the old file gets the new content. Only a file with several
    hard links is then written over, and not exchanged atomically.
    """
    final.parent.mkdir(parents=True, exist_ok=True)
    final = final.resolve() if keep_links else final
    if final.is_file() and not final.is_symlink():
        if keep_links and final.stat().st_nlink > 1:
            shutil.copyfile(new, final)
            return
        _copy_permissions(final, new)
    try:
        new.replace(final)
    except OSError as error:
        if error.errno != errno.EXDEV:
            raise
        beside = final.with_name(f".flipfree{os.urandom(6).hex()}")  # on the other disk
        try:
            shutil.copyfile(new, beside)
            _copy_permissions(new, beside)
            beside.replace(final)
        finally:
            beside.unlink(missing_ok=True)


def _copy_permissions(old: Path, new: Path) -> None:
    """As far as this user and this file system allow."""
    if sys.platform == "win32":  # where a file gets those of its folder
        return
    status = old.stat()
    for owner in -1, status.st_uid:
        with suppress(OSError):  # anyone may keep a group of theirs, and only root an owner
            os.chown(new, owner, status.st_gid)
    with suppress(OSError):
        shutil.copystat(old, new)  # which on Linux has the access control list too
        os.utime(new)
