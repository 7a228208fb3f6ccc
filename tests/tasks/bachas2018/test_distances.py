import numpy as np
import pandas as pd
import pytest

from replikit.tasks.bachas2018.distances import (
    client_distances,
    distance_densities,
    distance_quartiles,
)
from replikit.tasks.bachas2018.settings import DensitySettings

BLOCKS = pd.DataFrame({"block": list("xyz"), "atm_km": [1, 5, np.nan], "branch_km": [4, 3, 2]})
SPREAD = pd.DataFrame({"atm_km": np.arange(1.0, 21), "branch_km": np.arange(40.0, 0, -2)})


@pytest.mark.parametrize(("floored", "gains"), [(True, [3, 3, 0]), (False, [3, 3, -2])])
def test_the_sample_is_treated_clients_with_both_distances(floored, gains):
    switches = [pd.DataFrame({"client": list("ABCDEFG"), "treated": [True] * 6 + [False]})]
    homes = pd.DataFrame({"client": list("ABCDEG"), "block": list("xxyzqx")})
    sample = client_distances(switches, homes, BLOCKS, floored)
    assert (sample["client"].tolist(), sample["gain_km"].tolist()) == (list("ABC"), gains)


def test_quartiles_pass_over_missing_distances_and_need_no_clients():
    assert distance_quartiles(BLOCKS, None, 100).values.tolist() == [
        ["blocks", "atm", 2, 1, 3, 5, 5],
        ["blocks", "branch", 3, 2, 3, 4, 4],
    ]
    assert distance_quartiles(BLOCKS, SPREAD, 90).values.tolist()[2][:5] == [
        "clients",
        "atm",
        18,
        5,
        9.5,
    ]


@pytest.mark.parametrize(("separately", "n", "nearest"), [(True, 18, 1), (False, 16, 3)])
def test_densities_leave_out_the_farthest_tenth(separately, n, nearest):
    settings = DensitySettings(trim_separately=separately)
    atm = distance_densities(SPREAD, settings, "rectangle", 90).query("destination == 'atm'")
    assert (len(atm), atm["x_km"].min(), atm["x_km"].max()) == (300, nearest, 18)
    assert atm["density"].median() == pytest.approx(1 / n)
