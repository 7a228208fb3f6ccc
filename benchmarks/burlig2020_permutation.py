"""The permutation test of the travel-ban study, against refitting each draw with pyfixest.

Both get India's real case series, gaps included, and the same permutations. The peer is timed on
a few draws of each phase, without standard errors, which a draw does not need.
"""

import importlib.util
import warnings

import numpy as np
import pandas as pd
from measure import judge, measure, read_scale, show

from replikit.core.notes import collect_notes
from replikit.tasks.burlig2020 import cases, census, migrants, permutation, sample
from replikit.tasks.burlig2020.lookups import DATA, LOOKUP_FILES, read_lookups
from replikit.tasks.stats.permutation import draw_orders

DRAWS, PEER_DRAWS, SEED = 10_000, 10, 2020
PHASES = (1, 2, 3)


def india_panel() -> pd.DataFrame:
    lookups = read_lookups(**LOOKUP_FILES, name_similarity=0.6)
    reports, corrections = (
        DATA / "covid19india_raw_flat.csv.gz",
        DATA / "india_test_corrections.csv",
    )
    daily = cases.clean_cases(reports, corrections, lookups)
    districts = census.tabulate_districts(DATA / "census2011_district_population.csv", [], lookups)
    units = sample.select_units(daily, districts, lookups, 0.8).units
    counts = migrants.read_state_counts(DATA / "standin_state_migrants.csv", lookups)
    people = migrants.read_populations(DATA / "india_units.csv", units, lookups)
    return migrants.build_panel(daily, migrants.share_out_migrants(units, counts, people))


def refit(panel: pd.DataFrame, phase: int, draws: int) -> list[float]:
    """The detrended total of each draw, from a general regression with two sets of effects."""
    import pyfixest

    series, exposure = permutation.release_window(panel, phase)
    days = np.arange(-30, 31)
    unit, day = np.divmod(np.arange(series.size), len(days))
    terms = {f"day{n}": exposure[unit] * (day == n) for n in np.flatnonzero(days != -1)}
    rows = pd.DataFrame({"unit": unit, "day": day, **terms})
    formula = f"cases ~ {' + '.join(terms)} | unit + day"
    totals = []
    for order in draw_orders(SEED, f"permute_phase{phase}", range(1, draws + 1), len(series)):
        moved = rows.assign(cases=series[order].ravel()).dropna()
        fit = pyfixest.feols(
            formula, moved, vcov="iid", lean=True, store_data=False, copy_data=False
        )
        slopes = np.insert(fit.coef().reindex(terms, fill_value=0).to_numpy(), 29, 0)
        trend = days[:30] @ slopes[:30] / (days[:30] @ days[:30])
        totals.append(1000 * (slopes - trend * (days + 1))[30:].sum())
    return totals


def main() -> None:
    scale = read_scale(__doc__)
    draws, peer_draws = max(round(DRAWS * scale), 2), max(round(PEER_DRAWS * scale), 2)
    with collect_notes():
        panel = india_panel()
    gaps = [int(np.isnan(permutation.release_window(panel, phase)[0]).sum()) for phase in PHASES]
    print(f"  stand-in migrant counts; gaps in the three windows: {gaps}")
    ours = measure(lambda: permutation.permute_releases(panel, (1, draws), SEED))
    show(f"replikit, 3 phases of {draws:,} draws", ours)
    if importlib.util.find_spec("pyfixest") is None:
        print("  pyfixest is absent: install the bench extra")
        return
    warnings.simplefilter("ignore")
    refit(panel, 1, 1)  # imports and compiles
    peer = measure(lambda: [refit(panel, phase, peer_draws) for phase in PHASES])
    show(f"pyfixest, 3 phases of {peer_draws} draws", peer)
    same_draws = ours.value.loc[ours.value["draw"] <= peer_draws, "rotated"]
    # pyfixest takes out the effects by iteration, to a tolerance.
    np.testing.assert_allclose(same_draws, np.ravel(peer.value), rtol=1e-5, atol=1e-4)
    print(f"  the estimates are equal, to {np.abs(same_draws - np.ravel(peer.value)).max():.1e}")
    speed_up = (peer.seconds / peer_draws) / (ours.seconds / draws)
    judge("times as fast as pyfixest, per draw", speed_up, at_least=100)


if __name__ == "__main__":
    main()
