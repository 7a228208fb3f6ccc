"""Turns a text file in any common encoding, with any line ending, into blocks of UTF-8 lines."""

import codecs
import io
from collections.abc import Generator, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import chain, repeat
from pathlib import Path

import numpy as np

from ...core.errors import InputError
from ...core.read_options import options_for
from .code_pages import REMEDY, UNREADABLE, guess_encoding, mark_unreadable
from .files import open_bytes, read_head
from .limits import MAX_LINE_BYTES, MAX_WHOLE_TEXT_BYTES

_FIRST_BLOCK_BYTES = 1 << 18  # small, so that a look at the head is cheap
_LARGEST_BLOCK_BYTES = 1 << 22


@dataclass(frozen=True)
class Block:
    """Whole lines in UTF-8, each ending in LF."""

    content: bytes
    first_line: int
    line_count: int

    def __add__(self, later: "Block") -> "Block":
        lines = self.line_count + later.line_count
        return Block(self.content + later.content, self.first_line, lines)


def wide_encoding(head: bytes) -> str | None:
    """UTF-16 or UTF-32 if the text is in one of them, by its mark or by its zero bytes."""
    for encoding in ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be"):
        if head.startswith("\ufeff".encode(encoding)):
            return encoding
    even, odd = head[0:200:2], head[1:200:2]
    if 2 * odd.count(0) > len(odd) and 0 not in even:
        return "utf-16-le"
    return "utf-16-be" if 2 * even.count(0) > len(even) and odd and 0 not in odd else None


def whole_lines(
    stream: io.BufferedReader, name: str, sizes: Iterable[int], encoding: str | None = None
) -> Iterator[bytes]:
    """Blocks of about these `sizes`, cut at line ends, which become LF. A BOM is left out.

    Text in UTF-16, UTF-32 or `encoding` comes as UTF-8, and other text as it is. The last line may
    lack its end, and so does one that is past the limit.
    """
    known = wide_encoding(stream.peek()) or encoding
    if stream.peek().startswith(codecs.BOM_UTF8):
        stream.read(len(codecs.BOM_UTF8))
    text, rest = io.TextIOWrapper(stream, known or "latin-1"), ""
    try:
        for size in sizes:
            lines = rest + text.read(size)
            is_last = len(lines) < len(rest) + size or len(rest) > MAX_LINE_BYTES
            cut = len(lines.rstrip("\x1a")) if is_last else lines.rfind("\n") + 1  # DOS's Ctrl-Z
            lines, rest = lines[:cut].lstrip("\ufeff"), lines[cut:]
            yield from filter(None, [lines.encode("utf-8" if known else "latin-1")])
            if is_last:
                return
    except UnicodeError:
        raise InputError(f"{name} is truncated, or not all {known} text. {REMEDY}") from None


def refuse_long_lines(content: bytes, name: str, first_line: int, kind: str) -> None:
    start = 0
    while end := content.rfind(b"\n", start, start + MAX_LINE_BYTES + 1) + 1:
        start = end
    if len(content) - start > MAX_LINE_BYTES:
        raise InputError(
            f"{name}, line {first_line + content.count(10, 0, start):,}: the line is longer than "
            f"{MAX_LINE_BYTES:,} bytes, the limit, so this is not {kind}. Give the right file."
        )


def _recoded(content: bytes, encoding: str | None, name: str) -> tuple[bytes, str | None]:
    """As UTF-8, with the encoding to keep to, which the first text beyond ASCII settles."""
    if content.isascii():
        return content, encoding
    with suppress(UnicodeDecodeError):
        if encoding in (None, "utf-8", "utf-8-sig") and content.decode():
            return content.replace(codecs.BOM_UTF8, b""), "utf-8"
    encoding = encoding or guess_encoding(content, name)
    return mark_unreadable(content, encoding).replace("\ufeff", "").encode(), encoding


def read_blocks(
    path: Path, *, encoding: str | None = None, suffixes: tuple[str, ...] = ()
) -> Generator[Block, None, None]:
    """The file as blocks of whole lines. Bytes that cannot be decoded become UNREADABLE."""
    sizes = chain([_FIRST_BLOCK_BYTES, 4 * _FIRST_BLOCK_BYTES], repeat(_LARGEST_BLOCK_BYTES))
    with open_bytes(path, suffixes) as stream:
        marked = wide_encoding(stream.peek()) or stream.peek().startswith(codecs.BOM_UTF8)
        encoding, line = "utf-8" if marked else options_for(path, encoding=encoding).encoding, 1
        for content in whole_lines(stream, path.name, sizes):
            content += b"\n" * (not content.endswith(b"\n"))
            if (zero := content.find(0)) >= 0:
                place = f"{path.name}, line {line + content.count(10, 0, zero):,}"
                remedy = "The file is in an unknown format, or is cut short. Export it as CSV."
                raise InputError(f"{place}: this is binary data, not text. {remedy}")
            refuse_long_lines(content, path.name, line, "a text table")
            count = int(np.count_nonzero(np.frombuffer(content, np.uint8) == ord("\n")))
            content, encoding = _recoded(content, encoding, path.name)
            yield Block(content, line, count)
            line += count


def decode(content: bytes, name: str, encoding: str | None = None) -> str:
    """A whole file's text, without its byte-order mark. It may hold UNREADABLE."""
    if wide := wide_encoding(content):
        return content.decode(wide, "replace").replace("\ufffd", UNREADABLE).lstrip("\ufeff")
    told = options_for(Path(name), encoding=encoding).encoding
    return _recoded(content, "utf-8" if content[:3] == codecs.BOM_UTF8 else told, name)[0].decode()


def read_text(path: Path, *, encoding: str | None = None) -> str:
    """The text of a file that is small enough to hold whole, with LF line endings."""
    if len(content := read_head(path, MAX_WHOLE_TEXT_BYTES + 1)) > MAX_WHOLE_TEXT_BYTES:
        limit = f"{MAX_WHOLE_TEXT_BYTES >> 20} MB, the limit for a file of this kind"
        raise InputError(f"{path.name} is larger than {limit}. Check that it is the right file.")
    text = decode(content, path.name, encoding or options_for(path).encoding)
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    if (offset := text.find(UNREADABLE)) >= 0:
        line = text.count("\n", 0, offset) + 1
        raise InputError(f"{path.name}, line {line:,}: the text's encoding is unknown. {REMEDY}")
    return text
