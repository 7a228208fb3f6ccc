import math

import pytest

from replikit.tasks.exhibits.printed import format_number


@pytest.mark.parametrize(
    ("value", "decimals", "printed"),
    [(-1234.567, 2, "−1,234.57"), (44233, 0, "44,233"), (-0.0004, 3, "0.000"), (0.5, 3, "0.500")],
)
def test_a_number_is_set_as_a_journal_prints_it(value, decimals, printed):
    assert format_number(value, decimals) == printed


@pytest.mark.parametrize("value", [None, math.nan, math.inf])
def test_what_is_no_number_gets_the_mark_for_missing(value):
    assert (format_number(value, 2), format_number(value, 2, "—")) == ("", "—")
