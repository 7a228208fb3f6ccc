"""Streams fixed-width text as typed Arrow batches, counting the lines that do not fit.

Positions count characters, so a file reads the same in Latin-1, UTF-8 or UTF-16. Lines may end in
LF, CRLF or CR and may lack trailing blanks; blank lines are passed over. Each block of the file is
parsed a field at a time with array arithmetic, and only the fields asked for are touched.
"""

import codecs
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pyarrow as pa

from ....core.errors import InputError
from ....core.notes import count_rows, warn
from ....core.read_options import options_for
from ..code_pages import REMEDY, is_garbled
from ..files import open_bytes
from ..limits import MAX_LINE_BYTES
from ..tables.cells import characters as cell_bytes
from ..tables.raw_table import TEXT
from .fixed_width_fields import BLANK, CUT_SHORT, LEFT_BLANK, Field, parse_field

__all__ = ["Field", "FixedWidthReader", "Layout", "check_fixed_width", "read_fixed_width"]

_BLOCK_BYTES = 1 << 21
_HEAD_BYTES = 1 << 18
_SNIFF_BYTES = 1 << 15
_LINES_NAMED = 5
_VALUES_SAMPLED = 1000
_LINES_TO_GIVE_UP = 10_000
_LINE_FEED, _RETURN = 10, 13


@dataclass(frozen=True)
class Layout:
    """The fields to read. Those of the file that are not listed cost nothing."""

    fields: Sequence[Field]
    min_width: int = 0
    """A shorter line is malformed."""
    max_width: int | None = None
    """A line with anything but blanks beyond this position is malformed."""


@dataclass
class _Fault:
    count: int = 0
    first_lines: list[int] = field(default_factory=list)


class FixedWidthReader:
    """Iterate once for batches of the well-formed lines, in file order. A blank field is null.

    At the end, malformed lines are reported in a warning, by line number and field. If there are
    more than `max_malformed_share` of all lines, that is an InputError. `line_column` names an
    extra column for each row's line number, from 1.
    """

    def __init__(
        self,
        path: Path,
        layout: Layout,
        *,
        max_malformed_share: float = 0.0,
        line_column: str | None = None,
        block_bytes: int = _BLOCK_BYTES,
    ) -> None:
        self.path = path
        self.layout = layout
        self.max_malformed_share = max_malformed_share
        self.line_column = line_column
        self.block_bytes = block_bytes
        self.lines = 0
        """Lines seen so far, not counting blank ones."""
        self._faults: dict[str, _Fault] = {}

    @property
    def malformed(self) -> int:
        return sum(fault.count for fault in self._faults.values())

    def reject(self, line_numbers: np.ndarray, reason: str) -> None:
        """Count lines as malformed by a rule of the caller's, who drops their rows."""
        if len(line_numbers):
            fault = self._faults.setdefault(reason, _Fault())
            fault.count += len(line_numbers)
            fault.first_lines += line_numbers[: _LINES_NAMED - len(fault.first_lines)].tolist()

    def __iter__(self) -> Iterator[pa.RecordBatch]:
        for batch in self._batches():
            yield batch
            if self.malformed > _LINES_TO_GIVE_UP and self.malformed > self.lines / 2:
                self._refuse_too_many()
        self._refuse_too_many()
        count_rows("is well formed", self.lines, self.lines - self.malformed, "lines")
        if self.malformed:
            warn(f"{self._describe_faults()} They were left out.")

    def _batches(self) -> Iterator[pa.RecordBatch]:
        first_line = 1
        with open_bytes(self.path) as stream:
            for block in _whole_lines(stream.read, self.block_bytes, self.path):
                unfinished, too_short = not block.endswith((b"\n", b"\r")), self._too_short()
                characters = _characters(block + b"\n" if unfinished else block)
                starts, ends = _line_bounds(characters)
                batch = self._parse(characters, starts, ends, first_line)
                first_line += len(starts)
                if characters.itemsize == 1 and len(characters) >= len(block):  # so not UTF-8
                    self._refuse_garbled(batch)
                # One bad line would pass, but here it stands for all the lines that are lost.
                if unfinished and self._too_short() > too_short:
                    raise InputError(
                        f"{self.path.name} breaks off in the middle of line {first_line - 1}, so "
                        "it seems truncated. Copy it again or, if it is whole, remove that line."
                    )
                yield batch

    def _refuse_garbled(self, batch: pa.RecordBatch) -> None:
        for name in (wanted.name for wanted in self.layout.fields if wanted.kind == "text"):
            cells = batch[name]
            if cells.type != TEXT or cell_bytes(cells).isascii():
                continue
            if is_garbled("\n".join(cells.drop_null().unique()[:_VALUES_SAMPLED].to_pylist())):
                raise InputError(f"{self.path.name}: '{name}' is in an unknown encoding. {REMEDY}")

    def _too_short(self) -> int:
        endings = (CUT_SHORT, LEFT_BLANK, f"shorter than {self.layout.min_width} characters")
        return sum(
            fault.count for reason, fault in self._faults.items() if reason.endswith(endings)
        )

    def _parse(
        self, characters: np.ndarray, starts: np.ndarray, ends: np.ndarray, first_line: int
    ) -> pa.RecordBatch:
        filled = np.flatnonzero(_has_text(characters, starts, ends))
        starts, ends, line_numbers = starts[filled], ends[filled], filled + first_line
        self.lines += len(filled)
        good = np.ones(len(filled), dtype=bool)

        def drop(bad: np.ndarray, reason: str) -> None:
            if bad.any():
                self.reject(line_numbers[bad & good], reason)
                good[bad] = False

        layout, lengths = self.layout, ends - starts
        drop(lengths < layout.min_width, f"shorter than {layout.min_width} characters")
        if layout.max_width is not None:
            overflow = _has_text(characters, starts + layout.max_width, ends)
            drop(overflow, f"longer than {layout.max_width} characters")
        reach = max(wanted.last for wanted in layout.fields)
        if starts.max(initial=0) + reach > len(characters):
            characters = np.append(characters, np.full(reach, BLANK, characters.dtype))
        columns = {}
        for wanted in layout.fields:
            columns[wanted.name], faults = parse_field(wanted, characters, starts, lengths)
            for what, bad in faults.items():
                drop(bad, f"'{wanted.name}' (positions {wanted.first}-{wanted.last}) {what}")
        if self.line_column:
            columns[self.line_column] = pa.array(line_numbers)
        batch = pa.record_batch(columns)
        return batch if good.all() else batch.filter(good)

    def _refuse_too_many(self) -> None:
        if not self.lines:
            raise InputError(f"{self.path.name} is empty. Copy or download it again.")
        if self.malformed > self.max_malformed_share * self.lines:
            raise InputError(
                f"{self._describe_faults()} At most {100 * self.max_malformed_share:g}% may be. "
                "Check that this is the right file, whole, fixed-width and with no header."
            )

    def _describe_faults(self) -> str:
        kinds = []
        for reason, fault in sorted(self._faults.items(), key=lambda item: item[1].first_lines):
            named = ", ".join(map(str, fault.first_lines))
            others = fault.count - len(fault.first_lines)
            more = f" and {others:,} more" if others else ""
            kinds.append(f"line{'s' if fault.count > 1 else ''} {named}{more}: {reason}")
        return (
            f"{self.path.name} has malformed lines, {self.malformed:,} of the {self.lines:,} "
            f"read ({'; '.join(kinds)})."
        )


