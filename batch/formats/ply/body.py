"""Where each value of a PLY file is. A place is a byte's offset, or in a text a word's index."""

from typing import NamedTuple

import numpy as np

from ....solver.arrays import Floats, Ints, Ints1, Ints2, arange
from ....solver.errors import UserError
from ....solver.geometry.groups import ragged_indices
from ....solver.runtime.kernels import kernel
from ..errors import require_memory, truncated
from ..splicing import ByteRanges
from ..words import Bytes1, Words, read_digits
from .header import PlyElement, PlyHeader


class PlyColumn(NamedTuple):
    """One property of an element's r rows."""

    dtype: np.dtype
    places: Ints  # (k,) of all its values, row by row
    sizes: Ints  # (r,) how many each row has
    heads: Ints  # (r,) the place of each row's first value, or of its list's length


class PlyBody:
    def __init__(self, content: bytes, header: PlyHeader) -> None:
        self.content, self.header = content, header
        self._words = Words(content) if header.is_text else None
        self._bytes = np.frombuffer(content, np.uint8)
        # For each element (r, properties + 1): where each property starts, and the row stops.
        self._places: dict[bytes, Ints] = {}
        words = self._words
        place = header.size if words is None else int(words.starts.searchsorted(header.size))
        for element in header.elements:
            place = self._locate(element, place)

    def column(self, element: PlyElement, name: bytes) -> PlyColumn:
        dtype, length, _ = element.properties[name]
        index = list(element.properties).index(name)
        heads, stops = self._places[element.name][:, index : index + 2].T
        if length is None:
            return PlyColumn(dtype, heads, np.ones_like(heads), heads)
        starts, step = heads + self._step(length), self._step(dtype)
        sizes = (stops - starts) // step
        rows, ranks = ragged_indices(sizes)
        return PlyColumn(dtype, starts[rows] + ranks * step, sizes, heads)

    def values(self, column: PlyColumn) -> Floats:
        """(k,) its values."""
        if self._words is not None:
            return self._words.numbers(column.places, "PLY")
        raw = ByteRanges(self.content, *self.ranges(column.places, column.dtype)).joined()
        return np.frombuffer(raw, column.dtype).astype(np.float64)

    def ranges(self, places: Ints, dtype: np.dtype) -> tuple[Ints, Ints]:
        """The offsets at which the values in these places start and stop."""
        if self._words is None:
            return places, places + dtype.itemsize
        return self._words.starts[places], self._words.stops[places]

    def rows(self, element: PlyElement) -> ByteRanges:
        """Each row, without its line ending."""
        starts, stops = self._places[element.name][:, [0, -1]].T
        if self._words is not None:
            starts, stops = self._words.starts[starts], self._words.stops[stops - 1]
        return ByteRanges(self.content, starts, stops)

    def encoded(self, values: np.ndarray, dtype: np.dtype, prefix: bytes = b"") -> ByteRanges:
        """Each row of values (k, d) as the file stores them; in a text, after `prefix`."""
        if self._words is None:
            return ByteRanges.packed(values.astype(dtype))
        pattern = b"%d" if dtype.kind != "f" else b"%.9g"
        return ByteRanges.formatted(prefix + b" ".join([pattern] * values.shape[1]), values)

    def _step(self, dtype: np.dtype | None) -> int:
        return 0 if dtype is None else dtype.itemsize if self._words is None else 1

    def _locate(self, element: PlyElement, start: int) -> int:
        """Record the element's places, and return the one after it."""
        properties, words = element.properties.values(), self._words
        steps = np.array([[self._step(p.length_dtype), self._step(p.dtype)] for p in properties])
        size = len(self.content) if words is None else len(words)
        count, name = element.count * bool(properties), element.name.decode(errors="replace")
        short = truncated(f"it holds less than the {count:,} {name} rows that its header announces")
        if count * sum(int(length or step) for length, step in steps) > size - start:
            raise short
        require_memory(count * len(steps), f"its {name} rows")
        places = self._places[element.name] = np.empty((count, len(steps) + 1), np.int64)
        if not count:
            return start
        starts, stops = (arange(0), arange(0)) if words is None else (words.starts, words.stops)
        is_big = self.header.order == ">"
        stop = _walk(
            self._bytes, starts, stops, is_big, steps.astype(np.int64), start, size, places
        )
        if stop > size:
            raise short
        if stop < 0:
            raise self._invalid(-stop)
        return stop

    def _invalid(self, word: int) -> UserError:
        assert self._words is not None
        return self._words.invalid(word, "PLY")


@kernel
def _walk(
    content: Bytes1,
    starts: Ints1,
    stops: Ints1,
    is_big_endian: bool,
    steps: Ints2,
    place: int,
    size: int,
    places: Ints2,
) -> int:
    """Returns the place after the rows: past `size` if they do not fit, or minus a bad word's."""
    for row in range(len(places)):
        for column in range(len(steps)):
            places[row, column], width, length = place, steps[column, 0], 1
            if place + width > size:
                return size + 1
            if width and len(starts):
                length, _, stop = read_digits(content, starts[place], stops[place], 0)
                if stop < stops[place]:
                    return -place
            elif width:
                length = 0
                for k in range(width):
                    byte = content[place + (k if is_big_endian else width - 1 - k)]
                    length = min(256 * length + int(byte), size)
            place += width + length * steps[column, 1]
        places[row, len(steps)] = place
    return place
