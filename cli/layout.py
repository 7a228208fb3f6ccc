"""Plain text that lines up, and reads the same in a terminal, a log and a pipe."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from ..core.errors import some_of as some_of


def show_rows(rows: Iterable[Sequence[str]], indent: int = 0) -> None:
    """Columns padded to one width. The last is left as long as it is."""
    listed = list(rows)
    widths = [max(map(len, column)) for column in zip(*listed, strict=True)]
    for row in listed:
        padded = [cell.ljust(width) for cell, width in zip(row[:-1], widths, strict=False)]
        print(" " * indent + "  ".join([*padded, row[-1]]).rstrip())


def short_path(path: str | Path) -> str:
    full = Path(path)
    return str(full.relative_to(Path.cwd()) if full.is_relative_to(Path.cwd()) else full)
