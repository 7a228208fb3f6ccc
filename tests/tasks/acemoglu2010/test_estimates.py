"""Table 3's regressions where states are unknown, and their table over countries."""

import numpy as np
import pandas as pd
import pytest

from replikit.core.errors import SkipStepError
from replikit.core.notes import collect_notes
from replikit.tasks.acemoglu2010.road_access import regress_on_road_distance, stack_regressions
from replikit.tasks.acemoglu2010.settings import MenSettings


def test_without_states_the_planted_elasticity_comes_out_of_the_controls_alone():
    random = np.random.default_rng(5)
    units = pd.DataFrame({"unit": list("abcdefgh"), "population": 100.0})
    units = units.assign(dist_km=random.uniform(1, 50, 8), slope=random.uniform(0, 9, 8))
    men = units.merge(pd.DataFrame({"age": [20.0, 30, 40]}), "cross").assign(weight=1.0, male=True)
    men = men.assign(state=None, income=men.age * men.dist_km**-0.3 * np.exp(men.slope / 10))
    with collect_notes() as notes:
        fits = regress_on_road_distance(men, units, None, MenSettings(), ["slope"], True)
    assert fits.iloc[1][["coef", "controls", "n"]].tolist() == [pytest.approx(-0.3), "slope", 24]
    assert "No man's state is known" in notes.warnings[0]

    table = stack_regressions({"A": fits, "B": None, "C": fits[:1]})
    assert table["country"].to_dict() == {0: "A", 1: "A", 2: "C"}
    assert list(table) == ["country", *fits]
    with pytest.raises(SkipStepError):
        stack_regressions({"B": None})
