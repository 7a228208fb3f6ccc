import numpy as np
import pandas as pd
import pyogrio
import pyreadstat
import pytest

from replikit.core.errors import InputError
from replikit.core.notes import collect_notes
from replikit.tasks.acemoglu2010.country_settings import PersonSettings
from replikit.tasks.acemoglu2010.persons import read_persons
from replikit.tasks.acemoglu2010.synthetic.persons import write_extract
from replikit.tasks.readers.microdata import ipums

SURVEY = pd.DataFrame(
    [
        (1, 11, 1.5, 30, 1, 12, 100, 50),
        (11, 1, 2.0, 999, 2, 98, 99999999, 70),
        (1, 11, 1.0, 40, 9, 3, 5000, 99999999),
        (1, 11, 1.0, 40, 1, 3, 99999999, 99999999),
        (1, 11, 1.0, 40, 1, 3, 0, 0),
        (1, 11, 0.0, 40, 1, 3, 10, 0),
        (1, 99, 1.0, 40, 1, 3, 10, 0),
    ],
    columns=["STATE", "TOWN", "WEIGHT", "AGE", "SEX", "SCHOOL", "WAGE", "BONUS"],
)
COLUMNS = {name: name for name in ("state", "weight", "age", "sex", "school")}
SETTINGS = COLUMNS | {
    "unit": ["State", "town"],
    "income": {"wage": 12, "bonus": 1},
    "missing": {"WAGE": [99999999], "bonus": 99999999, "town": ["099"], "sex": [9]},
    "top_codes": {"wage": 5000},
    "top_code_multiplier": 1.5,
}
LABELS = {"SEX": {1: "hombre", 2: "mujer", 9: "otro"}}
WRITERS = {
    "s.csv": lambda path: SURVEY.to_csv(path, index=False),
    "excel.csv": lambda path: SURVEY.astype(float).to_csv(path, index=False, sep=";", decimal=","),
    "s.dta": lambda path: SURVEY.to_stata(path, write_index=False, value_labels=LABELS),
    "s.sav": lambda path: pyreadstat.write_sav(SURVEY, path, variable_value_labels=LABELS),
    "s.dbf": lambda path: pyogrio.write_dataframe(SURVEY, path, driver="ESRI Shapefile"),
    "s.parquet": SURVEY.to_parquet,
    "s.dat.gz": lambda path: write_extract(
        path, SURVEY, dict.fromkeys(SURVEY, (8, 0)) | {"WEIGHT": (5, 2)}
    ),
}


def read(folder, name="s.csv", **changes):
    WRITERS[name](folder / name)
    codebook = folder / "s.xml" if name.endswith(".gz") else None
    with collect_notes() as notes:
        return read_persons(folder / name, codebook, PersonSettings(**SETTINGS | changes)), notes


@pytest.mark.parametrize("name", WRITERS)
def test_every_format_gives_the_same_records(tmp_path, monkeypatch, name):
    monkeypatch.setattr(ipums, "_BATCH_BYTES", 100)
    persons, notes = read(tmp_path, name)
    expected = {
        "unit": pd.Categorical(["1|11", "11|1", "1|11"]),
        "state": pd.Categorical(["1", "11", "1"]),
        "weight": [1.5, 2, 1],
        "age": [30, np.nan, 40],
        "male": [True, False, False],
        "school": [12, np.nan, 3],
        "income": [1250.0, 70, 90_000],
    }
    pd.testing.assert_frame_equal(persons, pd.DataFrame(expected))
    lost = [count.before - count.after for count in notes.counts if count.unit == "persons"]
    assert lost == [1, 1, 1, 1]
    assert len(notes.warnings) == 4
    assert "1 incomes in 'wage' are top-coded, and kept." in notes.warnings


def test_absent_columns_mean_a_weight_of_one_and_all_men(tmp_path):
    missing = {"wage": 99999999, "bonus": 99999999}
    persons, _ = read(tmp_path, **dict.fromkeys(COLUMNS), missing=missing)
    assert persons["weight"].tolist() == [1] * 5
    assert persons["male"].all()
    assert persons[["state", "age", "school"]].isna().all(axis=None)


def test_levels_become_years_and_a_rare_unmapped_code_is_not_quoted(tmp_path):
    persons, notes = read(tmp_path, school_years={"012": 16, "3": 2.5})
    np.testing.assert_array_equal(persons["school"], [16, np.nan, 2.5])
    assert "1 earners have a code of 'school' that is not in" in notes.warnings[-1]
    assert "98" not in notes.warnings[-1]


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"missing": {}}, "'wage' are a run of nines"),
        ({"male_code": "hombre"}, "male_code"),
        ({"missing": SETTINGS["missing"] | {"state": [1, 11]}}, "nobody"),
        ({"age": "edad"}, "edad"),
    ],
)
def test_settings_that_would_give_wrong_numbers_are_refused(tmp_path, changes, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, **changes)
