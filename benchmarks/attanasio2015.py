"""The Romano-Wolf stepdown for all eight families, against refitting each draw with statsmodels.

The trial is synthetic, and of the real one's size: 25 villages and about 600 households a table.
`--scale` shortens only the peers' work.
"""

import warnings
from importlib.util import find_spec

import numpy as np
import pandas as pd
import statsmodels.api as sm
from measure import Measurement, judge, measure, read_scale, show

from replikit.tasks.attanasio2015.impacts import simple_difference
from replikit.tasks.attanasio2015.multiple_testing import MARKS
from replikit.tasks.attanasio2015.outcomes import IMPACT_TABLES
from replikit.tasks.attanasio2015.settings import AttanasioSettings
from replikit.tasks.attanasio2015.synthetic.trial import make_trial
from replikit.tasks.attanasio2015.variables.recipes import Variables
from replikit.tasks.stats.cluster_bootstrap import cluster_moments, draw_counts, resample
from replikit.tasks.stats.stepdown import adjusted_p_values, step_down

SETTINGS = AttanasioSettings()
PEER_DRAWS = 200
PYFIXEST_FAMILY = "self-employment"


def our_stepdown(family, models, errors, draws):
    """Everything after the real fits: cross-products, draws in chunks, every step and level."""
    moments = cluster_moments([(m.outcome, m.design) for m in models], models[0].villages)
    size = min(SETTINGS.stepdown.chunk_size, draws)
    chunks = [
        resample(moments, seed=SETTINGS.seed, purpose=family, first=first, draws=size)
        for first in range(0, draws, size)
    ]
    effects = np.concatenate([chunk.effects for chunk in chunks])
    ratios = abs(moments.effects / errors), abs(effects - moments.effects) / errors
    for level in MARKS:
        step_down(*ratios, float(level))
    return effects, np.concatenate([chunk.redraws for chunk in chunks]), adjusted_p_values(*ratios)


def refit_with_statsmodels(family, models, draws):
    """At its quickest: on arrays, and without standard errors."""
    villages, labels = pd.factorize(models[0].villages, sort=True)
    counts = draw_counts(len(labels), seed=SETTINGS.seed, purpose=family, first=0, draws=draws)
    effects = np.empty((draws, len(models)))
    for column, model in enumerate(models):
        outcome, design = model.outcome.to_numpy(), model.design.to_numpy()
        complete = np.flatnonzero(np.isfinite(outcome) & np.isfinite(design).all(axis=1))
        for draw in range(draws):
            rows = np.repeat(complete, counts[draw, villages[complete]])
            effects[draw, column] = sm.OLS(outcome[rows], design[rows]).fit().params[-1]
    return effects


def beside_pyfixest(models, errors, draws):
    if not (find_spec("pyfixest") and find_spec("wildboottest")):
        print("  pyfixest's rwolf: absent (it needs pyfixest and wildboottest)")
        return
    import pyfixest

    fits = []
    for model in models:
        regressors = model.design.drop(columns="intercept")
        data = regressors.assign(y=model.outcome, soum=model.villages.astype(int)).dropna()
        fits.append(pyfixest.feols(f"y ~ {' + '.join(regressors)}", data, vcov={"CRV1": "soum"}))
    np.testing.assert_allclose([fit.se()["group"] for fit in fits], errors, rtol=1e-6)
    pyfixest.rwolf(fits, "group", reps=10, seed=1)  # it compiles on first use
    theirs = measure(lambda: pyfixest.rwolf(fits, "group", reps=draws, seed=1))
    ours = measure(lambda: our_stepdown(PYFIXEST_FAMILY, models, errors, draws), repeats=5)
    show(f"replikit, one family of {len(models)}, {draws} draws", ours)
    show("pyfixest's rwolf, that family (a wild bootstrap: other draws)", theirs)
    judge("times as fast as pyfixest", theirs.seconds / ours.seconds)
    gaps = abs(theirs.value.loc["RW Pr(>|t|)"].to_numpy(float) - ours.value[2])
    judge("largest gap between the two methods' adjusted p-values", gaps.max())


def main():
    scale = read_scale(__doc__)
    warnings.simplefilter("ignore")  # the peers remark on every collinear column
    draws = SETTINGS.stepdown.draws
    peer_draws = min(max(round(PEER_DRAWS * scale), 10), draws)
    pyfixest_draws = min(max(round(draws * scale), 10), SETTINGS.stepdown.chunk_size)
    panel = Variables(make_trial().panel, {})
    models = {
        family: [simple_difference(panel, member.name, table) for member in members]
        for table in IMPACT_TABLES.values()
        for family, members in table.families.items()
    }
    errors = {
        family: np.array([model.fit().standard_errors.iloc[-1] for model in members])
        for family, members in models.items()
    }

    ours = measure(lambda: [our_stepdown(f, models[f], errors[f], draws) for f in models], 5)
    sample = measure(lambda: [refit_with_statsmodels(f, models[f], peer_draws) for f in models])
    largest_gap = 0.0
    for family, (effects, redraws, _), expected in zip(
        models, ours.value, sample.value, strict=True
    ):
        gaps = abs(effects[:peer_draws] - expected) / errors[family]
        largest_gap = max(largest_gap, gaps[redraws[:peer_draws] == 0].max())
    if not largest_gap < 1e-8:
        raise SystemExit(f"The coefficients differ, by {largest_gap:.1e} standard errors.")

    peer = Measurement(None, sample.seconds * draws / peer_draws, sample.peak_gb)
    show(f"replikit, {sum(map(len, models.values()))} outcomes, {draws:,} draws", ours)
    show(f"statsmodels, scaled up from the first {peer_draws} draws", peer)
    print(f"  the coefficients are equal, to {largest_gap:.0e} standard errors")
    judge("times as fast as statsmodels", peer.seconds / ours.seconds, at_least=100)
    beside_pyfixest(models[PYFIXEST_FAMILY], errors[PYFIXEST_FAMILY], pyfixest_draws)


if __name__ == "__main__":
    main()
