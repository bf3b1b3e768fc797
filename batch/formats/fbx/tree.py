"""The records of an FBX file, alike for both of its encodings."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..errors import damaged


@dataclass(frozen=True, eq=False)
class FbxNode:
    """A record. One that was read keeps its bytes, and is written back as just those."""

    name: bytes
    decode: Callable[[], list[Any]]  # gives its numbers, strings and arrays
    children: list["FbxNode"] = field(default_factory=list)
    head: bytes | memoryview | None = None  # what comes before its children; None in a new record
    tail: bytes = b""  # and after them

    @classmethod
    def new(cls, name: bytes, *values: Any, children: list["FbxNode"] | None = None) -> "FbxNode":
        return cls(name, lambda: list(values), children or [])

    @cached_property
    def values(self) -> list[Any]:
        return self.decode()

    def all(self, name: bytes) -> list["FbxNode"]:
        return [child for child in self.children if child.name == name]

    def find(self, name: bytes) -> "FbxNode":
        """The first child of this name, or else an empty record."""
        return next((child for child in self.children if child.name == name), NOTHING)

    def text(self, index: int = 0) -> bytes:
        """A value that should be a string; empty if it is not."""
        value = self.values[index] if index < len(self.values) else b""
        return value if isinstance(value, bytes) else b""

    def integer(self) -> int:
        """The first value, if it is a whole number; or else 0."""
        return self.values[0] if self.values and isinstance(self.values[0], int) else 0

    def floats(self, width: int = 1) -> np.ndarray:
        """(k, width) its array. Version 6 lists the numbers one by one."""
        values = self.values
        if values and isinstance(values[0], np.ndarray):
            array = values[0].astype(np.float64)
        elif all(isinstance(value, int | float) for value in values):
            array = np.array(values, np.float64)
        else:
            raise damaged(f"its {self.name.decode(errors='replace')} are not numbers")
        if len(array) % width:
            raise damaged(f"its {self.name.decode(errors='replace')} do not come in {width}s")
        return array.reshape(-1, width)

    def integers(self) -> np.ndarray:
        """(k,) its array."""
        return np.nan_to_num(self.floats()[:, 0], nan=2**53).clip(-(2**53), 2**53).astype(np.int64)

    def with_children(self, *nodes: "FbxNode") -> "FbxNode":
        """A copy in which each of these replaces the child of its name, or is added at the end."""
        children = self.children.copy()
        for node in nodes:
            old = self.find(node.name)
            if old is NOTHING:
                children.append(node)
            else:
                children[children.index(old)] = node
        return replace(self, children=children)

    def substituted(self, nodes: dict["FbxNode", "FbxNode"]) -> "FbxNode":
        """A copy of the tree with some of its records exchanged for others, or for `NOTHING`."""
        if self in nodes or not self.children:
            return nodes.get(self, self)
        children = (child.substituted(nodes) for child in self.children)
        return replace(self, children=[child for child in children if child is not NOTHING])

    def walk(self, skipped: set["FbxNode"]) -> Iterator["FbxNode"]:
        for child in self.children:
            if child not in skipped:
                yield child
                yield from child.walk(skipped)


NOTHING = FbxNode.new(b"")
