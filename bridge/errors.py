"""The error that an artist can do something about."""


class UserError(ValueError):
    """A tool cannot do its job. The message, shown as it is, names the cause and the remedy."""
