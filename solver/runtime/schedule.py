"""The order in which the child processes compile kernels. Importing this loads nothing heavy."""

import threading
from collections.abc import Iterable, Mapping


class Schedule:
    """A priority queue of kernels by qualified name, for any number of threads.

    A tool asks for one kernel at a time, so the other children must predict its next ones. First
    come the kernels that are awaited. Then those that the tool has imported from a package in which
    it has awaited one, largest first. Then the rest of its imports, and last all others, smallest
    first, so that a wrong prediction costs little.
    """

    def __init__(self) -> None:
        self.changed = threading.Condition()
        self.sizes: dict[str, int] | None = None  # of all kernels, once a child has listed them
        self.folders: dict[str, str] = {}  # the cache's folder of each kernel that is compiled
        self._taken: set[str] = set()
        self._awaited: set[str] = set()
        self._imported: set[str] = set()

    @property
    def fraction(self) -> float:
        """How much of the code is compiled, from 0 to 1."""
        with self.changed:
            if not self.sizes:
                return 0.0
            return sum(self.sizes[name] for name in self.folders) / sum(self.sizes.values())

    def fill(
        self, sizes: Mapping[str, int], expected: Iterable[str], stored: Mapping[str, str]
    ) -> None:
        """List the kernels, and the folders of those that need no compiling.

        The `expected` ones count as imported until a tool awaits one.
        """
        with self.changed:
            self.folders |= stored
            self._taken |= stored.keys()
            self.sizes = dict(sizes)
            self._imported = self._imported or set(expected)
            self.changed.notify_all()

    def prioritise(self, name: str, imported: Iterable[str]) -> None:
        """A tool awaits this kernel, and has imported those."""
        with self.changed:
            self._awaited.add(name)
            self._imported = set(imported)

    def take(self) -> str | None:
        """The next kernel to compile; None if all are taken."""
        with self.changed:
            sizes, packages = self.sizes or {}, set(map(_package, self._awaited))

            def rank(name: str) -> tuple[int, int]:
                if name in self._awaited:
                    return 0, 0
                if name not in self._imported:
                    return 3, sizes[name]
                return (1, -sizes[name]) if _package(name) in packages else (2, sizes[name])

            name = min((name for name in sizes if name not in self._taken), key=rank, default=None)
            if name is not None:
                self._taken.add(name)
            return name

    def complete(self, name: str, folder: str) -> None:
        """A kernel has been compiled into this folder of the cache."""
        with self.changed:
            self.folders[name] = folder
            self.changed.notify_all()

    def is_pending(self, name: str) -> bool:
        """Whether this kernel has yet to be compiled, as far as is known."""
        return self.sizes is None or (name in self.sizes and name not in self.folders)


def _package(name: str) -> str:
    return name.rsplit(".", 2)[0]
