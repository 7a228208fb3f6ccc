from datetime import date

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from replikit.core.errors import InputError
from replikit.tasks.readers.tables.read import Column, read_table


def read_days(folder, *cells):
    path = folder / "days.csv"
    path.write_text("n;day\n" + "".join(f"1;{cell}\n" for cell in cells), encoding="utf-8")
    return read_table(path, [Column("day", "date")])["day"].dt.date.tolist()


@pytest.mark.parametrize(
    "cell",
    [
        *("2020-08-15", "2020/8/15", "2020.08.15", "20200815", "15/08/2020", "8/15/2020"),
        *("15.8.2020", "15-08-2020", "8/15/20", "15aug2020", "15-Aug-20", "15 August 2020"),
        *("Aug 15, 2020", "Saturday, August 15th, 2020", "15 de agosto de 2020", "15 août 2020"),
        *("2020-08-15 00:00:00", "2020-08-15T23:30:00-05:00", "8/15/2020 1:05 PM"),
        "15AUG2020:10:00:00",
    ],
)
def test_spellings(cell, tmp_path):
    assert read_days(tmp_path, cell) == [date(2020, 8, 15)]


@pytest.mark.parametrize("cell", ["2020-08", "2020m8", "Aug 2020"])
def test_a_month_is_its_first_day(cell, tmp_path):
    assert read_days(tmp_path, cell) == [date(2020, 8, 1)]


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (["2024-01-01", "01/02/2024"], r"line 3.*day and month cannot be told apart.*YYYY-MM-DD"),
        (["13/01/2024", "14/01/2024", "01/13/2024"], r"line 4.*day first"),
        (["44058"], "not a date"),
        (["20-08-15"], "not a date"),
        (["Aug-20"], "not a date"),
    ],
)
def test_unclear_dates_are_refused(cells, message, tmp_path):
    with pytest.raises(InputError, match=message):
        read_days(tmp_path, *cells)


def test_stored_times_keep_the_day_of_their_own_clock(tmp_path):
    times = pd.to_datetime(["2020-08-15 23:30"]).tz_localize("America/Mexico_City")
    pd.DataFrame({"day": times}).to_parquet(tmp_path / "t.parquet")
    frame = read_table(tmp_path / "t.parquet", [Column("day", "date")])
    assert frame["day"][0] == pd.Timestamp("2020-08-15")


@given(
    st.lists(st.dates(date(1970, 1, 1), date(2060, 1, 1)), min_size=1, max_size=4),
    st.sampled_from(["%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%m-%d-%Y"]),
)
def test_dates_are_read_rightly_or_called_ambiguous(tmp_path_factory, days, spelling):
    folder, cells = tmp_path_factory.getbasetemp(), [day.strftime(spelling) for day in days]
    if any(day.day > 12 for day in days) or all(day.day == day.month for day in days):
        assert read_days(folder, *cells) == days
    else:
        with pytest.raises(InputError, match="ambiguous"):
            read_days(folder, *cells)


@pytest.mark.parametrize(
    "cell",
    [
        *("2020Q3", "2020q3", "2020-Q3", "2020 Q3", "2020:Q3", "Q3 2020", "3Q2020", "2020T3"),
        *("2020M07", "2020-M07", "07/2020", "2020H2", "2020-H2"),
    ],
)
def test_a_period_is_its_first_day(cell, tmp_path):
    assert read_days(tmp_path, cell) == [date(2020, 7, 1)]


@pytest.mark.parametrize("cell", ["2020Q5", "2020Q0", "2020M13", "2020H3"])
def test_a_period_that_no_year_has_is_refused(cell, tmp_path):
    with pytest.raises(InputError, match="not a date"):
        read_days(tmp_path, cell)


def test_a_quarter_that_pandas_stored_is_a_date(tmp_path):
    pd.DataFrame({"q": pd.PeriodIndex(["2020Q3", None], freq="Q")}).to_parquet(tmp_path / "t")
    found = read_table(tmp_path / "t", [Column("q", "date")])["q"]
    assert found.tolist() == [pd.Timestamp("2020-07-01"), pd.NaT]
