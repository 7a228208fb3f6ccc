import pytest
from pydantic import ValidationError

from replikit.tasks.acemoglu2010.settings import AcemogluSettings


def with_persons(**more):
    return {"countries": {"A": {"persons": {"unit": "town", "income": {"wage": 12}, **more}}}}


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        (with_persons(missing={"wgae": [9]}), "not among the named columns"),
        (with_persons(top_codes={"town": 9}), "not an income column"),
        (with_persons(weight="WAGE"), "two purposes"),
        (with_persons(school_years={"1": 6}), "needs school"),
        ({"countries": {"A": {"prices": {"cpi_base_year": 100}}}}, "give both"),
        ({"countries": {"all_equal": {}}}, "cannot name a country"),
        ({"countries": {"a/b": {}}}, "cannot name a country"),
        ({"groups": {"south": ["BR"]}}, "not a country"),
        ({"men": {"min_age": 60}}, "above max_age"),
        ({"mincer": {"human_capital": {"school_cuts": [9, 5]}}}, "must rise"),
    ],
)
def test_settings_that_contradict_themselves_are_refused(settings, cause):
    with pytest.raises(ValidationError, match=cause):
        AcemogluSettings(**settings)
