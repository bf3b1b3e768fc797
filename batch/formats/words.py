"""The words and numbers of a text file, as arrays of offsets. A loop in Python is too slow."""

import json
from functools import cached_property
from typing import Annotated

import numpy as np
from numpy.typing import NDArray

from ...solver.arrays import Bools, Bools1, Floats, Floats1, Ints, Ints1
from ...solver.errors import UserError
from ...solver.runtime.kernels import inline, kernel
from ...solver.runtime.threads import parallel_for
from .errors import truncated

Bytes1 = Annotated[NDArray[np.uint8], "Array(uint8, 1, 'C', True)"]  # read-only

_LF, _CR, _SPACE, _HASH, _BACKSLASH, _POINT, _COMMA, _PLUS, _MINUS, _ZERO, _E = b"\n\r #\\.,+-0e"
_LOWER = 0x20  # the bit that makes a letter lower case
_POWERS = np.array([float(10**k) for k in range(309)])
_MAX_MANTISSA = 10**17  # further digits cannot change a double by more than rounding
# What C libraries print for values that are not finite, such as -nan(ind) and 1.#QNAN0.
_NOT_FINITE = b"nan", b"inf", b"1.#", b"1,#"


def as_utf8(content: bytes) -> bytes:
    """Text in UTF-8 if it was in any form of Unicode, with no byte-order mark; else as it was."""
    try:
        text = content.decode(json.detect_encoding(content), "surrogateescape")
    except UnicodeDecodeError as error:
        raise truncated(f"its {error.encoding.upper()} text breaks off") from error
    # A file that was appended to another brings its own mark.
    return text.replace("\n\ufeff", "\n").encode(errors="surrogateescape")


class Words:
    """The w words of a text, on l lines that have any.

    With `comments`, a # hides the rest of its line, and a backslash joins a line to the next.
    """

    def __init__(self, content: bytes, comments: bool = False) -> None:
        self.content, self.bytes = content, np.frombuffer(content, np.uint8)
        # There is room for as many as could be; memory that is not written costs nothing.
        room = len(content) // 2 + 1
        starts, stops, begins_line = *np.empty((2, room), np.int64), np.empty(room, bool)
        count = _scan(self.bytes, comments, starts, stops, begins_line)
        self.starts, self.stops = starts[:count], stops[:count]
        self.lines = np.flatnonzero(begins_line[:count])  # (l,) the first word of each
        self.line_sizes = np.diff(self.lines, append=count)

    def __len__(self) -> int:
        return len(self.starts)

    @cached_property
    def newline(self) -> bytes:
        """The line ending that the text uses."""
        if (first := self.content.find(b"\n")) < 0:
            return b"\r" if b"\r" in self.content else b"\n"
        return b"\r\n" if self.content[first - 1 : first] == b"\r" else b"\n"

    def equal(self, words: Ints, text: bytes) -> Bools:
        """Which of these words are this lower-case keyword, in either case."""
        found = self.stops[words] - self.starts[words] == len(text)
        for offset, letter in enumerate(text):
            found[found] = self.bytes[self.starts[words[found]] + offset] | _LOWER == letter
        return found

    def numbers(self, words: Ints, what: str) -> Floats:
        """The values of these words, with a decimal point or comma. `what` names the format."""
        values, chosen = np.empty(words.size), np.ascontiguousarray(words, np.int64).ravel()
        parallel_for(_parse, len(values), self.bytes, self.starts, self.stops, chosen, values)
        for word in chosen[np.isnan(values)]:
            text = self.content[self.starts[word] : self.stops[word]]
            if not text.lower().lstrip(b"+-").startswith(_NOT_FINITE):
                raise self.invalid(word, what)
        return values.reshape(words.shape)

    def line_bounds(self, words: Ints) -> tuple[Ints, Ints]:
        """The offsets at which each word's line starts, and at which the next one does."""
        starts, stops = self.starts[words], self.stops[words]
        _widen(self.bytes, starts, stops)
        return starts, stops

    def rest_of_line(self, word: int) -> tuple[int, bytes]:
        """What follows a keyword, and its offset. A name may have spaces and a #."""
        rest = self.content[self.stops[word] : self.line_bounds(np.array([word]))[1][0]]
        return int(self.stops[word]) + len(rest) - len(rest.lstrip()), rest.strip()

    def quoted(self, word: int) -> tuple[int, str]:
        """The number of a word's line, and its beginning, for a message."""
        (start,), (stop,) = self.line_bounds(np.array([word]))
        text = self.content[start:stop].strip()[:60].decode(errors="replace")
        return self.content.count(self.newline[-1:], 0, start) + 1, repr(text)

    def invalid(self, word: int, what: str) -> UserError:
        """The error for a word that breaks the rules of a format."""
        number, line = self.quoted(word)
        if word >= self.lines[-1] and not self.content.endswith((b"\n", b"\r")):
            return truncated(f"its last line, {number}, is only {line}")
        return UserError(f"Line {number} is not valid {what}: {line}. Mend it")


