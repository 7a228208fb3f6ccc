"""The value of assets, and the indices of business assets and of household goods.

In the questionnaire, an item's name ends in 1 for owning it and in 2 for its value.
"""

from collections.abc import Iterable, Sequence

import pandas as pd

from ...stats.factor_index import factor_index
from ...stats.stata import row_max, row_total
from .recipes import Recipe

_RENAMED_AT_ENDLINE = {
    "motobi": "motor",
    "redieqi": "riding",
    "jewelry": "jewell",
    "unsold": "mate",
    "otheras": "othimp",
    "other": "othanim",
    "comput": "com",
    "telepho": "teleph",
    "satelit": "satel",
    "battv": "batter",
    "videoka": "video",
    "elgener": "electri",
    "refrig": "refrige",
    "washma": "wash",
}
# The paper's total leaves out lorries and camels.
_VALUED = (
    *("house", "ger", "land", "car", "motobi", "tools", "redieqi", "jewelry", "unsold", "otheras"),
    *("sheep", "goats", "cattle", "horses", "other"),
)
_BUSINESS_ASSETS = (("tools",), ("unsold",), ("redieqi",), ("car", "lorry", "motobi"))
_HOUSEHOLD_GOODS = (
    ("comput", "telepho", "satelit"),
    ("tv",),
    ("videoka", "radio", "battv"),
    ("smalle",),
    ("elgener", "refrig", "washma"),
)
_OWNS, _VALUE = 1, 2


def asset_recipes() -> dict[str, Recipe]:
    values = _in_both_waves(_VALUED, _VALUE) | {
        "baseline_dwelling": ["dwellingvalue"],
        "endline_dwelling": ["f_dwellingvalue"],
    }
    valued = [column for columns in values.values() for column in columns]
    return {
        "scaled_assets_all": Recipe(values, lambda rows: row_total(rows[valued]) / 1000),
        "BAI": Recipe(_ownership(_BUSINESS_ASSETS), _business_asset_index),
        "HDGI": Recipe(_ownership(_HOUSEHOLD_GOODS), _household_goods_index),
    }


def _in_both_waves(items: Sequence[str], question: int) -> dict[str, list[str]]:
    return {
        "baseline_assets": [f"{item}{question}" for item in items],
        "endline_assets": [f"f_{_RENAMED_AT_ENDLINE.get(item, item)}{question}" for item in items],
    }


def _ownership(kinds: Iterable[Sequence[str]]) -> dict[str, list[str]]:
    return _in_both_waves([item for kind in kinds for item in kind], _OWNS)


def _owns_any(rows: pd.DataFrame, kinds: Iterable[Sequence[str]]) -> pd.DataFrame:
    owned = {}
    for kind in kinds:
        baseline, endline = _in_both_waves(kind, _OWNS).values()
        owned[kind[0]] = row_max(rows[baseline + endline])
    return pd.DataFrame(owned)


def _business_asset_index(rows: pd.DataFrame) -> pd.Series:
    return factor_index(_owns_any(rows, _BUSINESS_ASSETS).where(rows["reint"] == 1, axis=0)).scores


def _household_goods_index(rows: pd.DataFrame) -> pd.Series:
    """The paper's index is fitted with the households lost to follow-up in it, owning nothing."""
    goods = _owns_any(rows, _HOUSEHOLD_GOODS).where(rows["reint"] == 1, axis=0).fillna(0)
    return factor_index(goods, rotate=True).scores
