"""The statistics of a balance panel by plain loops, and random panels to try them on."""

import math
from collections import Counter

import numpy as np
import pandas as pd
from scipy.stats import chi2


def random_panel(seed, people=150, first="2017-01", months=28):
    """With gaps, ties on the breaks 0, 250 and 1000, credit balances, blanks and no order."""
    random = np.random.default_rng(seed)
    dates = pd.date_range(first, periods=months, freq="MS").strftime("%Y-%m-%d")
    ids = random.choice(9 * 10**8, people, replace=False) + 10**8
    panel = pd.MultiIndex.from_product([ids, dates], names=["tu_consumer_id", "Run_Date"])
    balances = [np.nan, -1, -0.5, 0, 0, 0.01, 250, 250, 250.01, 1000, 1000, 1000.01, 9e4, 9e4]
    panel = panel.to_frame(index=False).assign(
        deceased=random.choice(["N", "Y", None], len(panel), p=[0.94, 0.03, 0.03]),
        N_bc=random.choice([np.nan, 0, 1, 2], len(panel), p=[0.03, 0.03, 0.5, 0.44]),
        bc_bal=random.choice(balances, len(panel)),
    )
    return panel.sample(frac=0.95, random_state=seed, ignore_index=True)


def count_moves(panel, breaks):
    """By (month as 12 * year + month - 1, state, earlier state)."""

    def state(balance):
        return sum(balance > edge for edge in breaks) if balance > -1 else None

    rows = {
        (person, 12 * int(date[:4]) + int(date[5:7]) - 1): rest
        for person, date, *rest in panel.itertuples(index=False)
    }
    moves = Counter()
    for (person, month), (deceased, accounts, balance) in rows.items():
        earlier = rows.get((person, month - 1))
        if earlier and deceased == "N" and accounts > 0:
            states = (state(balance), state(earlier[2]))
            if None not in states:
                moves[month, *states] += 1
    return moves


def run_tests(moves, states, training, events):
    """(test, month): (n, statistic, p-value). `training` and `events` are ranges of months."""
    every = range(states)

    def histogram(months):
        counts = [sum(moves[t, s, r] for t in months for r in every) for s in every]
        return [count / sum(counts) for count in counts]

    def advance(shares, months):
        starts = [sum(moves[t, s, r] for t in months for s in every) for r in every]
        return [
            sum(sum(moves[t, s, r] for t in months) / starts[r] * shares[r] for r in every)
            for s in every
        ]

    def test(benchmark, t):
        n = sum(moves[t, s, r] for s in every for r in every)
        pairs = zip(benchmark, histogram([t]), strict=True)
        statistic = 2 * n * sum(q * math.log(q / p) for q, p in pairs)
        return n, statistic, chi2.sf(statistic, states - 1)

    def same_month(t):
        return [other for other in training if other % 12 == t % 12]

    results = {("histogram", t): test(histogram(same_month(t)), t) for t in events}
    counted = sorted({t for t, _, _ in moves})
    for kind, learn_from in (("fixed", lambda t: training), ("monthly", same_month)):
        forecast = histogram([events[0]])
        for t in events:
            forecast = forecast if t == events[0] else advance(forecast, learn_from(t))
            results[f"kstep_{kind}", t] = test(forecast, t)
        for t in counted[1:]:
            results[f"onestep_{kind}", t] = test(advance(histogram([t - 1]), learn_from(t)), t)
    return results
