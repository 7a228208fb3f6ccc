"""The files of the authors' package that the tables need, and how each is read."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from ...core.errors import InputError
from ..readers.tables.stata import read_stata, stata_columns

BASELINE, ENDLINE = 0, 1
CONTROL, INDIVIDUAL, GROUP = 0, 1, 2

Reads = Mapping[str, Sequence[str]]
"""Columns, by the input name of the file that holds them."""


@dataclass(frozen=True)
class PackageFile:
    stem: str
    keys: tuple[str, ...] = ("rescode",)
    wave: int | None = None
    """The one wave that it describes, if so."""

    @property
    def name(self) -> str:
        return f"{self.stem}.dta"

    @property
    def patterns(self) -> tuple[str, str]:
        return f"data/{self.name}", self.name


_BOTH_WAVES = ("rescode", "followup")
_SECTIONS = {
    "dwelling": "Section C - Dwelling",
    "weekly": "Section D - Cons, weekly",
    "monthly": "Section D - Cons - monthly",
    "yearly": "Section D - Cons - Yearly",
    "assets": "Section L - Assets",
    "family": "Section R - Family",
}
_REPAYMENT = "XacBank admin debt data/ALL monthly repayment (April 08 - June 10) - long clean"

SURVEY_FILES = {
    "income": PackageFile("Followup/Income", _BOTH_WAVES),
    "enterprises": PackageFile("Followup/Enterprises", _BOTH_WAVES),
    "debt": PackageFile("Followup/Debt", _BOTH_WAVES),
    "labour_supply": PackageFile("Followup/Labour Supply", _BOTH_WAVES),
    "savings": PackageFile("Followup/Savings", _BOTH_WAVES),
    "schooling": PackageFile("Followup/share_in_school", _BOTH_WAVES),
    "benefits": PackageFile("Followup/outcome_income_BL_FY", _BOTH_WAVES),
    "baseline_outcomes": PackageFile("Baseline/Baseline outcomes"),
    **{
        f"baseline_{topic}": PackageFile(f"Baseline/{section}", wave=BASELINE)
        for topic, section in _SECTIONS.items()
    },
    **{
        f"endline_{topic}": PackageFile(f"Followup/f_{section}", wave=ENDLINE)
        for topic, section in _SECTIONS.items()
    },
    "baseline_debt": PackageFile("Baseline/Section K - Debt", wave=BASELINE),
    "baseline_business": PackageFile("Baseline/Sections F,G,h - Ent", wave=BASELINE),
    "baseline_earnings": PackageFile(
        "Baseline/Constructed Vars for baseline balancedness_Oct2013", wave=BASELINE
    ),
    "baseline_spending": PackageFile("Baseline/totalconsump", ("hhid",), BASELINE),
    "villages": PackageFile("Soum/BL soum level Qs", ("soum",), BASELINE),
}
BANK_FILES = {
    "bank_ids": PackageFile("HHid and Rin", ()),
    "loan_delays": PackageFile("XacBank admin debt data/loan_data_new_delay", ()),
    "first_loans": PackageFile(f"{_REPAYMENT} first loan only", ()),
    "all_loans": PackageFile(f"{_REPAYMENT} loans", ()),
}
FILES = SURVEY_FILES | BANK_FILES

# Tables made beforehand, which take the place of the survey files.
PANEL = "analysis_panel.csv"
BASELINE_FRAME = "baseline_frame.csv"


def merge_reads(many: Iterable[Reads]) -> dict[str, list[str]]:
    """Every column that any of them reads, with each file's keys, once."""
    merged: dict[str, list[str]] = {}
    for reads in many:
        for file, columns in reads.items():
            merged[file] = list(dict.fromkeys([*merged.get(file, FILES[file].keys), *columns]))
    return merged


def lacks_columns(file_name: str, columns: Sequence[str]) -> str:
    quoted = ", ".join(f"'{column}'" for column in columns)
    return f"{file_name} has no column{'s' * (len(columns) > 1)} {quoted}"


def shortfalls(reads: Reads, found: Mapping[str, Iterable[str]]) -> list[str]:
    """What of `reads` is not among the columns `found` in each file, in words."""
    reasons = []
    for file, columns in merge_reads([reads]).items():
        if file not in found:
            reasons.append(f"{FILES[file].name} is absent")
        elif missing := [column for column in columns if column not in found[file]]:
            reasons.append(lacks_columns(FILES[file].name, missing))
    return reasons


def read_header(path: Path) -> dict[str, str]:
    """Each column's name in the file, by its name in the authors' package."""
    # pandas cannot save a column named `default`, and writes `_default` in its place.
    stored = stata_columns(path)
    renamed = {"default": "_default"} if "_default" in stored else {}
    return renamed | {name: name for name in stored}


def read_present(
    paths: Mapping[str, Path | None], reads: Reads, *, may_be_text: Sequence[str] = ()
) -> dict[str, pd.DataFrame]:
    """Whichever of the columns each file has. Absent files are left out."""
    frames = {}
    for file, columns in merge_reads([reads]).items():
        if (path := paths.get(file)) is None:
            continue
        header = read_header(path)
        names = {header[column]: column for column in columns if column in header}
        rows = read_stata(path, list(names)) if names else pd.DataFrame()
        frames[file] = rows.rename(columns=names)
        for column in frames[file].select_dtypes(exclude="number"):
            if column not in may_be_text:
                raise InputError(
                    f"{FILES[file].name} holds text in column '{column}', where numeric codes "
                    "belong. Restore the authors' file, or convert the column with destring."
                )
    return frames


def refuse_rows(wrong: pd.Series, file_name: str, fault: str) -> None:
    """Stop at the first wrong row of a frame that still has the file's own row labels."""
    if wrong.any():
        raise InputError(
            f"{file_name}, observation {np.min(wrong.index[wrong]) + 1}: {fault} "
            f"({int(wrong.sum()):,} in all). Correct the file, or restore the authors' own."
        )


def refuse_repeats(rows: pd.DataFrame, keys: Sequence[str], file_name: str) -> None:
    fault = f"an earlier observation has the same {' and '.join(keys)}"
    refuse_rows(rows.duplicated(list(keys)), file_name, fault)
