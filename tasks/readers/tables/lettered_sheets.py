"""Reads workbooks that have no single header row, such as census tables, by column letter."""

import warnings
from collections.abc import Collection, Mapping
from pathlib import Path

import pandas as pd

from ....core.errors import InputError
from ..files import blame_file, plain_file, read_head


def read_lettered_sheet(
    path: Path, letters: Mapping[str, str], *, first_row: int = 1, last_row: int | None = None
) -> pd.DataFrame:
    """The first sheet's cells as trimmed text, indexed by row number, without empty rows.

    `letters` gives each column's name and its letter: `{"area": "D"}`.
    """
    from openpyxl import load_workbook
    from openpyxl.utils import column_index_from_string

    positions = [column_index_from_string(letter) - 1 for letter in letters.values()]
    file = plain_file(path, (".xlsx",))
    read_head(file, 1)  # refuses placeholders, and an archive that unpacks to too much
    with (
        blame_file(path.name, "an Excel workbook"),
        file.open("rb") as stream,
        warnings.catch_warnings(action="ignore"),  # about styles, which are not read
    ):
        sheet = load_workbook(stream, read_only=True, data_only=True).worksheets[0]
        sheet.reset_dimensions()  # some programs write a wrong size
        rows = sheet.iter_rows(first_row, last_row, 1, max(positions) + 1, values_only=True)
        cells = pd.DataFrame(list(rows), columns=range(max(positions) + 1), dtype=object)
    text = cells[positions].set_axis(list(letters), axis=1).astype("str")
    text = text.apply(lambda column: column.str.replace(r"[\s\xa0]+", " ", regex=True).str.strip())
    return text.mask(text == "").set_axis(text.index + first_row).dropna(how="all")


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
