"""Refuse work that cannot fit in memory, before any of it is allocated."""

import ctypes
import os
import sys
from contextlib import suppress
from pathlib import Path

from ..errors import InputError

# Peak use of a whole solve that factors the full mesh, rounded up. Multigrid needs under half.
BYTES_PER_TRIANGLE = 2000
# The rest is left to Blender and the system.
USABLE_FRACTION = 0.8

_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


class TooLarge(InputError):
    """The work needs more memory than the machine has."""


def installed() -> int:
    """The machine's memory in bytes, or the container's limit if that is lower."""
    if sys.platform == "win32":
        # MEMORYSTATUSEX: its own size, then the physical total in the second 64-bit word.
        status = (ctypes.c_uint64 * 8)(64)
        ctypes.windll.kernel32.GlobalMemoryStatusEx(status)
        return int(status[1])
    total = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    for limit in _CONTAINER_LIMITS:
        with suppress(OSError, ValueError):  # absent, or "max"
            total = min(total, int(Path(limit).read_text()))
    return total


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
