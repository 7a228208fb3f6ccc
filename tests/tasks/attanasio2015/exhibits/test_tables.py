import pandas as pd
import pytest

from replikit.tasks.attanasio2015.exhibits.tables import print_impacts


@pytest.mark.parametrize(("table", "printed", "other"), [("6", "608", "606"), ("8", "606", "608")])
def test_observations_are_the_count_that_the_paper_prints(table, printed, other):
    estimate = {"column": "1", "coef": 0.1, "se": 0.1, "p_value": 0.3, "control_mean": 1.0}
    estimates = pd.DataFrame([estimate | {"n_outcome": 608, "n_used": 606}])
    observations, below = print_impacts(estimates, [], table, 1000).rows[-2:]
    assert list(observations[:2]) == ["Observations", printed]
    assert below[1] == other
