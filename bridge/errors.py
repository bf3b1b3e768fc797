"""The error that an artist can do something about."""

from ..solver.errors import InputError


class UserError(InputError):
    """A tool cannot do its job. The message, shown as it is, names the cause and the remedy."""
