"""Reads counts kept under dotted paths: nested JSON, or the same flattened to `name,value`."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

from ....core.errors import InputError
from ..files import open_bytes, read_head
from ..signatures import Format, identify
from ..text import read_text
from .read import TABLE_SUFFIXES, Column, check_table, read_batches

_COLUMNS = (Column("name"), Column("value"))
# Not 1.200, which is 1200 in some countries and 1.2 in others.
_WHOLE_NUMBER = r"[+-]?(?:\d+|\d{1,3}(?:[, ]\d{2,3})*[, ]\d{3})(?:\.00?)?"


def _leaves(node: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, str | None]]:
    for name, value in node.items():
        if isinstance(value, dict):
            yield from _leaves(value, f"{prefix}{name}.")
        else:
            yield prefix + name, None if value is None else str(value)


def read_nested_counts(path: Path, pattern: str) -> pd.DataFrame:
    """The `name` and numeric `value` of each entry whose dotted path holds the regular expression.

    Other entries may hold anything. A blank value is missing.
    """
    if identify(read_head(path, 4096)) is Format.JSON:
        try:
            tree = json.loads(read_text(path))
        except (json.JSONDecodeError, RecursionError) as error:
            place = f"{path.name} is not valid JSON at line {getattr(error, 'lineno', 1)}"
            raise InputError(f"{place}. It may be cut short: get it again.") from None
        batches = iter([pd.DataFrame(_leaves(tree), columns=["name", "value"], dtype="str")])
    else:
        batches = read_batches(path, _COLUMNS)
    entries = pd.concat([batch[batch["name"].str.contains(pattern)] for batch in batches])
    # Word processors and spreadsheets put in no-break spaces and a true minus sign.
    entries = entries.apply(lambda cells: cells.str.normalize("NFKC").str.replace("−", "-"))
    wrong = entries[entries["value"].notna() & ~entries["value"].str.fullmatch(_WHOLE_NUMBER)]
    for name in wrong["name"]:
        remedy = "Write it in plain digits, or leave it blank."
        raise InputError(f"{path.name}: the value of '{name}' is not a whole number. {remedy}")
    digits = entries["value"].str.replace(r"\.0+$|[, ]", "", regex=True)
    return entries.assign(value=digits.astype(float)).reset_index(drop=True)


def mentions(path: Path, text: str) -> bool:
    """Whether some ASCII text may be in the file. Only for a text file can the answer be no."""
    with open_bytes(path, TABLE_SUFFIXES) as stream:
        is_text, seen = identify(stream.peek()) in (Format.JSON, Format.OTHER), b""
        while is_text and text.encode() not in seen and (block := stream.read(1 << 22)):
            seen = seen[-len(text) :] + block.replace(b"\0", b"")  # of UTF-16
    return not is_text or text.encode() in seen


def check_nested_counts(path: Path) -> None:
    if identify(read_head(path, 4096)) is not Format.JSON:
        check_table(path, _COLUMNS)
