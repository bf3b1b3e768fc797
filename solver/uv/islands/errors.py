"""The errors of the UV tools. Importing this loads neither NumPy, SciPy nor numba."""

from collections.abc import Iterable

from ...errors import InputError


class UVError(InputError):
    """A cause and its remedy in the artist's words, to follow 'Cannot unwrap "Body": '.

    `faces` are those concerned, ascending, to name their object and to select them. There are
    none when no particular face causes the error.
    """

    def __init__(self, message: str, faces: Iterable[int] = ()) -> None:
        super().__init__(message)
        self.faces = sorted({int(face) for face in faces})


class NeedsCuts(UVError):
    """Some islands cannot be flattened without cuts, and cutting is turned off."""


class ForcedFlips(UVError):
    """Pins, straight edges or the unselected faces around leave no flip-free map."""


class NoRoom(UVError):
    """A finished layout has no free space for some islands at their density."""


def counted(count: int, noun: str) -> str:
    """'1 face' or '3 faces'."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
