import numpy as np
import pytest
from scipy import sparse

from replikit.tasks.stats.permutation import (
    draw_orders,
    permute_contrast,
    permute_event_study,
    share_above,
)

UNITS, PERIODS, REFERENCE = 12, 6, 2
UNIT, PERIOD = np.divmod(np.arange(UNITS * PERIODS), PERIODS)


def series(seed):
    stream = np.random.default_rng(seed)
    outcomes = stream.normal(size=(UNITS, PERIODS)) + np.arange(UNITS)[:, None]
    return np.where(stream.random(outcomes.shape) < 0.2, np.nan, outcomes)


def refit(outcome, effects, design):
    """Least squares on explicit dummies, adding each column only if it raises the rank."""
    seen = ~np.isnan(outcome)
    columns, kept = effects[seen], []
    for position, column in enumerate(design[seen].T):
        wider = np.column_stack([columns, column])
        if np.linalg.matrix_rank(wider) > np.linalg.matrix_rank(columns):
            columns = wider
            kept.append(position)
    slopes = np.zeros(design.shape[1])
    slopes[kept] = np.linalg.lstsq(columns, outcome[seen])[0][effects.shape[1] :]
    return slopes


# With one or two exposed units, gaps often leave a period, or the reference, without any.
@pytest.mark.parametrize("exposed", [1, 2, UNITS])
def test_each_event_study_draw_equals_a_refit(exposed):
    outcomes, orders = series(exposed), draw_orders(1, "test", range(70), UNITS)
    exposure = np.where(np.arange(UNITS) < exposed, 100.0 + 37 * np.arange(UNITS), 0)
    effects = np.column_stack([np.eye(UNITS)[UNIT], np.eye(PERIODS)[PERIOD]])
    design = np.eye(PERIODS)[PERIOD] * (exposure[UNIT] * (PERIOD != REFERENCE))[:, None]
    expected = [refit(outcomes[order].ravel(), effects, design) for order in orders]
    np.testing.assert_allclose(
        permute_event_study(outcomes, exposure, REFERENCE, orders), expected, atol=1e-10
    )


@pytest.mark.parametrize("exposed", [1, 5])
def test_each_contrast_draw_equals_a_refit_with_controls_in_place(exposed):
    stream, outcomes = np.random.default_rng(0), series(exposed)
    cells = np.flatnonzero(stream.random(len(UNIT)) > 0.1)
    terms = np.eye(PERIODS)[PERIOD] * ((exposed > UNIT) * (UNIT + 50) * (PERIOD != 0))[:, None]
    design = np.column_stack([terms, stream.normal(size=len(UNIT))])[cells]
    contrast, orders = stream.normal(size=PERIODS + 1), draw_orders(2, "test", range(40), UNITS)
    effects = np.eye(UNITS)[UNIT[cells]]
    expected = [contrast @ refit(outcomes[o].ravel()[cells], effects, design) for o in orders]
    found = permute_contrast(outcomes, cells, sparse.csr_array(design), contrast, orders)
    np.testing.assert_allclose(found, expected, atol=1e-9)


def test_a_draw_depends_on_its_number_and_not_on_its_chunk():
    whole = draw_orders(5, "test", range(10), 30)
    np.testing.assert_array_equal(whole[6:], draw_orders(5, "test", range(6, 10), 30))
    assert len(np.unique(whole, axis=0)) == 10
    assert (np.sort(whole) == np.arange(30)).all()


def test_only_draws_strictly_above_count():
    assert share_above(np.array([0.1, 0.3, 0.1 + 0.2, 0.4]), 0.3) == 0.25
