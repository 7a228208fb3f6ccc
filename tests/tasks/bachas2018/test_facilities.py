import pytest

from replikit.core.errors import InputError
from replikit.tasks.bachas2018.facilities import read_facilities
from replikit.tasks.bachas2018.settings import PointSettings


def test_points_outside_mexico_go_and_those_at_one_place_merge(tmp_path):
    file = tmp_path / "atms.csv"
    file.write_text("code,east,north\n01,-99,19\n02,0,0\n03,,\n04,-99,19\n05,-100,20\n")
    found = read_facilities(
        file, PointSettings(id_column="code", lon_column="east", lat_column="north")
    )
    assert found.listed["id"].tolist() == ["01", "04", "05"]
    assert found.places["id"].tolist() == ["01", "05"]


@pytest.mark.parametrize(("row", "message"), [("19,-99", "swapped"), ("99,19", "negative")])
def test_points_that_are_not_in_mexico_are_refused(tmp_path, row, message):
    (tmp_path / "atms.csv").write_text(f"id,lon,lat\n1,{row}\n")
    with pytest.raises(InputError, match=message):
        read_facilities(tmp_path / "atms.csv", PointSettings())


def test_the_national_list(shared_data):
    file = shared_data / "bachas2018" / "mexico_bank_points.csv"
    found = read_facilities(file, PointSettings())
    assert (len(found.listed), len(found.places)) == (8301, 6099)
