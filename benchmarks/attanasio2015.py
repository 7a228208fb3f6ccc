"""The Romano-Wolf stepdown for all eight families, beside a NumPy refit of each draw.

The trial is synthetic, and of the real one's size: 25 villages and about 600 households a table.
Both sides get the same draws, and end with the same function for the adjusted p-values.
"""

import numpy as np
import pandas as pd
from measure import race, read_scale

from replikit.tasks.attanasio2015.impacts import simple_difference
from replikit.tasks.attanasio2015.outcomes import IMPACT_TABLES
from replikit.tasks.attanasio2015.settings import AttanasioSettings
from replikit.tasks.attanasio2015.synthetic.trial import make_trial
from replikit.tasks.attanasio2015.variables.recipes import Variables
from replikit.tasks.stats.cluster_bootstrap import cluster_moments, draw_counts, resample
from replikit.tasks.stats.stepdown import adjusted_p_values

SETTINGS = AttanasioSettings()


def our_stepdown(family, models, errors, draws):
    """Everything after the real fits: the cross-products, the draws in chunks, the p-values."""
    moments = cluster_moments([(m.outcome, m.design) for m in models], models[0].villages)
    size = min(SETTINGS.stepdown.chunk_size, draws)
    chunks = [
        resample(moments, seed=SETTINGS.seed, purpose=family, first=first, draws=size)
        for first in range(0, draws, size)
    ]
    effects = np.concatenate([chunk.effects for chunk in chunks])[:draws]
    redrawn = np.concatenate([chunk.redraws for chunk in chunks])[:draws] > 0
    ratios = abs(moments.effects / errors), abs(effects - moments.effects) / errors
    return effects / errors, adjusted_p_values(*ratios), redrawn


def numpy_stepdown(family, models, errors, draws):
    """Each draw weights the rows by their village's count, and solves the normal equations."""
    villages, labels = pd.factorize(models[0].villages, sort=True)
    counts = draw_counts(len(labels), seed=SETTINGS.seed, purpose=family, first=0, draws=draws)
    counts = np.vstack([np.ones(len(labels)), counts])  # the real sample comes first
    effects = np.empty((len(counts), len(models)))
    for column, model in enumerate(models):
        outcome, design = model.outcome.to_numpy(), model.design.to_numpy()
        complete = np.isfinite(outcome) & np.isfinite(design).all(axis=1)
        outcome, design = outcome[complete], design[complete]
        lengths = np.maximum(np.linalg.norm(design, axis=0), 1e-300)
        design = design / lengths
        ridge = 1e-13 * np.eye(len(lengths))  # a draw can leave a control empty
        for draw, weights in enumerate(counts[:, villages[complete]]):
            weighted = design.T * weights
            solved = np.linalg.solve(weighted @ design + ridge, weighted @ outcome)
            effects[draw, column] = solved[-1] / lengths[-1]
    ratios = abs(effects[0] / errors), abs(effects[1:] - effects[0]) / errors
    return effects[1:] / errors, adjusted_p_values(*ratios)


def check(ours, peer):
    """A draw that leaves an effect unidentified is made again by replikit, and not by the peer."""
    for (ratios, p_values, redrawn), (their_ratios, their_p_values) in zip(ours, peer, strict=True):
        np.testing.assert_allclose(ratios[~redrawn], their_ratios[~redrawn], rtol=0, atol=1e-6)
        np.testing.assert_allclose(p_values, their_p_values, rtol=0, atol=redrawn.mean() + 1e-12)


def main():
    draws = max(round(SETTINGS.stepdown.draws * read_scale(__doc__)), 10)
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
    race(
        f"{sum(map(len, models.values()))} outcomes, {draws:,} draws",
        lambda: [our_stepdown(f, models[f], errors[f], draws) for f in models],
        {"NumPy refit": lambda: [numpy_stepdown(f, models[f], errors[f], draws) for f in models]},
        check,
    )


if __name__ == "__main__":
    main()
