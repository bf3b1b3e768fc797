"""How an option of the UV tools is declared. Importing this loads nothing heavy.

Blender's properties, the operators' arguments, the panels, the command's flags, the memo's rule and
the manual's table are all made from the declarations in `settings.py`.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import field, fields
from enum import IntEnum, auto
from typing import Any, NamedTuple

from ..errors import InputError


class Stage(IntEnum):
    """The stages of an unwrap, in their order. `WRITE` is what the caller does with the result."""

    PREPARE = auto()
    SEAMS = auto()
    FLATTEN = auto()
    MAKE_INJECTIVE = auto()
    LAY_OUT = auto()
    WRITE = auto()


class Bounds(NamedTuple):
    """The numbers that an option takes."""

    text: str  # to follow "must be"
    allows: Callable[[float], bool]


def between(low: float, high: float) -> Bounds:
    """Both ends are allowed."""
    return Bounds(f"from {low} to {high}", lambda value: low <= value <= high)


POSITIVE = Bounds("positive and finite", lambda value: 0 < value < math.inf)


class Option(NamedTuple):
    """All that is said of one option. Tools are named as their operators are."""

    default: Any
    label: str
    help: str
    stage: Stage  # the first whose result it changes
    section: str  # its panel, or its part of Advanced, and its heading in the manual
    tools: list[str]
    commands: list[str]  # the subcommands of `flipfree` that have a flag for it
    flag: str  # if that is not made from its name
    # Each one's label and help. A .blend stores a choice as its index, so new ones go last.
    choices: Mapping[str, tuple[str, str]]
    bounds: Bounds | None
    widget: Mapping[str, Any]  # further arguments of its Blender property

    def check(self, name: str, value: Any) -> None:
        """Raise an `InputError` unless it takes this value."""
        if self.choices and not (isinstance(value, str) and value in self.choices):
            raise InputError(f"{name} must be one of {', '.join(self.choices)}, not {value!r}")
        if (self.bounds or isinstance(self.default, bool)) and value is not self.default:
            if not hasattr(value, "__float__") or getattr(value, "ndim", 0) > 0:
                kind = "a number" if self.bounds else "True or False"
                raise InputError(f"{name} must be {kind}, not {type(value).__name__}")
            if self.bounds and not self.bounds.allows(value):
                raise InputError(f"{name} must be {self.bounds.text}, not {value}")


def option(
    default: Any,
    label: str,
    help: str,
    where: tuple[str, Stage, str],
    *,
    commands: str | None = None,
    flag: str = "",
    choices: Mapping[str, tuple[str, str]] | None = None,
    bounds: Bounds | None = None,
    **widget: Any,
) -> Any:
    """A dataclass field. `where` is its section, its stage, and the tools that take it.

    By default, the subcommands that have a flag for it are those named like its tools.
    """
    section, stage, tools = where
    takers = tools.split(), (tools if commands is None else commands).split()
    found = Option(
        default, label, help, stage, section, *takers, flag, choices or {}, bounds, widget
    )
    return field(default=default, metadata={"option": found})


def declared(*classes: type) -> dict[str, Option]:
    """The options of these dataclasses, by name."""
    return {each.name: each.metadata["option"] for cls in classes for each in fields(cls)}
