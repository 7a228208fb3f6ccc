"""Reads counts kept under dotted paths: nested JSON, or the same flattened to `name,value`."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

from ...core.errors import InputError
from .files import read_head
from .tables import Column, check_table, read_batches
from .text import read_text

_COLUMNS = (Column("name"), Column("value"))


def _is_json(path: Path) -> bool:
    if path.suffix.lower() in (".xlsx", ".dta", ".parquet"):
        return False
    # Byte-order marks, and the zero bytes of UTF-16, come before the first character.
    return read_head(path, 256).lstrip(b"\xef\xbb\xbf\xff\xfe\x00 \t\r\n").startswith(b"{")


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
    if _is_json(path):
        try:
            tree = json.loads(read_text(path))
        except (json.JSONDecodeError, RecursionError) as error:
            line = getattr(error, "lineno", 1)
            raise InputError(
                f"{path.name} is not valid JSON at line {line}. It may be cut short: get it again."
            ) from error
        batches = iter([pd.DataFrame(_leaves(tree), columns=["name", "value"], dtype="str")])
    else:
        batches = read_batches(path, _COLUMNS)
    entries = pd.concat([batch[batch["name"].str.contains(pattern)] for batch in batches])
    numbers = pd.to_numeric(entries["value"], errors="coerce").astype(float)
    unreadable = entries["value"].notna() & ~(numbers.abs() < float("inf"))
    if unreadable.any():
        raise InputError(
            f"{path.name}: the value of '{entries.loc[unreadable, 'name'].iloc[0]}' is not a "
            "number. Write it in plain digits, or leave it blank."
        )
    return entries.assign(value=numbers).reset_index(drop=True)


def check_nested_counts(path: Path) -> None:
    if not _is_json(path):
        check_table(path, _COLUMNS)
