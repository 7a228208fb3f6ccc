"""Reads Stata files."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd


def read_stata(path: Path, columns: Sequence[str] | None = None) -> pd.DataFrame:
    frame = pd.read_stata(
        path, columns=columns and list(columns), convert_categoricals=False, convert_dates=False
    )
    return frame.astype(dict.fromkeys(frame.select_dtypes("number"), "float64"))


def stata_columns(path: Path) -> list[str]:
    with pd.read_stata(path, iterator=True) as reader:
        return list(reader.variable_labels())
