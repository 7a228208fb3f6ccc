"""Reads delimited text record by record: the slow way, which copes with and locates oddities."""

import csv
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass

from ....core.errors import InputError
from ..limits import MAX_LINE_BYTES
from ..text import Block


@dataclass(frozen=True, slots=True)
class Record:
    cells: list[str]
    first_line: int
    last_line: int


def read_records(
    block: Block, later: Iterator[Block], separator: str, name: str
) -> Iterator[Record]:
    """The records of a block. If one runs past its end, the next block is read to its end too."""
    csv.field_size_limit(max(csv.field_size_limit(), 2 * MAX_LINE_BYTES))
    waiting = deque(_lines(block, separator))
    taken: list[str] = []
    line = block.first_line

    def unclosed() -> InputError:
        return InputError(
            f"{name}, line {line:,}: a quotation mark opens a cell and is not closed where the "
            "cell ends. Remove or close it; if this is the last line, the file is truncated."
        )

    def feed() -> Iterator[str]:
        length = 0
        while True:
            length = length + len(taken[-1]) if taken else 0
            if length > MAX_LINE_BYTES:
                raise unclosed()
            if not waiting:
                if (following := next(later, None)) is None:
                    raise unclosed()
                waiting.extend(_lines(following, separator))
            taken.append(waiting.popleft())
            yield taken[-1]

    reader = csv.reader(feed(), delimiter=separator, skipinitialspace=True)
    while waiting:
        try:
            cells = next(reader)
            if len(taken) > 1:  # two stray quotes would otherwise swallow the rows between them
                next(csv.reader(taken, delimiter=separator, skipinitialspace=True, strict=True))
        except csv.Error:
            raise unclosed() from None
        yield Record(cells, line, line + len(taken) - 1)
        line += len(taken)
        taken.clear()


def _lines(block: Block, separator: str) -> list[str]:
    lines = block.content.decode().replace("\r\n", "\n").split("\n")[:-1]
    if separator == " ":  # any run of blanks
        return [line.replace("\t", " ").strip(" ") + "\n" for line in lines]
    return [line + "\n" for line in lines]
