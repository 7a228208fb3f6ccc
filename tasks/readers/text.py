"""Turns a text file in any common encoding, with any line ending, into blocks of UTF-8 lines."""

import codecs
from collections.abc import Generator, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

import numpy as np

from ...core.errors import InputError
from ...core.read_options import options_for
from .code_pages import REMEDY, UNREADABLE, check_encoding, guess_encoding, mark_unreadable
from .files import open_bytes
from .limits import MAX_LINE_BYTES, MAX_WHOLE_TEXT_BYTES

# Blocks start small, so that a look at the head is cheap.
_FIRST_BLOCK_BYTES = 1 << 18
_LARGEST_BLOCK_BYTES = 1 << 22
_WIDE_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}
_END_OF_FILE_MARK = b"\x1a"


@dataclass(frozen=True)
class Block:
    """Whole lines in UTF-8, each ending in LF or CR LF."""

    content: bytes
    first_line: int
    line_count: int

    def __add__(self, later: "Block") -> "Block":
        lines = self.line_count + later.line_count
        return Block(self.content + later.content, self.first_line, lines)


def wide_encoding(head: bytes) -> str | None:
    """UTF-16 or UTF-32 if the text is in one of them, by its mark or by its zero bytes."""
    for mark, encoding in _WIDE_MARKS.items():
        if head.startswith(mark):
            return encoding
    even, odd = head[0:200:2], head[1:200:2]
    if 2 * odd.count(0) > len(odd) and 0 not in even:
        return "utf-16-le"
    return "utf-16-be" if 2 * even.count(0) > len(even) and odd and 0 not in odd else None


def _pieces(stream: BinaryIO, name: str) -> Iterator[tuple[bytes, bool]]:
    """Growing pieces, each with whether it is the last. Only UTF-16 and UTF-32 are recoded."""
    size, last = _FIRST_BLOCK_BYTES, False
    piece = stream.read(size)
    wide = wide_encoding(piece)
    decoder = codecs.getincrementaldecoder(wide)() if wide else None
    while not last:
        last = len(piece) < size
        try:
            yield (decoder.decode(piece, last).encode() if decoder else piece), last
        except UnicodeDecodeError:
            raise InputError(
                f"{name} starts as {wide} text but is truncated or damaged. Export it again."
            ) from None
        size = min(4 * size, _LARGEST_BLOCK_BYTES)
        piece = b"" if last else stream.read(size)


def _whole_lines(pieces: Iterator[tuple[bytes, bool]]) -> Iterator[bytes]:
    """Cut at line ends. A line past the limit is passed on unfinished, to be refused."""
    rest = b""
    for piece, last in pieces:
        end = 0 if last else piece.rfind(b"\n") + 1 or piece.rfind(b"\r", 0, -1) + 1
        if end:
            yield b"".join((rest, memoryview(piece)[:end]))
            rest = piece[end:]
        else:
            rest += piece
        if len(rest) > MAX_LINE_BYTES + 1:
            break
    if rest := rest.rstrip(_END_OF_FILE_MARK):
        yield rest if rest.endswith(b"\n") else rest + b"\n"


def _without_lone_returns(content: bytes) -> bytes:
    if b"\r" not in content:
        return content
    codes = np.frombuffer(content, np.uint8)
    if codes[-1] == 13 or ((codes[:-1] == 13) & (codes[1:] != 10)).any():
        return content.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return content


def _check_lines(content: bytes, first_line: int, name: str) -> None:
    def line_at(offset: int) -> str:
        return f"{name}, line {first_line + content.count(10, 0, offset):,}"

    if (zero := content.find(0)) >= 0:
        raise InputError(
            f"{line_at(zero)}: this is binary data, not text. The file is in a format that "
            "replikit does not know, or was not written to its end. Export it again as CSV."
        )
    start = 0
    while start < len(content):
        end = content.rfind(b"\n", start, start + MAX_LINE_BYTES + 1)
        if end < 0:
            raise InputError(
                f"{line_at(start)}: the line is longer than {MAX_LINE_BYTES:,} bytes, the limit. "
                "Check that this is a table with one row a line, or save it as Parquet."
            )
        start = end + 1


class _Recoder:
    """Settles on an encoding at the first text that is not ASCII, and keeps to it."""

    def __init__(self, head: bytes, encoding: str | None, name: str) -> None:
        marked = wide_encoding(head) or head.startswith(codecs.BOM_UTF8)
        self._encoding = "utf-8" if marked else encoding and check_encoding(encoding)
        self._name = name

    def to_utf8(self, content: bytes) -> bytes:
        if content.isascii():
            return content
        if self._encoding in (None, "utf-8", "utf-8-sig"):
            try:
                content.decode()
            except UnicodeDecodeError:
                pass
            else:
                self._encoding = "utf-8"
                return content.replace(codecs.BOM_UTF8, b"")
        self._encoding = self._encoding or guess_encoding(content, self._name)
        return mark_unreadable(content, self._encoding).replace("\ufeff", "").encode()


def read_blocks(
    path: Path, *, encoding: str | None = None, suffixes: tuple[str, ...] = ()
) -> Generator[Block, None, None]:
    """The file as blocks of whole lines. Bytes that cannot be decoded become UNREADABLE."""
    encoding = encoding or options_for(path).encoding
    with open_bytes(path, suffixes) as stream:
        recoder = _Recoder(stream.peek(200), encoding, path.name)  # type: ignore[attr-defined]
        first_line = 1
        for lines in _whole_lines(_pieces(stream, path.name)):
            content = _without_lone_returns(lines)
            _check_lines(content, first_line, path.name)
            count = int(np.count_nonzero(np.frombuffer(content, np.uint8) == 10))
            yield Block(recoder.to_utf8(content), first_line, count)
            first_line += count


def decode(content: bytes, name: str, encoding: str | None = None) -> str:
    """A whole file's text, without its byte-order mark. It may hold UNREADABLE."""
    if wide := wide_encoding(content):
        return content.decode(wide, "replace").replace("\ufffd", UNREADABLE).lstrip("\ufeff")
    return _Recoder(content[:200], encoding, name).to_utf8(content).decode()


def read_text(path: Path, *, encoding: str | None = None) -> str:
    """The text of a file that is small enough to hold whole, with LF line endings."""
    with open_bytes(path) as stream:
        content = stream.read(MAX_WHOLE_TEXT_BYTES + 1)
    if len(content) > MAX_WHOLE_TEXT_BYTES:
        raise InputError(
            f"{path.name} is larger than {MAX_WHOLE_TEXT_BYTES >> 20} MB, the limit for a file of "
            "this kind. Check that it is the right file."
        )
    text = decode(content, path.name, encoding or options_for(path).encoding)
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    if (offset := text.find(UNREADABLE)) >= 0:
        line = text.count("\n", 0, offset) + 1
        raise InputError(f"{path.name}, line {line:,}: the text's encoding is unknown. {REMEDY}")
    return text
