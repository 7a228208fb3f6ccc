"""The demo's inputs: a small synthetic bureau, and made-up outside sources to go with it."""

from pathlib import Path

import numpy as np
import pandas as pd

from ....core.draws import random_stream
from ....core.provenance import Provenance, mark_files
from .bureau import PLACES, write_bureau

_PEOPLE = 16_000
_COUNTRY_PEOPLE = 29_000_000
_SETTINGS = """\
# The synthetic bureau is tiny, so the samples take nearly all its people, and
# the states that it would leave thin are joined.
[states]
card_breaks = [0, 250, 500, 750, 1000, 1500, 2000, 3000, 4500, 7000, 12000]
heloc_breaks = [0, 5000, 10000, 20000, 40000, 75000]

[canada]
card_share = 0.99
heloc_share = 0.99

[alberta]
card_share = 0.99
heloc_share = 0.99
"""


def write_demo(folder: Path) -> None:
    write_bureau(folder, _PEOPLE, "2012-01", "2020-09")
    write_outside_sources(folder, _PEOPLE)
    # No bureau of this size can reach the axis of Figure A1.1, so its totals come ready-made.
    totals = _bank_returns(_COUNTRY_PEOPLE)
    totals.to_csv(folder / "BoC_credit_cards.csv", index=False, lineterminator="\n")
    noise = random_stream(0, "synthetic totals").normal(1, 0.003, (2, len(totals)))
    totals["tot_bal_all"], totals["tot_bal_bank"] = (
        np.array([[1.15], [1.02]]) * noise * totals["MCP"].to_numpy()
    )
    totals.to_csv(
        folder / "TU_vs_BoC_totals.csv", index=False, float_format="%.3f", lineterminator="\n"
    )
    mark_files(folder, Provenance.SYNTHETIC, "TU_vs_BoC_totals.csv")
    (folder / "replikit.toml").write_text(_SETTINGS, encoding="utf-8")


def _bank_returns(people: int) -> pd.DataFrame:
    ends = pd.date_range("2011-12-31", "2020-08-31", freq="ME")
    level = np.interp(ends.year * 12 + ends.month - 2020 * 12, [2, 4], [1, 0.83])
    level *= 1 + 0.03 * np.cos(np.pi * ends.month / 6)
    return pd.DataFrame({"Date": ends, "MCP": np.round(people * 3.1e-6 * level, 6)})


def write_outside_sources(folder: Path, people: int) -> None:
    """Round figures of about the synthetic bureau's size. None comes from a real source."""
    shares = {province: share for province, (_, share) in PLACES.items()} | {"NU": 0.001}
    adults = np.ceil(people * 1.08 * np.array(list(shares.values())))
    tables = {
        "BoC_credit_cards.csv": _bank_returns(people),
        "Nilson_cards.csv": {
            "year": [2018, 2019],
            "num_accts": [people * 1.7, people * 1.75],
            "tot_bal": [people * 3500, people * 3600],
            "tot_active_bal": [people * 3400, people * 3500],
        },
        "StatCan_population.csv": {
            "prov": list(shares),
            "total": np.ceil(adults * 1.28),
            "geq20": adults,
        },
    }
    for name, columns in tables.items():
        pd.DataFrame(columns).to_csv(folder / name, index=False, lineterminator="\n")
    mark_files(folder, Provenance.SYNTHETIC, *tables)
