"""Refuse work that cannot fit in memory, before any of it is allocated."""

import ctypes
import os
import sys
from contextlib import suppress
from functools import cache
from pathlib import Path

from ..errors import InputError

# Peak use of a whole solve that factors the full mesh, rounded up. Multigrid needs under half.
BYTES_PER_TRIANGLE = 2000
# The rest is left to Blender and the system.
USABLE_FRACTION = 0.8

# By a control group's controllers, of which version 2 names none: its tree, and its limit's file.
_GROUP_LIMITS = {
    "": ("/sys/fs/cgroup", "memory.max"),
    "memory": ("/sys/fs/cgroup/memory", "memory.limit_in_bytes"),
}
_OWN_GROUPS = Path("/proc/self/cgroup")


class TooLarge(InputError):
    """The work needs more memory than the machine has."""


def installed() -> int:
    """The machine's memory in bytes, or the lowest limit that is set for this process."""
    if sys.platform == "win32":
        # MEMORYSTATUSEX: its own size, then the physical total in the second 64-bit word.
        status = (ctypes.c_uint64 * 8)(64)
        ctypes.windll.kernel32.GlobalMemoryStatusEx(status)
        return int(status[1])
    import resource

    limits = [resource.getrlimit(kind)[0] for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA)]
    for file in _group_limit_files():
        with suppress(OSError, ValueError):  # absent, or "max"
            limits.append(int(file.read_text()))
    total = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    return min([total, *(limit for limit in limits if limit > 0)])


@cache
def _group_limit_files() -> list[Path]:
    """Those of this process's control groups and their ancestors: a container's, a farm job's."""
    files = []
    with suppress(OSError):
        for line in os.fsdecode(_OWN_GROUPS.read_bytes()).splitlines():
            _, controllers, path = line.split(":", 2)
            if controllers in _GROUP_LIMITS:
                (tree, name), group = _GROUP_LIMITS[controllers], Path(path.lstrip("/"))
                files += [Path(tree, each, name) for each in (group, *group.parents)]
    return files


def require(
    size: float, what: str, remedy: str = "Work on a part at a time, or on a lighter mesh"
) -> None:
    """Raise `TooLarge` unless `size` bytes fit. `what` is the subject: "unwrapping 9M faces"."""
    usable = USABLE_FRACTION * installed()
    if size > usable:
        raise TooLarge(
            f"{what} needs about {size / 1e9:.1f} GB of memory, and this machine can spare "
            f"{usable / 1e9:.1f} GB. {remedy}"
        )
