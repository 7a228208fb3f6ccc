import itertools

import numpy as np
import pandas as pd
import pytest
from bansefi import redefine, transactions

from replikit.tasks.bachas2018.mechanical_effect import mechanical_effect

NEW_YEARS_EVE = pd.Timestamp("2007-12-31")


def events(*spelled, client="A"):
    """From (letter, pesos, day of January-February 2008), a bimester of 60 days."""
    rows = [
        (NEW_YEARS_EVE + pd.Timedelta(days=day), {"D": "deposit", "W": "atm"}[letter], pesos)
        for letter, pesos, day in spelled
    ]
    return transactions(*rows, client=client)


def effect(rows, same_day_first="deposit"):
    return mechanical_effect(*redefine(rows), same_day_first)


@pytest.mark.parametrize(
    ("story", "expected"),
    [
        ("D 1200 5, W 1200 8", 60),
        ("D 1200 5, W 1500 8", 60),
        ("D 2000 1, W 1000 1, W 1000 31", 500),
        ("D 1200 5, W 800 8, W 600 20", 140),
        ("D 1200 5, W 300 8, W 300 15, W 300 35", 215),
        ("D 600 5, D 900 15, W 1200 25", 250),
        ("D 300 1, D 400 11, D 500 21, W 1000 31", 266.67),
        ("D 1000 2, W 700 5, D 500 20, W 800 26", 85),
        ("D 1000 2, D 500 10, W 1200 14, W 300 22", 260),
        ("W 100 2, D 900 6, W 600 10, D 400 30", 40),
        ("D 1200 5, W 200 8, W 200 11, W 200 14, W 200 17", 60),
        ("W 100 2, D 900 6", 0),
    ],
)
def test_worked_examples(story, expected):
    spelled = [(a, int(b), int(c)) for a, b, c in map(str.split, story.split(", "))]
    (row,) = effect(events(*spelled)).itertuples()
    assert row.mechanical_pesos == pytest.approx(expected, abs=0.005)
    assert row.pattern == "".join(letter for letter, _, _ in spelled[:4])


def slow_peso_days(spelled):
    """The four families of patterns, each by its own rule."""
    pattern = "".join(letter for letter, _, _ in spelled)
    core = pattern.lstrip("W").rstrip("D")
    used = spelled[pattern.find(core) :][: len(core)]
    deposits = [(pesos, day) for letter, pesos, day in used if letter == "D"]
    withdrawals = [(pesos, day) for letter, pesos, day in used if letter == "W"]
    if core in ("DW", "DWW", "DWWW"):
        ((deposit, paid),) = deposits
        return sum(
            min(pesos, max(0, deposit - sum(w for w, _ in withdrawals[:j]))) * (day - paid)
            for j, (pesos, day) in enumerate(withdrawals)
        )
    if core in ("DDW", "DDDW"):
        ((withdrawal, drawn),) = withdrawals
        return sum(
            min(pesos, max(0, withdrawal - sum(d for d, _ in deposits[i + 1 :]))) * (drawn - day)
            for i, (pesos, day) in enumerate(deposits)
        )
    assert core in ("", "DWDW", "DDWW")
    pairs = zip(deposits, withdrawals, strict=True)
    return sum(min(d, w) * (drawn - paid) for (d, paid), (w, drawn) in pairs)


def test_all_thirty_patterns_agree_with_a_slow_version():
    random = np.random.default_rng(8)
    patterns = [p for length in range(1, 5) for p in itertools.product("DW", repeat=length)]
    stories = {}
    for number, pattern in enumerate(patterns * 5):
        days = np.sort(random.choice(np.arange(1, 61), len(pattern), replace=False))
        pesos = random.integers(1, 1500, len(pattern))
        stories[f"{number:03d}"] = list(zip(pattern, pesos, days, strict=True))
    rows = pd.concat(events(*story, client=client) for client, story in stories.items())
    found = effect(rows.sample(frac=1, random_state=1, ignore_index=True))
    assert found["pattern"].tolist() == ["".join(pattern) for pattern in patterns * 5]
    assert found["held_pesos"].tolist() == pytest.approx(
        [slow_peso_days(story) / 60 for story in stories.values()]
    )


def test_one_days_rows_are_one_event_and_fees_count():
    rows = transactions(
        ("2008-01-05", "transfer", 700),
        ("2008-01-05", "deposit", 500),
        ("2008-01-08", "atm", 593),
        ("2008-01-08", "check", 7),
        ("2008-01-11", "fee", 2),
    )
    (row,) = effect(rows).itertuples()
    assert (row.pattern, row.held_pesos) == ("DWW", pytest.approx((600 * 3 + 2 * 6) / 60))


def test_the_order_within_a_day_is_a_choice():
    rows = events(("W", 400, 5), ("D", 1000, 5), ("W", 1000, 11))
    assert effect(rows)[["pattern", "held_pesos"]].values.tolist() == [["DWW", 60]]
    assert effect(rows, "withdrawal")[["pattern", "held_pesos"]].values.tolist() == [["WDW", 100]]


def test_the_shift_term_is_lost_when_every_event_moves_on():
    found = effect(transactions(("2008-02-20", "transfer", 1500))).set_index("bimester")
    assert found["shift_term_pesos"].to_dict() == {7: 250, 8: 0}
    assert found["mechanical_pesos"].isna().to_dict() == {7: True, 8: False}


def test_bimester_31_has_a_row_but_no_effect():
    found = effect(transactions(("2011-11-05", "deposit", 10), ("2011-12-20", "transfer", 610)))
    assert found["bimester"].tolist() == [30, 31]
    assert found["mechanical_pesos"].fillna(-1).tolist() == [120, -1]
