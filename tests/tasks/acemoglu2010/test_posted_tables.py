import pandas as pd
import pytest

from replikit.core.errors import InputError
from replikit.tasks.acemoglu2010.country_settings import TableCrosswalkSettings, UnitTableSettings
from replikit.tasks.acemoglu2010.posted_tables import read_posted_table, read_table_crosswalk

ROWS = pd.DataFrame({"VALUE": [1, 2, 3, 4], "COUNT": [1, 3, 5, 5], "MEAN": [10, 20, 7, 9]})


@pytest.fixture
def read(tmp_path):
    (tmp_path / "links.csv").write_text("code;STATE;muni\n01;1;001\n02;1;1\n03;2;1\n")

    def measure(name, rows):
        rows.assign(SUM=rows["MEAN"]).to_csv(tmp_path / "t.csv", index=False)
        settings = TableCrosswalkSettings(file="links.csv")
        links = read_table_crosswalk(tmp_path / "links.csv", settings, ["state", "muni"])
        found = read_posted_table(tmp_path / "t.csv", UnitTableSettings(file="t.csv"), name, links)
        return dict(found.to_numpy())

    return measure


def test_rows_of_one_unit_are_added_or_averaged_by_their_cells(read):
    assert read("population", ROWS) == {"1|1": 30, "2|1": 7}
    assert read("slope", ROWS) == {"1|1": 17.5, "2|1": 7}
    assert read("slope", ROWS.assign(MEAN=[None, 20, 7, 9])) == {"1|1": 20, "2|1": 7}


def test_means_are_not_joined_without_their_weights(read):
    with pytest.raises(InputError, match="no COUNT"):
        read("slope", ROWS.drop(columns="COUNT"))
