"""The permutation test of the travel-ban study, beside a NumPy refit of each draw.

Both get a synthetic India of about the real one's size, gaps included, and the same permutations.
"""

import numpy as np
import pandas as pd
from measure import race, read_scale

from replikit.core.notes import collect_notes
from replikit.core.step import scratch_folder
from replikit.tasks.burlig2020 import cases, census, migrants, permutation, sample
from replikit.tasks.burlig2020.lookups import DATA, LOOKUP_FILES, read_lookups
from replikit.tasks.burlig2020.synthetic import india
from replikit.tasks.stats.permutation import draw_orders

DRAWS, SEED = 2000, 2020
PHASES = (1, 2, 3)
DAYS = np.arange(-30, 31)


def india_panel() -> pd.DataFrame:
    lookups = read_lookups(**LOOKUP_FILES, name_similarity=0.6)
    folder = scratch_folder()
    india.write_india(folder, india.make_districts(lookups, SEED, spacing=0.66), lookups, SEED)
    daily = cases.clean_cases(folder / india.REPORTS, DATA / "india_test_corrections.csv", lookups)
    districts = census.tabulate_districts(folder / india.ABSTRACT, [], lookups)
    units = sample.select_units(daily, districts, lookups, 0.8).units
    counts = migrants.read_census_totals(migrants.CENSUS_TOTALS, lookups)
    people = migrants.read_populations(folder / india.POPULATIONS, units, lookups)
    return migrants.build_panel(daily, migrants.share_out_migrants(units, counts, people))


def refit(cases: np.ndarray, exposure: np.ndarray) -> np.ndarray:
    """Each day's slope, from the normal equations with the units' means taken out."""
    seen = (~np.isnan(cases)).astype(float)
    days = np.maximum(seen.sum(axis=1), 1)
    cases = np.nan_to_num(cases)
    demeaned = (cases - (cases.sum(axis=1) / days)[:, None]) * seen
    plain, crossed, squared = (
        np.diag(weight @ seen) - (seen.T * (weight / days)) @ seen
        for weight in (np.ones(len(cases)), exposure, exposure**2)
    )
    gram = np.block([[plain, crossed], [crossed, squared]])
    moments = np.r_[demeaned.sum(axis=0), exposure @ demeaned]
    free = (gram.diagonal() > 0) & np.tile(DAYS != -1, 2)
    solved = np.zeros(len(gram))
    solved[free] = np.linalg.solve(gram[free][:, free], moments[free])
    return solved[len(DAYS) :]


def numpy_totals(panel: pd.DataFrame, draws: int) -> list[float]:
    """The detrended total of each phase and draw, per 1,000 migrants."""
    totals = []
    for phase in PHASES:
        series, exposure = permutation.release_window(panel, phase)
        for order in draw_orders(SEED, f"permute_phase{phase}", range(1, draws + 1), len(series)):
            slopes = refit(series[order], exposure)
            trend = DAYS[:30] @ slopes[:30] / (DAYS[:30] @ DAYS[:30])
            totals.append(1000 * (slopes - trend * (DAYS + 1))[30:].sum())
    return totals


def main() -> None:
    draws = max(round(DRAWS * read_scale(__doc__)), 2)
    with collect_notes():
        panel = india_panel()
    race(
        f"3 phases of {draws:,} draws",
        lambda: permutation.permute_releases(panel, (1, draws), SEED)["rotated"],
        {"NumPy refit": lambda: numpy_totals(panel, draws)},
        lambda ours, peer: np.testing.assert_allclose(ours, peer, rtol=1e-7, atol=1e-7),
    )


if __name__ == "__main__":
    main()