@inline
def _is_break(byte: int) -> bool:
    return (byte == _LF) | (byte == _CR)


@kernel
def _scan(text: Bytes1, comments: bool, starts: Ints1, stops: Ints1, begins_line: Bools1) -> int:
    """Record the words, and return their count."""
    count, k, size, is_first = 0, 0, len(text), True
    while k < size:
        start = k
        # Some C libraries write a # in a number: 1.#IND.
        while k < size and text[k] > _SPACE:
            if comments and text[k] == _HASH and (k == start or text[k - 1] != _POINT):
                break
            k += 1
        stop, after = k, k
        # The second byte of a Shift-JIS letter can be a backslash.
        if comments and k > start and text[k - 1] == _BACKSLASH and text[max(k - 2, 0)] < 0x80:
            while after < size and text[after] <= _SPACE and not _is_break(text[after]):
                after += 1
            if after < size and _is_break(text[after]):
                stop, k = k - 1, after + 1
                k += k < size and text[after] == _CR and text[k] == _LF
        if stop > start:
            starts[count], stops[count], begins_line[count] = start, stop, is_first
            count, is_first = count + 1, False
        if k == start:
            while k < size and text[start] == _HASH and not _is_break(text[k]):
                k += 1
            is_first |= k < size and _is_break(text[k])
            k += 1
    return count


@inline
def read_sign(text: Bytes1, k: int, stop: int) -> tuple[int, int]:
    """1 or -1, and the offset after any sign."""
    if k < stop and (text[k] == _MINUS or text[k] == _PLUS):
        return -1 if text[k] == _MINUS else 1, k + 1
    return 1, k


@inline
def read_digits(text: Bytes1, k: int, stop: int, value: int) -> tuple[int, int, int]:
    """`value` with the digits from k appended, how many did not fit, and the offset after them."""
    dropped = 0
    while k < stop and _ZERO <= text[k] <= _ZERO + 9:
        if value < _MAX_MANTISSA:
            value = 10 * value + int(text[k]) - _ZERO
        else:
            dropped += 1
        k += 1
    return value, dropped, k


@kernel
def _parse(
    low: int, high: int, text: Bytes1, starts: Ints1, stops: Ints1, words: Ints1, values: Floats1
) -> None:
    """NaN for a word that is no number."""
    for row in range(low, high):
        word = words[row]
        stop = stops[word]
        sign, first = read_sign(text, starts[word], stop)
        mantissa, exponent, k = read_digits(text, first, stop, 0)
        is_valid = k > first
        if k < stop and (text[k] == _POINT or (text[k] == _COMMA and k + 1 < stop)):
            mantissa, dropped, after = read_digits(text, k + 1, stop, mantissa)
            is_valid |= after > k + 1
            exponent, k = exponent - (after - k - 1 - dropped), after
        if k < stop and text[k] | _LOWER == _E:
            direction, first = read_sign(text, k + 1, stop)
            power, _, k = read_digits(text, first, stop, 0)
            is_valid &= k > first
            exponent += direction * power
        scale = _POWERS[min(abs(exponent), len(_POWERS) - 1)]
        value = mantissa * scale if exponent > 0 else mantissa / scale
        values[row] = sign * value if is_valid and k == stop else np.nan


@kernel
def _widen(text: Bytes1, starts: Ints1, stops: Ints1) -> None:
    for word in range(len(starts)):
        start, stop = starts[word], stops[word]
        while start > 0 and not _is_break(text[start - 1]):
            start -= 1
        while stop < len(text) and not _is_break(text[stop]):
            stop += 1
        while stop < len(text) and text[stop] == _CR:
            stop += 1
        starts[word], stops[word] = start, stop + (stop < len(text) and text[stop] == _LF)
