"""The demo's inputs: a small synthetic bureau, and made-up outside sources to go with it."""

from pathlib import Path

import numpy as np
import pandas as pd

from ....core.provenance import Provenance, mark_files
from .bureau import PLACES, write_bureau

_PEOPLE = 8000
_SETTINGS = """\
# The synthetic bureau is tiny, so the samples take most of its people, and the
# highest states, which it would leave empty, are joined.
states.heloc_breaks = [
    0, 2500, 5000, 10000, 15000, 20000, 30000, 40000, 50000, 75000, 100000, 150000, 200000, 300000,
]

[canada]
card_share = 0.9
heloc_share = 0.9

[alberta]
card_share = 0.9
heloc_share = 0.9
"""


def write_demo(folder: Path) -> None:
    write_bureau(folder, _PEOPLE, "2012-01", "2020-09")
    write_outside_sources(folder, _PEOPLE)
    (folder / "replikit.toml").write_text(_SETTINGS, encoding="utf-8")


def write_outside_sources(folder: Path, people: int) -> None:
    """Round figures of about the synthetic bureau's size. None comes from a real source."""
    ends = pd.date_range("2011-12-31", "2020-08-31", freq="ME")
    level = np.interp(ends.year * 12 + ends.month - 2020 * 12, [2, 4], [1, 0.83])
    level *= 1 + 0.03 * np.cos(np.pi * ends.month / 6)
    shares = {province: share for province, (_, share) in PLACES.items()} | {"NU": 0.001}
    adults = np.ceil(people * 1.08 * np.array(list(shares.values())))
    tables = {
        "BoC_credit_cards.csv": {"Date": ends, "MCP": np.round(people * 3.1e-6 * level, 6)},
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
