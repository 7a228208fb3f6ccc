"""Consumption in tögrög: food by the week, at village prices; everything else by the month."""

from collections.abc import Mapping, Sequence

import pandas as pd

from ...stats.regression import NotEstimableError
from ...stats.stata import log, row_total
from ..package import BASELINE, CONTROL, merge_reads
from .recipes import Recipe, then

WEEKS_PER_MONTH = 365.25 / 84

_FOODS = (
    *("milk", "butter", "othdair", "eggs", "redmeat", "chicken", "fish", "bread", "flour"),
    *("rice", "vegetab", "fruit", "choco", "nonalco", "alcohol"),
)
_CONSUMED, _BOUGHT, _SPENT = 2, 3, 4

# Items are listed, not matched by their endings, so that a lost column cannot shrink a total.
_NONDURABLES = {
    "baseline_monthly": [
        *("fuel8", "fuel9", "fuel10", "othecom8", "othecom9", "cigaret8", "cigaret9", "cigare10"),
        *("feltger8", "feltger9", "transer8", "transer9", "transe10", "magaz8", "magaz9"),
        *("recreat8", "recreat9", "dwellre8"),
    ],
    "endline_monthly": [
        *("f_fuel8", "f_fuel9", "f_fuel10", "f_othcom8", "f_othcom9", "f_othcom10"),
        *("f_cigaret8", "f_cigaret9", "f_feltger8", "f_feltger9"),
        *("f_transer8", "f_transer9", "f_transe10", "f_magaz8", "f_magaz9"),
        *("f_recreat8", "f_recreat9", "f_recrea10", "f_dwellre8", "f_dwellre9"),
    ],
}
_BASELINE_DURABLES = [
    *(f"{item}{way}" for item in ("cladul", "clchil", "schoo") for way in (12, 13, 15)),
    *(
        f"{item}{way}"
        for item in ("furnit", "repair", "happli", "textil", "books")
        for way in (12, 13, 14)
    ),
    *("vehicl12", "vehicl15"),
]
_ENDLINE_DURABLES = [
    *(
        f"f_{item}{way}"
        for item in ("cladul", "clchil", "furnit", "happli", "textil", "vehicl")
        for way in (12, 13, 14)
    ),
    *(f"f_{item}{way}" for item in ("school", "repvec", "books") for way in (12, 13)),
    "f_repdwe14",
]
_TOBACCO_AND_RECREATION = {
    "baseline_monthly": ["cigaret8", "recreat8", "recreat9"],
    "endline_monthly": ["f_cigaret8", "f_recreat8", "f_recreat9", "f_recrea10"],
}
_SCHOOLING = {"baseline_yearly": ["schoo12"], "endline_yearly": ["f_school12"]}


def consumption_recipes(mend_durables: bool) -> dict[str, Recipe]:
    # The paper's total has vehicle repairs a second time, where dwelling repairs belong.
    repairs = ["f_repdwe12", "f_repdwe13"] if mend_durables else ["f_repvec12", "f_repvec13"]
    durables = _spending(
        {"baseline_yearly": _BASELINE_DURABLES, "endline_yearly": _ENDLINE_DURABLES + repairs},
        months=12,
    )
    nondurables = _spending(_NONDURABLES, months=1)
    food = _weekly_food(_FOODS)
    total = _added(then(food, _per_month), nondurables, durables)
    temptation = _added(
        _spending(_TOBACCO_AND_RECREATION, months=1), then(_weekly_food(["alcohol"]), _per_month)
    )
    savings = Recipe({"savings": ["totalsav_hh"]}, lambda rows: rows["totalsav_hh"])
    return {
        "ln_totalpc": Recipe(
            {**total.reads, "income": ["hhsize"]},
            lambda rows: log(total.build(rows) / rows["hhsize"].where(rows["hhsize"] > 0)),
        ),
        "ln_durc": then(durables, log),
        "ln_nondurc": then(nondurables, log),
        "ln_foodc": then(food, log),
        "scaled_school": _relative_to_control(_spending(_SCHOOLING, months=12)),
        "scaled_tempt": _relative_to_control(temptation),
        "scaled_totalsav_hh": _relative_to_control(savings),
    }


def village_prices(spent: pd.Series, bought: pd.Series, village: pd.Series) -> pd.Series:
    """The village's mean unit value over both waves; where nobody bought, that of all villages."""
    unit_values = spent.fillna(0) / bought.where(bought > 0)
    return unit_values.groupby(village).transform("mean").fillna(unit_values.mean())


def _endline_name(food: str, question: int) -> str:
    return f"f_{'meat' if food == 'redmeat' else food}{question}"


def _weekly_food(foods: Sequence[str]) -> Recipe:
    def build(rows: pd.DataFrame) -> pd.Series:
        values = {}
        for food in foods:
            consumed, bought, spent = (
                rows[f"{food}{question}"].fillna(rows[_endline_name(food, question)])
                for question in (_CONSUMED, _BOUGHT, _SPENT)
            )
            values[food] = consumed * village_prices(spent, bought, rows["soum"])
        return row_total(pd.DataFrame(values))

    asked = [(food, question) for food in foods for question in (_CONSUMED, _BOUGHT, _SPENT)]
    reads = {
        "baseline_weekly": [f"{food}{question}" for food, question in asked],
        "endline_weekly": [_endline_name(food, question) for food, question in asked],
    }
    return Recipe(reads, build)


def _per_month(weekly: pd.Series) -> pd.Series:
    return WEEKS_PER_MONTH * weekly


def _spending(items: Mapping[str, Sequence[str]], months: int) -> Recipe:
    counted = [column for columns in items.values() for column in columns]
    reads = {file: list(dict.fromkeys(columns)) for file, columns in items.items()}
    return Recipe(reads, lambda rows: row_total(rows[counted]) / months)


def _added(*parts: Recipe) -> Recipe:
    reads = merge_reads(part.reads for part in parts)
    return Recipe(reads, lambda rows: sum(part.build(rows) for part in parts))


def _relative_to_control(recipe: Recipe) -> Recipe:
    """In multiples of the baseline mean of the re-interviewed control households."""

    def build(rows: pd.DataFrame) -> pd.Series:
        values = recipe.build(rows)
        control = (rows["treatment"] == CONTROL) & (rows["reint"] == 1)
        mean = values[control & (rows["followup"] == BASELINE)].mean()
        if not mean > 0:
            raise NotEstimableError("its baseline mean in control villages is not positive")
        return values / mean

    return Recipe(recipe.reads, build)
