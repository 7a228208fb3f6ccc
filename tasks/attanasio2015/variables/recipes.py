"""Builds variables one by one, so that a missing file or column stops only those that read it."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from ....core.errors import SkipStepError
from ....core.notes import count_rows, warn
from ...readers.tables.read import Column, check_table, read_table
from ...stats.regression import NotEstimableError
from ..package import (
    CONTROL,
    ENDLINE,
    FILES,
    GROUP,
    INDIVIDUAL,
    Reads,
    lacks_columns,
    merge_reads,
    read_present,
    refuse_repeats,
    refuse_rows,
    shortfalls,
)

ROSTER = ("rescode", "followup", "reint", "soum", "treatment")
"""Household, wave, whether re-interviewed, village and arm: nothing can be made without them."""


@dataclass(frozen=True)
class Recipe:
    """`build` gets the roster and the columns in `reads`, a row per interview, and no others.

    A column of a file that describes one wave is missing in the rows of the other.
    """

    reads: Reads
    build: Callable[[pd.DataFrame], pd.Series]


@dataclass(frozen=True)
class Variables:
    """The variables that could be made, and why each of the others could not."""

    rows: pd.DataFrame
    gaps: dict[str, list[str]]

    def select(self, names: Iterable[str]) -> pd.DataFrame:
        """The named variables. Raises NotEstimableError with the reasons if any is a gap."""
        wanted = list(dict.fromkeys(names))
        if reasons := [reason for name in wanted for reason in self.gaps.get(name, ())]:
            raise NotEstimableError("; ".join(dict.fromkeys(reasons)))
        return self.rows[wanted]


def copied(file: str, *columns: str) -> dict[str, Recipe]:
    return {column: derived(file, column, lambda values: values) for column in columns}


def derived(file: str, column: str, change: Callable[[pd.Series], pd.Series]) -> Recipe:
    return Recipe({file: [column]}, lambda rows: change(rows[column]))


def then(recipe: Recipe, change: Callable[[pd.Series], pd.Series]) -> Recipe:
    return Recipe(recipe.reads, lambda rows: change(recipe.build(rows)))


def in_thousands(values: pd.Series) -> pd.Series:
    return values / 1000


def reads_of(recipes: Iterable[Recipe]) -> dict[str, list[str]]:
    return merge_reads([{"income": ROSTER}, *(recipe.reads for recipe in recipes)])


def build_variables(
    paths: Mapping[str, Path | None], recipes: Mapping[str, Recipe], waves: Sequence[int]
) -> Variables:
    """Follow each recipe on every interview of the given waves, in order of household and wave."""
    files = read_present(paths, reads_of(recipes.values()))
    if reasons := shortfalls({"income": ROSTER}, files):
        raise SkipStepError(f"{reasons[0]}, and every table but Table 9 needs it")
    check_roster(files["income"], FILES["income"].name)
    interviews = _in_order(files["income"][files["income"]["followup"].isin(waves)])
    aligned = {
        name: interviews if name == "income" else _align(name, rows, interviews, waves)
        for name, rows in files.items()
        if all(key in rows and key in interviews for key in FILES[name].keys)
    }
    roster = interviews[list(ROSTER)]
    built, gaps = {}, {}
    for name, recipe in recipes.items():
        if reasons := shortfalls(recipe.reads, files):
            gaps[name] = reasons
            continue
        rows = roster.copy()
        for file, columns in recipe.reads.items():
            rows = _fill_in(rows, aligned[file][list(columns)])
        try:
            built[name] = recipe.build(rows).astype(float)
        except NotEstimableError as error:
            gaps[name] = [f"{name} cannot be made, as {error}"]
    return Variables(pd.concat([roster, pd.DataFrame(built)], axis=1), gaps)


def read_prepared(path: Path, names: Iterable[str]) -> Variables:
    """A table that already holds the variables under their final names."""
    wanted = [*ROSTER, *names]
    rows = read_table(path, [Column(name, "number", required=name in ROSTER) for name in wanted])
    check_roster(rows, path.name)
    gaps = {name: [lacks_columns(path.name, [name])] for name in wanted if name not in rows}
    return Variables(_in_order(rows), gaps)


def check_prepared(path: Path, names: Iterable[str]) -> None:
    check_table(path, [Column(name, "number") for name in (*ROSTER, *names)])


def check_roster(rows: pd.DataFrame, file_name: str) -> None:
    """Refuse a roster that does not describe a trial randomised by village."""
    for column in ROSTER:
        refuse_rows(rows[column].isna(), file_name, f"'{column}' is missing")
    for column in ("followup", "reint"):
        refuse_rows(~rows[column].isin([0, 1]), file_name, f"'{column}' is neither 0 nor 1")
    refuse_rows(
        ~rows["treatment"].isin([CONTROL, INDIVIDUAL, GROUP]),
        file_name,
        "'treatment' is not 0 (control), 1 (individual loans) or 2 (group loans)",
    )
    refuse_repeats(rows, ["rescode", "followup"], file_name)
    refuse_rows(
        rows["treatment"] != rows.groupby("soum")["treatment"].transform("median"),
        file_name,
        "'treatment' differs from that of the rest of the village",
    )


def _in_order(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.sort_values(["rescode", "followup"], ignore_index=True)


def _align(
    name: str, rows: pd.DataFrame, interviews: pd.DataFrame, waves: Sequence[int]
) -> pd.DataFrame:
    """A file's columns beside the interviews that it describes."""
    file = FILES[name]
    keys = list(file.keys)
    if "followup" in keys:
        rows = rows[rows["followup"].isin(waves) | ~rows["followup"].isin([0, ENDLINE])]
    keyed = rows.dropna(subset=keys)
    refuse_repeats(keyed, keys, file.name)
    described = interviews if file.wave is None else interviews[interviews["followup"] == file.wave]
    joined = described[keys].merge(keyed, how="left", on=keys, indicator=True, validate="m:1")
    found = joined.pop("_merge") == "both"
    used = len(joined[found].drop_duplicates(keys))
    if used < len(rows):
        count_rows(f"{file.name}: belongs to an interview", len(rows), used)
    if not found.all():
        warn(
            f"{file.name} has no row for {int((~found).sum()):,} of {len(described):,} interviews. "
            "As in Stata, their values are missing, and count as 0 in totals and indicators."
        )
    return joined.set_axis(described.index).reindex(interviews.index)


def _fill_in(rows: pd.DataFrame, more: pd.DataFrame) -> pd.DataFrame:
    """Add columns. One that two waves' files both name takes each wave from its own file."""
    shared = [column for column in more if column in rows]
    filled = rows.assign(**{column: rows[column].fillna(more[column]) for column in shared})
    return pd.concat([filled, more.drop(columns=shared)], axis=1)
