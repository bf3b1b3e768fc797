"""The base of all errors that are meant for the artist. Importing this loads nothing heavy."""

from collections.abc import Sequence

_MAX_NAMES = 3  # in one message


class InputError(ValueError):
    """A mesh, a file, a setting or an argument is invalid. The message gives cause and remedy.

    The tools catch only this. Any other `ValueError` is a bug, and keeps its traceback.
    """

    def __reduce__(self) -> tuple:
        """Unpickle without `__init__`, whose arguments in a subclass need not be the message."""
        return _restored, (type(self), self.args), vars(self)


class UserError(InputError):
    """An `InputError` whose message is a whole sentence, to be shown as it is."""


def _restored(cls: type[InputError], args: tuple) -> InputError:
    return cls.__new__(cls, *args)


def quoted_names(names: Sequence[str]) -> str:
    """The first few names in quotes, and how many more there are."""
    named, more = ", ".join(f'"{name}"' for name in names[:_MAX_NAMES]), len(names) - _MAX_NAMES
    return f"{named} and {more} more" if more > 0 else named
