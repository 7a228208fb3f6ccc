"""Reads workbooks that have no single header row, such as census tables, by column letter."""

from collections.abc import Collection, Mapping
from pathlib import Path

import pandas as pd

from ....core.errors import InputError
from ....core.read_options import options_for
from ..files import plain_file
from .sheets import column_number, open_sheets


def read_lettered_sheet(
    path: Path, letters: Mapping[str, str], *, first_row: int = 1, last_row: int | None = None
) -> pd.DataFrame:
    """The first sheet's cells as trimmed text, indexed by row number, without empty rows.

    `letters` gives each column's name and its letter: `{"area": "D"}`.
    """
    file = plain_file(path, (".xlsx", ".xls", ".ods"))
    positions = [column_number(letter) - 1 for letter in letters.values()]
    read = next(iter(open_sheets(file, path.name, options_for(path).sheet).values()), list)
    rows = {
        row.first_line: [row.cells[at] if at < len(row.cells) else "" for at in positions]
        for row in read()
        if first_row <= row.first_line <= (last_row or row.first_line)
    }
    text = pd.DataFrame(list(rows.values()), list(rows), list(letters), dtype="str")
    text = text.apply(lambda column: column.str.replace(r"[\s\xa0]+", " ", regex=True).str.strip())
    return text.mask(text == "").dropna(how="all")


def sheet_numbers(
    path: Path, cells: pd.DataFrame, letters: Mapping[str, str], names: Collection[str]
) -> pd.DataFrame:
    """`cells` with the named columns as numbers. A dash is 0, as in printed tables."""
    numbers = {}
    for name in names:
        # Commas between groups of two or three digits are India's and the West's separators.
        digits = cells[name].replace("-", "0")
        grouped = digits.str.fullmatch(r"\d{1,3}(,\d{2,3})*,\d{3}")
        digits = digits.mask(grouped, digits.str.replace(",", ""))
        numbers[name] = pd.to_numeric(digits, errors="coerce").astype(float)
        if numbers[name].isna().any():
            raise InputError(
                f"{path.name}, cell {letters[name]}{numbers[name].isna().idxmax()}: expected a "
                f"number ({name.replace('_', ' ')}). Use the table as it is published."
            )
    return cells.assign(**numbers)
