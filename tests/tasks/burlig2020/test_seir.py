import numpy as np
import pandas as pd
import pytest
from scipy.integrate import odeint

from replikit.core.errors import InputError
from replikit.tasks.burlig2020 import seir
from replikit.tasks.burlig2020.lookups import DATA
from replikit.tasks.burlig2020.settings import DiseaseSettings, SeirSettings

FILES = (DATA / "seir_contact_matrix_india.csv", DATA / "seir_age_distribution_india.csv")


@pytest.fixture(scope="module")
def simulation():
    settings = SeirSettings()
    names = ("2021_phase2", "2020_phase2", "2020_phase3")
    scenarios = (settings.phase2_2021, settings.phase2_2020, settings.phase3_2020)
    return seir.simulate_bans(*FILES, settings.disease, dict(zip(names, scenarios, strict=True)))


def test_the_published_prediction(simulation):
    # The original's R0 is up to 1.2e-6 (relative) from the exact root, and the growth of the
    # outbreak multiplies that some tens of times.
    assert seir.predicted_excess(simulation.by_duration) == pytest.approx(375_890, rel=1e-4)


def test_the_original_models_output(simulation, shared_data):
    folder = shared_data / "burlig2020"
    expected = pd.read_csv(folder / "expected_seir_by_duration.csv", parse_dates=["date"])
    pd.testing.assert_frame_equal(simulation.by_duration, expected, rtol=1e-4)
    course = pd.read_csv(folder / "expected_seir_source_trajectory.csv")[
        ["r0", "t", "S", "E", "I", "R"]
    ]
    np.testing.assert_allclose(simulation.hotspot.iloc[: len(course), 1:], course, rtol=1e-4)


def test_against_the_four_equations_solved_one_ban_at_a_time():
    disease = DiseaseSettings(
        incubation_days=4, infectious_days=7, first_exposed=90, seroprevalence=0.2
    )
    scenario = SeirSettings().phase3_2020
    bans = seir.simulate_bans(*FILES, disease, {"test": scenario}).by_duration.set_index("duration")
    contacts, shares = (pd.read_csv(file, index_col=0).to_numpy() for file in FILES)
    adults = np.r_[[0] * 4, [1 / 12] * 12]

    def totals(population, r0, exposed, infectious, day):
        def change(state, _):
            s, e, i, r = state.reshape(4, 16)
            new = r0 / 7 / 19.406032 * s * (contacts @ (i / (s + e + i + r)))
            return np.r_[-new, new - e / 4, e / 4 - i / 7, i / 7]

        start = np.r_[shares[:, 0] * population, exposed * adults, infectious * adults, 0 * adults]
        return odeint(change, start, [0, day - 1], rtol=1e-10)[-1].reshape(4, 16).sum(axis=1)

    hotspot = (scenario.source_population, bans["r0_source"][1], 90, 0)
    assert totals(*hotspot, 113)[1:].sum() == pytest.approx(0.2 * hotspot[0], rel=1e-5)
    for days in (1, 73, 150):
        seeds = totals(*hotspot, days)[1:3] * scenario.migrants / hotspot[0]
        at_home = totals(scenario.sink_population, 1.45, *seeds, 189 - days)[1:].sum()
        assert bans["rural_infections"][days] == pytest.approx(at_home, rel=1e-5)


def test_a_target_out_of_reach_is_refused():
    with pytest.raises(InputError, match="No reproduction number"):
        seir.read_model(*FILES, DiseaseSettings()).calibrate(1e7, 10)


def test_changing_one_parameter_keeps_the_scenarios_others():
    changed = SeirSettings.model_validate({"phase3_2020": {"migrants": 10}}).phase3_2020
    assert (changed.migrants, changed.sink_r0) == (10, 1.45)
