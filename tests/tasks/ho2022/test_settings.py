import datetime

import pytest
from pydantic import ValidationError

from replikit.tasks.ho2022.settings import HoSettings


def test_changing_one_window_keeps_the_other_defaults_of_its_study():
    alberta = HoSettings(alberta={"event_last": datetime.date(2016, 3, 1)}).alberta
    assert (alberta.training_first, alberta.event_last) == ("2013-02", "2016-03")


def test_table_1_starts_a_month_before_the_forecast_origin():
    canada = HoSettings(canada={"event_first": "2009-01"}).canada
    assert canada.windows().histogram_tests_first == "2008-12"


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"canada": {"event_first": "2020-13"}}, "YYYY-MM"),
        ({"alberta": {"event_first": "2016-01"}}, "is after event_last"),
        ({"states": {"card_breaks": [0, 5, 5]}}, "above the one before"),
        ({"states": {"floor": 0}}, "below the first break"),
        ({"canada": {"card_share": 10}}, "less than or equal to 1"),
    ],
)
def test_impossible_settings_are_refused(settings, message):
    with pytest.raises(ValidationError, match=message):
        HoSettings(**settings)