def read_fixed_width(
    path: Path, layout: Layout, *, max_malformed_share: float = 0.0, line_column: str | None = None
) -> pa.Table:
    """The whole file as one table. See FixedWidthReader, which streams it."""
    reader = FixedWidthReader(
        path, layout, max_malformed_share=max_malformed_share, line_column=line_column
    )
    return pa.Table.from_batches(list(reader))


def check_fixed_width(path: Path, layout: Layout, max_malformed_share: float = 0.2) -> None:
    """Raise InputError unless the head of the file fits the layout."""
    reader = FixedWidthReader(
        path, layout, max_malformed_share=max_malformed_share, block_bytes=_HEAD_BYTES
    )
    next((batch for batch in reader._batches() if reader.lines), None)
    reader._refuse_too_many()


def _whole_lines(read: Callable[[int], bytes], block_bytes: int, path: Path) -> Iterator[bytes]:
    """Blocks of whole lines, without byte-order mark, and never in UTF-16."""
    raw = read(max(block_bytes, len(codecs.BOM_UTF8)))
    is_utf16 = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    encoding = "utf-16" if is_utf16 else options_for(path).encoding
    decoder = codecs.getincrementaldecoder(encoding)() if encoding else None
    raw, rest = raw.removeprefix(codecs.BOM_UTF8) or read(block_bytes), b""
    while raw:
        try:
            text = decoder.decode(raw).encode() if decoder else raw
        except UnicodeError:
            raise InputError(f"{path.name} is not all {encoding} text. {REMEDY}") from None
        # A return at the very end may be half of a CRLF, so it waits for the next block.
        last_feed = text.rfind(b"\n")
        cut = max(last_feed, text.rfind(b"\r", last_feed + 1, len(text) - 1)) + 1
        if cut:
            yield b"".join([rest, memoryview(text)[:cut]])
        rest = text[cut:] if cut else rest + text
        if len(rest) > MAX_LINE_BYTES:
            raise InputError(
                f"{path.name} has a line of more than {MAX_LINE_BYTES:,} bytes, so it is not "
                "fixed-width text. Check that this is the right file."
            )
        raw = read(block_bytes)
    if rest:
        yield rest


def _characters(block: bytes) -> np.ndarray:
    """One array element per character: bytes wherever Latin-1 holds them all."""
    if not block.isascii():
        try:
            # Failing on the head alone spares Latin-1 files a copy of the whole block.
            codecs.utf_8_decode(block[:_SNIFF_BYTES])
            text = block.decode("utf-8")
        except UnicodeDecodeError:
            return np.frombuffer(block, np.uint8)
        try:
            block = text.encode("latin-1")
        except UnicodeEncodeError:
            return np.frombuffer(text.encode("utf-32-le"), "<u4")
    return np.frombuffer(block, np.uint8)


def _line_bounds(characters: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Where each line starts, and where its line ending starts."""
    marks = np.flatnonzero(characters <= _RETURN)
    marks = marks[(characters[marks] == _LINE_FEED) | (characters[marks] == _RETURN)]
    is_feed = characters[marks] == _LINE_FEED
    opens_pair = np.append(~is_feed[:-1] & is_feed[1:] & (np.diff(marks) == 1), False)
    closes_pair = np.roll(opens_pair, 1)
    return np.append(0, marks[~opens_pair][:-1] + 1), marks[~closes_pair]


def _has_text(characters: np.ndarray, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """Whether each span holds anything but blanks and control characters."""
    spans = np.flatnonzero(starts < ends)
    found = np.zeros(len(starts), dtype=bool)
    found[spans] = np.maximum(characters[starts[spans]], characters[ends[spans] - 1]) > BLANK
    if len(unsure := spans[~found[spans]]):
        bounds = np.column_stack([starts[unsure], ends[unsure]]).ravel()
        found[unsure] = np.maximum.reduceat(characters, bounds)[::2] > BLANK
    return found
