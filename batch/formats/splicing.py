"""Replace many ranges of a file's bytes at once, and leave the rest as it is."""

from collections.abc import Iterable, Sequence
from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...solver.arrays import Ints, Ints1, arange, cumsum
from ...solver.runtime.kernels import kernel
from .words import Bytes1

_Buffer1 = Annotated[NDArray[np.uint8], "uint8[::1]"]
_END = b"\0"  # after each formatted piece


class ByteRanges(NamedTuple):
    """k ranges of some bytes."""

    content: bytes
    starts: Ints
    stops: Ints

    @classmethod
    def of(cls, parts: Sequence[bytes]) -> "ByteRanges":
        bounds = cumsum([0, *map(len, parts)])
        return cls(b"".join(parts), bounds[:-1], bounds[1:])

    @classmethod
    def packed(cls, rows: np.ndarray) -> "ByteRanges":
        """Each row's bytes."""
        bounds = arange(len(rows) + 1) * rows[:1].nbytes
        return cls(rows.tobytes(), bounds[:-1], bounds[1:])

    @classmethod
    def formatted(cls, pattern: bytes, rows: np.ndarray) -> "ByteRanges":
        """Each row as text, by a % pattern."""
        content = (pattern + _END) * len(rows) % tuple(rows.ravel().tolist())
        stops = np.flatnonzero(np.frombuffer(content, np.uint8) == _END[0])
        return cls(content, np.append(0, stops + 1)[:-1], stops)

    def taken(self, indices: Ints) -> "ByteRanges":
        return ByteRanges(self.content, self.starts[indices], self.stops[indices])

    def joined(self) -> bytes:
        result = np.empty(int((self.stops - self.starts).sum()), np.uint8)
        starts, stops = (np.ascontiguousarray(each, np.int64) for each in (self.starts, self.stops))
        _gather(np.frombuffer(self.content, np.uint8), starts, stops, result)
        return result.tobytes()


class Edit(NamedTuple):
    """k ranges of a file, and what replaces each. An empty range is an insertion."""

    starts: Ints
    stops: Ints
    pieces: ByteRanges

    @classmethod
    def uniform(cls, starts: ArrayLike, stops: ArrayLike, text: bytes = b"") -> "Edit":
        """The same text in one range, or in each of many."""
        first, last = (np.array(each, np.int64, ndmin=1) for each in (starts, stops))
        return cls(first, last, ByteRanges(text, 0 * first, 0 * first + len(text)))


def spliced(content: bytes, edits: Iterable[Edit]) -> bytes:
    """The content after edits that do not overlap. Insertions at one place keep their order."""
    edits = [Edit.uniform(len(content), len(content)), *edits]
    offsets = cumsum([len(content), *(len(edit.pieces.content) for edit in edits)])
    rows = [
        [edit.starts, edit.stops, edit.pieces.starts + offset, edit.pieces.stops + offset]
        for edit, offset in zip(edits, offsets, strict=False)
    ]
    starts, stops, firsts, lasts = map(np.concatenate, zip(*rows, strict=True))
    order = np.argsort(2 * starts + (stops > starts), kind="stable")
    size = len(content) + int(lasts.sum() - firsts.sum() - stops.sum() + starts.sum())
    pool = np.frombuffer(b"".join([content, *(edit.pieces.content for edit in edits)]), np.uint8)
    result = np.empty(max(size, 0), np.uint8)
    if not _splice(pool, order, starts, stops, firsts, lasts, result):
        raise ValueError("edits overlap")
    return result.tobytes()


@kernel
def _splice(
    pool: Bytes1,
    order: Ints1,
    starts: Ints1,
    stops: Ints1,
    firsts: Ints1,
    lasts: Ints1,
    result: _Buffer1,
) -> bool:
    done, count = 0, 0
    for edit in order:
        if starts[edit] < done:
            return False
        done = stops[edit]
    done = 0
    for edit in order:
        for first, last in ((done, starts[edit]), (firsts[edit], lasts[edit])):
            for k in range(first, last):
                result[count] = pool[k]
                count += 1
        done = stops[edit]
    return True


@kernel
def _gather(content: Bytes1, starts: Ints1, stops: Ints1, result: _Buffer1) -> None:
    count = 0
    for piece in range(len(starts)):
        for k in range(starts[piece], stops[piece]):
            result[count] = content[k]
            count += 1
