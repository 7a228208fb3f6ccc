"""Reads a long panel, with millions of rows but few distinct codes, into little memory."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc

from ....core.errors import InputError
from ..tables.frames import convert_tables
from ..tables.read import Column, open_table


def read_panel(path: Path, unit: Column, columns: Sequence[Column]) -> pa.Table:
    """As `read_table`, but in Arrow: dates as days, numbers as floats, text as dictionaries.

    The `unit` column identifies people: it comes as integers if its values all are, else as text.
    """
    source = open_table(path, [unit, *columns])
    try:
        (table,) = convert_tables(source, [replace(unit, kind="integer"), *columns], None, False)
    except InputError:
        (table,) = convert_tables(source, [unit, *columns], None, False)
    compact = {"text": pc.dictionary_encode, "date": lambda days: days.cast(pa.date32())}
    for column in columns:
        if column.kind in compact and (at := table.schema.get_field_index(column.name)) >= 0:
            table = table.set_column(at, column.name, compact[column.kind](table[at]))
    return table
