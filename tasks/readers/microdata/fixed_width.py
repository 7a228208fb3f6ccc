"""Streams fixed-width text as typed Arrow batches, counting the lines that do not fit.

Positions count characters, so a file reads the same in Latin-1, UTF-8 or UTF-16. Lines may lack
trailing blanks, and blank lines are passed over. Only the fields asked for are touched.
"""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import KW_ONLY, dataclass
from itertools import repeat
from pathlib import Path

import numpy as np
import pyarrow as pa

from ....core.errors import InputError
from ....core.notes import count_rows, warn
from ....core.read_options import options_for
from ..code_pages import REMEDY, is_garbled
from ..files import open_bytes
from ..tables.cells import characters as bytes_of
from ..text import refuse_long_lines, whole_lines
from .fixed_width_fields import BLANK, CUT_SHORT, LEFT_BLANK, Faults, Field, parse_field

_LINES_NAMED = 5
_LINES_TO_GIVE_UP = 10_000
_TOO_SHORT = f"^shorter|({CUT_SHORT}|{LEFT_BLANK})$"


@dataclass(frozen=True)
class Layout:
    """The fields to read. Those of the file that are not listed cost nothing."""

    fields: Sequence[Field]
    min_width: int = 0
    """A shorter line is malformed."""
    max_width: int | None = None
    """A line with anything but blanks beyond this position is malformed."""


@dataclass(eq=False)
class FixedWidthReader:
    """Iterate once for batches of the well-formed lines, in file order. A blank field is null.

    At the end, malformed lines are reported in a warning, by line number and field. If there are
    more than `max_malformed_share` of all lines, that is an InputError. `line_column` names an
    extra column for each row's line number, from 1. `lines` counts those seen, blank ones aside.
    """

    path: Path
    layout: Layout
    _: KW_ONLY
    max_malformed_share: float = 0.0
    line_column: str | None = None
    block_bytes: int = 1 << 21

    def __post_init__(self) -> None:
        self.lines, self._faults, self._named = 0, Counter[str](), dict[str, list[int]]()

    @property
    def malformed(self) -> int:
        return self._faults.total()

    def reject(self, line_numbers: np.ndarray, reason: str) -> None:
        """Count lines as malformed by a rule of the caller's, who drops their rows."""
        if len(line_numbers):
            self._faults[reason] += len(line_numbers)
            named = self._named.setdefault(reason, [])
            named += line_numbers[: _LINES_NAMED - len(named)].tolist()

    def __iter__(self) -> Iterator[pa.RecordBatch]:
        for batch in self._batches():
            yield batch
            if self.malformed > max(_LINES_TO_GIVE_UP, self.lines / 2):
                self._refuse_too_many()
        self._refuse_too_many()
        count_rows("is well formed", self.lines, self.lines - self.malformed, "lines")
        if self.malformed:
            warn(f"{self._describe_faults()} They were left out.")

    def _batches(self) -> Iterator[pa.RecordBatch]:
        self._line, encoding = 1, options_for(self.path).encoding
        with open_bytes(self.path) as stream:
            sizes = repeat(self.block_bytes)
            yield from map(self._parse, whole_lines(stream, self.path.name, sizes, encoding))

    def _parse(self, block: bytes) -> pa.RecordBatch:
        name, layout, unfinished = self.path.name, self.layout, not block.endswith(b"\n")
        refuse_long_lines(block, name, self._line, "fixed-width text")
        # Each field must find characters, even past the last line's end.
        padding = b"\n" * unfinished + b" " * max(field.last for field in layout.fields)
        characters, is_utf8 = _characters(block + padding)
        ends = np.flatnonzero(characters == ord("\n"))
        starts = np.append(0, ends[:-1] + 1)
        filled = np.flatnonzero(_has_text(characters, starts, ends))
        numbers, self._line = filled + self._line, self._line + len(ends)
        starts, ends, self.lines = starts[filled], ends[filled], self.lines + len(filled)
        columns, faults = _parse_lines(layout, characters, starts, ends)
        good = np.ones(len(filled), bool)
        for reason, bad in faults.items():
            self.reject(lines := numbers[bad & good], reason)
            good &= ~bad
            # One bad line would pass, but here it stands for all the lines that are lost.
            if unfinished and self._line - 1 in lines and re.search(_TOO_SHORT, reason):
                cut = f"{name} breaks off in the middle of line {lines[-1]}, so it seems truncated"
                raise InputError(f"{cut}. Copy it again or, if it is whole, remove that line.")
        batch = pa.record_batch(columns | ({self.line_column: numbers} if self.line_column else {}))
        batch = batch if good.all() else batch.filter(good)
        if not is_utf8:
            self._refuse_garbled(batch)
        return batch

    def _refuse_garbled(self, batch: pa.RecordBatch) -> None:
        for name, text in zip(batch.column_names, batch.columns, strict=True):
            is_ascii = text.type != pa.large_string() or bytes_of(text).isascii()
            if not is_ascii and is_garbled("\n".join(text.drop_null().unique()[:1000].tolist())):
                raise InputError(f"{self.path.name}: '{name}' is in an unknown encoding. {REMEDY}")

    def _refuse_too_many(self) -> None:
        if not self.lines:
            raise InputError(f"{self.path.name} is empty. Copy or download it again.")
        if self.malformed > self.max_malformed_share * self.lines:
            limit = f"{self._describe_faults()} At most {100 * self.max_malformed_share:g}% may be."
            raise InputError(f"{limit} Give the right file: whole, fixed-width, with no header.")

    def _describe_faults(self) -> str:
        kinds = []
        for reason, named in sorted(self._named.items(), key=lambda item: item[1]):
            more = f" and {n:,} more" if (n := self._faults[reason] - len(named)) else ""
            kinds.append(f"line{'s' * (len(named) > 1)} {str(named)[1:-1]}{more}: {reason}")
        share = f"{self.malformed:,} of the {self.lines:,} read"
        return f"{self.path.name} has malformed lines, {share} ({'; '.join(kinds)})."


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
    reader = FixedWidthReader(path, layout, max_malformed_share=max_malformed_share)
    reader.block_bytes = 1 << 18
    next((batch for batch in reader._batches() if reader.lines), None)
    reader._refuse_too_many()


