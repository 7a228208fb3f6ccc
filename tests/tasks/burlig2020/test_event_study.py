import numpy as np
import pandas as pd
import pytest
from burlig_inputs import india_cases, india_panel, india_units, made_up

from replikit.core.notes import collect_notes
from replikit.tasks.burlig2020 import event_study, permutation
from replikit.tasks.burlig2020.settings import PermutationSettings
from replikit.tasks.burlig2020.synthetic.india import EFFECTS
from replikit.tasks.burlig2020.timeline import RELEASES_2021


@pytest.fixture(scope="module")
def estimates():
    return event_study.estimate_india(india_panel(), repair=True)


def test_every_total_to_its_rounding(estimates, shared_data):
    expected = pd.read_csv(shared_data / "burlig2020/expected_india_totals.csv")
    columns = ["spec", "phase", "estimate", "se", "n_obs"]
    pd.testing.assert_frame_equal(estimates.totals[columns], expected[columns], rtol=0, atol=5.1e-5)


def test_the_daily_coefficients(estimates, shared_data):
    expected = pd.read_csv(shared_data / "burlig2020/expected_india_main_coefficients.csv")
    ours = estimates.daily.query("spec == 'main'")[["phase", "day", "unrotated", "estimate"]]
    np.testing.assert_allclose(ours, expected, rtol=1e-8, atol=1e-14)


@pytest.mark.parametrize(("repair", "se"), [(True, 80.74), (False, 78.50)])
def test_the_published_estimate_that_needs_no_stand_in(repair, se):
    units = india_units().drop(columns="migrants")
    total = event_study.estimate_phase2_without_counts(india_cases(), units, 40_184, repair).totals
    assert total[["estimate", "se"]].round(2).iloc[0].tolist() == [130.10, se]


def test_rotation_is_fitted_through_day_0_and_subtracted_about_the_day_before():
    days = np.arange(-30, 31)
    np.testing.assert_allclose(event_study.rotate(2.0 * days), -2)


@pytest.fixture(scope="module")
def synthetic():
    return event_study.estimate_india(made_up().panel, repair=True)


def test_the_planted_effect_is_recovered(synthetic):
    main = synthetic.totals.query("spec == 'main'").set_index("phase")
    assert main["estimate"][2] == pytest.approx(EFFECTS[2], rel=0.25)
    assert main["estimate"].idxmax() == 2


def test_the_unpermuted_order_gives_the_real_estimates(synthetic):
    main = synthetic.totals.query("spec == 'main'").set_index("phase")
    for phase in RELEASES_2021:
        cases, exposure = permutation.release_window(made_up().panel, phase)
        found = permutation.permuted_totals(cases, exposure, np.arange(len(cases))[None]).iloc[0]
        np.testing.assert_allclose(found, main.loc[phase, ["unrotated", "estimate"]].astype(float))


def test_chunk_size_changes_no_draw(synthetic):
    def draws(size):
        chunks = permutation.chunks_of(PermutationSettings(draws=7, chunk_size=size))
        results = [permutation.permute_releases(made_up().panel, chunk, 1) for chunk in chunks]
        return permutation.rank_estimates(results, synthetic.totals)["draws"]

    pd.testing.assert_frame_equal(draws(7), draws(4), check_exact=True)


def test_a_phase_without_migrants_has_no_estimate_and_says_so():
    panel = event_study.phase_panel(made_up().panel.assign(migrants=0.0), 2)
    with collect_notes() as notes:
        result = event_study.estimate_release(
            panel, RELEASES_2021[2], event_study.MAIN, "Here", True
        )
    assert result.totals[["estimate", "se"]].isna().all(axis=None)
    assert "nothing can be estimated" in notes.warnings[0]
