"""The wording of what prevents resampling, for the add-on and the batch command alike."""

from collections.abc import Sequence

_MAX_NAMED = 4  # in one message


def first_few(problems: Sequence[str]) -> str:
    """The first few of these clauses, and how many more there are."""
    named, more = "; ".join(problems[:_MAX_NAMED]), len(problems) - _MAX_NAMED
    return f"{named}; and {more:,} more" if more > 0 else named
