import numpy as np

from replikit.tasks.bachas2018.bimesters import bimester_of, days_in_bimester, first_day


def test_bimesters_count_from_january_2007():
    dates = ["2007-01-01", "2007-02-28", "2009-01-15", "2009-12-31", "2011-10-31", "2011-11-01"]
    assert bimester_of(np.array(dates, "datetime64[D]")).tolist() == [1, 1, 13, 18, 29, 30]
    assert str(first_day(24)) == "2010-11-01"


def test_lengths_follow_the_calendar():
    assert days_in_bimester(np.arange(1, 9)).tolist() == [59, 61, 61, 62, 61, 61, 60, 61]