def _parse_lines(
    layout: Layout, characters: np.ndarray, starts: np.ndarray, ends: np.ndarray
) -> tuple[dict[str, pa.Array], Faults]:
    lengths, columns = ends - starts, {}
    faults = {f"shorter than {layout.min_width} characters": lengths < layout.min_width}
    if (widest := layout.max_width) is not None:
        faults[f"longer than {widest} characters"] = _has_text(characters, starts + widest, ends)
    for field in layout.fields:
        columns[field.name], found = parse_field(field, characters, starts, lengths)
        place = f"'{field.name}' (positions {field.first}-{field.last})"
        faults |= {f"{place} {what}": bad for what, bad in found.items()}
    return columns, faults


def _characters(block: bytes) -> tuple[np.ndarray, bool]:
    """An element for each character, and whether they were UTF-8. If not, they are Latin-1."""
    with suppress(UnicodeDecodeError):
        if not block.isascii():
            return np.frombuffer(block.decode().encode("utf-32-le"), "<u4"), True
    return np.frombuffer(block, np.uint8), False


def _has_text(characters: np.ndarray, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """Whether each span holds anything but blanks and control characters."""
    spans, found = np.flatnonzero(starts < ends), np.zeros(len(starts), bool)
    found[spans] = np.maximum(characters[starts[spans]], characters[ends[spans] - 1]) > BLANK
    if len(unsure := spans[~found[spans]]):
        bounds = np.column_stack([starts[unsure], ends[unsure]]).ravel()
        found[unsure] = np.maximum.reduceat(characters, bounds)[::2] > BLANK
    return found
