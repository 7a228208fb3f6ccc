import geopandas as gpd
import pandas as pd
import pyogrio
import pytest
import shapely

from replikit.core.errors import InputError
from replikit.tasks.bachas2018.blocks import (
    account_block,
    block_centroids,
    blocks_to_route,
    client_block,
)
from replikit.tasks.bachas2018.settings import BlockTableSettings

KEY, OTHER = "1700600010048001", "010020003234A004"
PARTS = ["CUENTA", "ENT", "MUN", "LOC", "AGEB", "MZA"]


@pytest.fixture
def read(tmp_path):
    def of(rows, columns=PARTS, **settings):
        pyogrio.write_dataframe(pd.DataFrame(rows, columns=columns), tmp_path / "blocks.dbf")
        table = account_block(tmp_path / "blocks.dbf", BlockTableSettings(**settings))
        return dict(table.values.tolist())

    return of


def test_parts_are_cleaned_and_padded_and_bad_keys_rejected(read):
    rows = [
        ["1", "17", "006", "0001", "0048", "001"],
        [" 2", "1", "2", "3", "234-a", "4"],
        ["3", "17", "6", "1", "234-8", "4"],
        ["4", "17", "6", "1", "48", "0"],
        ["5", "17", "6", "", "48", "1"],
        ["6", "17", "6", "1", "48", "1234"],
    ]
    expected = {"0000000001": KEY, "0000000002": OTHER, "0000000003": "1700600012348004"}
    assert read(rows) == expected
    assert read(rows, reject_block_000=False) == expected | {"0000000004": "1700600010048000"}


def test_numeric_columns_and_a_whole_key_read_alike(read):
    assert read([[1.0, 17, 6, 1, 48, 1]]) == {"0000000001": KEY}
    whole = [["1", KEY], ["2", OTHER[1:].lower()], ["3", KEY[:13]]]
    assert read(whole, ["cuenta", "cvegeo"]) == {"0000000001": KEY, "0000000002": OTHER}


def test_a_table_without_keys_is_refused(read):
    with pytest.raises(InputError, match="MZA"):
        read([["1", "17", "6", "1", "48"]], PARTS[:-1])
    with pytest.raises(InputError, match="no valid block key"):
        read([["1", "Morelos", "6", "1", "48", "1"]])


@pytest.mark.parametrize(("choice", "block"), [("lowest", KEY), ("highest", OTHER)])
def test_a_client_takes_the_block_of_one_account_that_has_one(choice, block):
    accounts = pd.DataFrame({"client": ["A", "A", "A", None], "account": ["1", "2", "3", "4"]})
    placed = pd.DataFrame({"account": ["3", "2", "4"], "block": [OTHER, KEY, KEY]})
    assert client_block(placed, accounts, choice).values.tolist() == [["A", block]]


@pytest.mark.parametrize(("choice", "lon"), [("dissolve", -99 + 0.019 / 6), ("largest", -98.996)])
def test_centroids_of_split_and_crossed_blocks(tmp_path, choice, lon):
    small, large = shapely.box(-99, 18, -98.997, 18.002), shapely.box(-98.997, 18, -98.995, 18.006)
    crossed = shapely.Polygon([(-98, 18), (-97.998, 18.002), (-97.998, 18), (-98, 18.002)])
    layer = gpd.GeoDataFrame(
        {"CVEGEO": [KEY, KEY, OTHER]}, geometry=[small, large, crossed], crs=4326
    )
    layer.to_file(tmp_path / "mor_manzanas.shp")
    (tmp_path / "mor_manzanas.prj").unlink()
    found = block_centroids(tmp_path / "mor_manzanas.shp", "CVEGEO", choice).set_index("block")
    assert found["lon"].to_dict() == pytest.approx({KEY: lon, OTHER: -97.999}, abs=1e-9)


def test_only_wanted_blocks_are_routed_if_any_are_named():
    states = [pd.DataFrame({"block": [key], "lon": -99.0, "lat": 18.0}) for key in (KEY, OTHER)]
    assert blocks_to_route(states, None)["id"].tolist() == [OTHER, KEY]
    assert blocks_to_route(states, pd.DataFrame({"block": [KEY, "x"]}))["id"].tolist() == [KEY]
    with pytest.raises(InputError, match="None of the accounts' blocks"):
        blocks_to_route(states, pd.DataFrame({"block": ["x"]}))
    with pytest.raises(InputError, match="drawn differently"):
        blocks_to_route([*states, states[0].assign(lat=19.0)], None)
