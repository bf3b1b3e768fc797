"""ASCII FBX, with its comments and layout kept."""

import re
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from ....solver.arrays import arange
from ....solver.errors import UserError
from ..errors import damaged, require_depth, truncated
from ..splicing import ByteRanges
from ..words import Words
from .tree import FbxNode

_SKIPPED = rb'"[^"]*"|;[^\r\n]*'
_TOKEN = re.compile(_SKIPPED + rb"|(?<![\w|])([A-Za-z_][\w|]*+)[ \t]*+:|([{}\"])")
_VALUE = re.compile(_SKIPPED + rb'|[^\s,";]+')
_GAP = re.compile(rb"(?:[\s,]++|;[^\r\n]*+)*+")
_ARRAY = re.compile(rb"\s*\*([0-9]{1,18})\s*")
_ROWS_A_LINE = 30


@dataclass
class _OpenRecord:
    name: bytes
    start: int  # the offset of the end of whatever comes before it
    values: slice
    body: int | None = None  # the offset after its brace
    children: list[FbxNode] = field(default_factory=list)


class AsciiFbx:
    """A record's `head` runs from the end of the one before to its last value, or to its brace."""

    def __init__(self, content: bytes) -> None:
        self._content = content
        self._newline = b"\r\n" if b"\r\n" in content[:4096] else b"\n"
        self.root = self._parse()
        if not self.root.children:
            raise UserError("The file is not FBX, binary or ASCII")
        self.version = self.root.find(b"FBXHeaderExtension").find(b"FBXVersion").integer()

    def encode(self, root: FbxNode) -> bytes:
        parts: list[bytes | memoryview] = []
        self._write(root, -1, parts)
        return b"".join(parts)

    def _parse(self) -> FbxNode:
        content, stack, done = self._content, [_OpenRecord(b"", 0, slice(0, 0), 0)], 0
        for token in _TOKEN.finditer(content):
            if token.lastindex is None:
                continue
            if token[2] == b'"':
                raise truncated("a string has no end")
            if (top := stack[-1]).body is None:
                stop = top.values.start + len(content[top.values.start : token.start()].rstrip())
                top.values, done = slice(top.values.start, stop), stop
                if token[2] == b"{":
                    top.body = done = token.end()
                    require_depth(len(stack))
                    continue
                stack[-2].children.append(self._node(stack.pop(), done, done))
            elif not _GAP.fullmatch(content, done, token.start()):
                if not stack[0].children and len(stack) == 1:
                    break
                line = content.count(b"\n", 0, token.start()) + 1
                raise damaged(f"the text before line {line} belongs to no record")
            if token[1]:
                stack.append(_OpenRecord(token[1], done, slice(token.end(), None)))
            elif token[2] == b"}" and len(stack) > 1:
                stack[-2].children.append(self._node(stack.pop(), done, token.end()))
                done = token.end()
            elif stack[0].children:
                line = content.count(b"\n", 0, token.start()) + 1
                raise damaged(f"the brace on line {line} belongs to no record")
        if any(record.body is not None for record in stack[1:]):
            raise truncated("its records break off")
        return self._node(stack[0], done, len(content))

    def _node(self, record: _OpenRecord, tail: int, stop: int) -> FbxNode:
        content = memoryview(self._content)
        head = content[record.start : tail if record.body is None else record.body]
        decode = partial(_decode, content[record.values], record.children)
        if record.name == b"a":  # its parent reads it, as one array
            decode = partial(_text, content[record.values])
        return FbxNode(record.name, decode, record.children, head, bytes(content[tail:stop]))

    def _write(self, node: FbxNode, depth: int, parts: list[bytes | memoryview]) -> None:
        head, tail = node.head, node.tail
        line = self._newline + b"\t" * depth
        if head is None:
            head = line + node.name + b": " + b", ".join(self._format(v, line) for v in node.values)
            if node.name == b"Content":  # as the FBX SDK writes it
                head = head.replace(b": ", b": ,%b " % self._newline, 1)
        if node.children and not tail and depth >= 0:  # it is new, or had no children
            head, tail = bytes(head) + b" {", line + b"}"
        parts.append(head)
        for child in node.children:
            self._write(child, depth + 1, parts)
        parts.append(tail)

    def _format(self, value: Any, line: bytes) -> bytes:
        if isinstance(value, bytes):
            return b'"%b"' % value.replace(b'"', b"&quot;")
        if isinstance(value, int):
            return b"%d" % value
        if isinstance(value, float):
            return b"%a" % value
        pattern = b"%a," if value.dtype.kind == "f" else b"%d,"
        blocks = np.split(value.ravel(), arange(value.size)[:: _ROWS_A_LINE * 3][1:])
        numbers = self._newline.join(ByteRanges.formatted(pattern, k).joined() for k in blocks)[:-1]
        if self.version < 7000:
            return numbers
        return b"*%d {%b\ta: %b%b}" % (value.size, line, numbers, line)


def _text(content: memoryview) -> list[Any]:
    return [bytes(content)]


def _decode(content: memoryview, children: list[FbxNode]) -> list[Any]:
    if announced := _ARRAY.fullmatch(content):
        text = b"".join(child.text() for child in children if child.name == b"a")
        words = Words(re.sub(rb";[^\r\n]*", b"", text).replace(b",", b" ") + b"\n")
        if len(words) != int(announced[1]):
            raise damaged(
                f"an array has {len(words):,} values, not {int(announced[1]):,} as it says"
            )
        try:
            return [words.numbers(arange(len(words)), "FBX")]
        except UserError as error:
            raise damaged("an array has a value that is no number") from error
    return [_scalar(word) for word in _VALUE.findall(content) if not word.startswith(b";")]


def _scalar(word: bytes) -> bytes | int | float:
    if word.startswith(b'"'):
        return word[1:-1].replace(b"&quot;", b'"')
    try:
        return int(word) if len(word) <= 20 and word.lstrip(b"-").isdigit() else float(word)
    except ValueError:
        return word
