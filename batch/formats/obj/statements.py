"""The geometry statements of an OBJ file, as arrays."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from ....solver.arrays import Floats, Ints, Ints1, Ints2, arange, cumsum
from ....solver.errors import UserError
from ....solver.runtime.kernels import kernel
from ....solver.runtime.threads import parallel_for
from ..mesh import linear_colours
from ..words import Bytes1, Words, read_digits, read_sign

_SLASH = ord("/")
# The statements that refer to vertices, and how many words come before the first that does.
_ELEMENTS = {b"f": 1, b"l": 1, b"p": 1, b"surf": 5, b"curv": 3}


class ObjCorners(NamedTuple):
    """The c words of the form v/vt/vn, in faces and in all other elements."""

    lines: Ints  # (c,) ascending
    indices: Ints  # (c, 3) from 0; -1 where there is none
    uv_ranges: Ints  # (c, 2) the offsets of "/vt", which may be empty


class Statements:
    """`v`, `vt`, `vn` and `f` are the indices of such lines, among `words.lines`."""

    def __init__(self, content: bytes) -> None:
        words = self.words = Words(content, comments=True)
        starts, stops = words.starts[words.lines], words.stops[words.lines]
        self._initials, self._lengths = words.bytes[starts] | 0x20, stops - starts  # lower case
        self.v, self.vt, self.vn, self.f = map(self.find, (b"v", b"vt", b"vn", b"f"))
        if not len(self.v):
            raise UserError("The file has no vertices: it is truncated, or is not an OBJ model")
        self.positions = self._numbers(self.v, 3, 3)
        self.uvs, self.normals = self._numbers(self.vt, 1, 2), self._numbers(self.vn, 3, 3)
        if not len(self.f):
            raise UserError(
                "The file has vertices but no faces: it is truncated, or is a point cloud"
            )
        self.corners = self._corners()

    @cached_property
    def colours(self) -> Floats | None:
        """(n, 4) in linear light, from the three numbers after each vertex's position."""
        if not (self.words.line_sizes[self.v] > 6).any():
            return None
        values = self._numbers(self.v, 3, 6)[:, 3:]
        return linear_colours(values / (255 if values.max() > 2 else 1))

    def find(self, keyword: bytes) -> Ints:
        """The lines that start with a keyword."""
        lines = np.flatnonzero((self._initials == keyword[0]) & (self._lengths == len(keyword)))
        return lines[self.words.equal(self.words.lines[lines], keyword)] if keyword[1:] else lines

    def named(self, keyword: bytes) -> tuple[list[bytes], Ints]:
        """The names that a keyword like `o` gives, after the empty one, and each face's index."""
        lines, numbers = self.find(keyword), {b"": 0}
        names = [self.words.rest_of_line(word)[1] for word in self.words.lines[lines]]
        indices = np.array([0, *(numbers.setdefault(name, len(numbers)) for name in names)])
        return list(numbers), indices.astype(np.int64)[np.searchsorted(lines, self.f)]

    def decimal_commas(self) -> Ints:
        """The offsets of the commas in the numbers of vertices."""
        words = self.words
        if b"," not in words.content:
            return np.empty(0, np.int64)
        commas = np.flatnonzero(words.bytes == ord(","))
        owners = np.searchsorted(words.starts, commas, "right") - 1
        lines = np.searchsorted(words.lines, owners, "right") - 1
        inside = (commas < words.stops[owners]) & np.isin(lines, np.r_[self.v, self.vt, self.vn])
        return commas[inside]

    def _numbers(self, lines: Ints, least: int, count: int) -> Floats:
        firsts, sizes = self.words.lines[lines], self.words.line_sizes[lines] - 1
        if (sizes < least).any():
            raise self.words.invalid(firsts[sizes < least][0], "OBJ")
        present = arange(count) < sizes[:, None]
        values = self.words.numbers(firsts[:, None] + 1 + arange(count) * present, "OBJ")
        return np.where(present, values, 0.0)

    def _corners(self) -> ObjCorners:
        words, skipped = self.words, self.words.line_sizes.copy()
        for keyword, count in _ELEMENTS.items():
            skipped[self.f if keyword == b"f" else self.find(keyword)] = count
        sizes = np.maximum(words.line_sizes - skipped, 0)
        lines = np.repeat(arange(len(sizes)), sizes)
        chosen = np.repeat(words.lines + skipped - (cumsum(sizes) - sizes), sizes)
        chosen += arange(len(chosen))
        indices, ranges = np.zeros((len(lines), 3), np.int64), np.empty((len(lines), 2), np.int64)
        arrays = words.bytes, words.starts, words.stops, chosen, indices, ranges
        if bad := [word for word in parallel_for(_read_corners, len(lines), *arrays) if word >= 0]:
            raise words.invalid(bad[0], "OBJ")
        last = indices[lines.searchsorted(len(words.lines) - 1) :] != 0
        is_cut = self.f[-1] == len(words.lines) - 1 and (len(last) < 3 or (last != last[0]).any())
        if is_cut and words.stops[-1] >= len(words.content.rstrip(b" ")):
            raise words.invalid(len(words) - 1, "OBJ")

        for column, defined in zip(indices.T, (self.v, self.vt, self.vn), strict=True):
            if defined is not self.v and not len(defined):
                column[:] = 0  # some exporters write indices for what they leave out
            relative = np.flatnonzero(column < 0)
            column[relative] += np.searchsorted(defined, lines[relative]) + 1
            wrong = np.append(np.flatnonzero(column > len(defined)), relative[column[relative] < 1])
            if len(wrong):
                number, line = words.quoted(chosen[wrong.min()])
                raise UserError(
                    f"Line {number} refers to a vertex that is not there: {line}. "
                    "The file is truncated or damaged; export it again"
                )
        indices -= 1
        return ObjCorners(lines, indices, ranges)


@kernel
def _read_corners(
    low: int,
    high: int,
    text: Bytes1,
    starts: Ints1,
    stops: Ints1,
    words: Ints1,
    indices: Ints2,
    ranges: Ints2,
) -> int:
    """Returns the first word that is not valid, or -1."""
    for row in range(low, high):
        k, stop = starts[words[row]], stops[words[row]]
        for part in range(3):
            if part == 0 or (k < stop and text[k] == _SLASH):
                sign, k = read_sign(text, k + (part > 0), stop)
                value, _, k = read_digits(text, k, stop, 0)
                indices[row, part] = sign * value
            if part < 2:
                ranges[row, part] = k
        if k < stop or indices[row, 0] == 0:
            return words[row]
    return -1
