"""The limits that a file must keep, and the errors for one that cannot be read."""

import importlib.util
import sys
import warnings
from pathlib import Path

import numpy as np

from ...solver.arrays import cumsum
from ...solver.errors import UserError
from ...solver.runtime import memory

MAX_DEPTH = 200  # of nested records, which bounds recursion
MAX_FACE_SIZE = 10_000  # ear clipping takes the square of this
# Reading takes at most about this many times the size of a file, or of what it expands to.
MEMORY_FACTOR = 12

_STEPS = bytes.maketrans(b"([{}])", b"\1\1\1\xff\xff\xff")  # in depth, as signed bytes
_NOT_BRACKETS = bytes(set(range(256)) - set(b"([{}])"))


class CannotPatch(UserError):
    """A valid file whose UVs cannot be written in place. The message is a clause that says why."""


def truncated(evidence: str) -> UserError:
    """The error for a file that ends too soon."""
    return UserError(f"The file is truncated: {evidence}. Copy or export it again")


def damaged(evidence: str) -> UserError:
    """The error for a file that breaks its format's rules."""
    return UserError(f"The file is damaged: {evidence}. Export it again")


def require_depth(depth: int) -> None:
    if depth > MAX_DEPTH:
        raise UserError(f"The file is nested more than {MAX_DEPTH} deep, which is the limit")


def require_nesting(text: bytes) -> int:
    """Check the depth of the brackets in a text with no strings. Returns how many stay open."""
    brackets = np.frombuffer(text.translate(_STEPS, _NOT_BRACKETS), np.int8)
    require_depth(int(cumsum(brackets.astype(np.int64)).max(initial=0)))
    return int(brackets.sum())


def require_memory(size: int, what: str) -> None:
    """Refuse `size` bytes of a file's data before they are allocated, unless they can be used."""
    memory.require(MEMORY_FACTOR * min(size, 2**80), f"Reading {what}", "Check that it is whole")


def has_blender() -> bool:
    return "bpy" in sys.modules or importlib.util.find_spec("bpy") is not None


def require_blender(reason: str) -> None:
    if not has_blender():
        raise UserError(
            f"{reason}, and Blender's Python module is missing. Install flipfree with its "
            "`blender` extra, on Python 3.11 or 3.13; or use `blender --command flipfree`"
        )


def read_file(path: Path) -> bytes:
    """All of an ordinary file: never of a device or a pipe, which may have no end."""
    if not path.is_file():
        raise UserError(f"{path.name} is missing, or is not an ordinary file")
    require_memory(path.stat().st_size, path.name)
    return path.read_bytes()


def warn(message: str) -> None:
    """Add a warning to the file's report."""
    warnings.warn(message, stacklevel=1)
