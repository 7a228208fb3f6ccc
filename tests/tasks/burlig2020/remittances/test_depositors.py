import numpy as np
import pandas as pd
import pytest
from burlig_inputs import lookups, made_up

from replikit.core.errors import InputError
from replikit.core.notes import collect_notes
from replikit.tasks.burlig2020.remittances import branches, depositors
from replikit.tasks.burlig2020.remittances.branches import BANK_FILES
from replikit.tasks.burlig2020.remittances.depositors import REMITTANCE_FILES
from replikit.tasks.burlig2020.settings import RemittanceSettings
from replikit.tasks.burlig2020.synthetic.remittances import MUMBAI_SHARE, write_remittances


@pytest.fixture(scope="module")
def world(tmp_path_factory):
    folder = tmp_path_factory.mktemp("remittances")
    districts = (
        made_up().polygons.query("state in ('MAHARASHTRA', 'GOA', 'KERALA')").reset_index(drop=True)
    )
    planted, raw = write_remittances(folder, districts, seed=7), folder / "Data/Raw"
    listed = branches.list_branches({k: raw / "Banks" / v for k, v in BANK_FILES.items()}, True)
    pincodes = branches.locate_pincodes(raw / "Shapefiles/Pincodes/india_pincodes.shp")
    villages = sorted(raw.glob("Shapefiles/Villages/*"))
    settlements = [branches.find_settlements(file, pincodes) for file in villages]
    located = branches.geocode_branches(listed, pincodes, settlements, districts)
    return raw, districts, located, planted


def count(world, file=None, **settings):
    raw, districts, located, _ = world
    rule = RemittanceSettings(**settings).sent_from_mumbai
    file = file or raw / "Remittances" / REMITTANCE_FILES["transfers"]
    return depositors.count_depositors(file, located, districts, lookups(), rule)


def test_the_planted_depositors_are_recovered_and_every_rule_removes_some(world):
    with collect_notes() as notes:
        pd.testing.assert_frame_equal(count(world), world[3])
    assert [c.rule for c in notes.counts if c.before == c.after] == ["names its depositor"]


def test_a_transfer_from_mumbai_to_another_place_makes_no_migrant(world):
    loosely = count(world, sent_from_mumbai="any_transfer")
    assert loosely["depositors"].sum() == world[3]["depositors"].sum() + 20


def test_a_branch_whose_first_row_is_an_error_is_lost(world):
    listed = pd.read_csv(world[0] / "Banks/multibank_raw.csv").query("ifsc_input == 'ANDB0009999'")
    assert listed["pincode"].eq("ERROR").tolist() == [True, False]
    assert "ANDB0009999" not in set(world[2]["key"])


def test_swapped_coordinates_are_refused_without_quoting_a_row(world, tmp_path):
    rows = pd.read_csv(world[0] / "Remittances" / REMITTANCE_FILES["transfers"])
    swapped = rows.rename(columns={"latitude": "longitude", "longitude": "latitude"})
    swapped.to_csv(tmp_path / "swapped.csv", index=False)
    with pytest.raises(InputError, match="not swapped") as raised:
        count(world, tmp_path / "swapped.csv")
    assert "real-" not in str(raised.value)


def test_each_banks_route_to_its_branch():
    codes = pd.Series(["BARB0GENERC", "UBIN0500000", "CNRB0009999", "TMBL0000999", "HDFC0000001"])
    found = branches.corrected_route(codes, pd.Series(["x_01234"] * 5))
    assert found.dropna().to_numpy().tolist() == [
        ["baroda", "0123"],
        ["union", "01234"],
        ["multibank", "CNRB0000123"],
        ["multibank", "TMBL0000012"],
    ]


def test_the_home_rule_and_its_quirks():
    records = [
        *[("plain", "A", 3, 900), ("plain", "A", 3, 1), ("plain", "B", 5, 800)],
        *[("torn", "A", 9, 100), ("torn", "B", 1, 800)],
        *[("unknown", "A", 9, 900), ("unknown", "B", 1, np.nan), ("unknown", "B", 1, 5)],
        *[("tie", "A", 2, 500), ("tie", "B", 2, 500)],
    ]
    rows = pd.DataFrame(
        records, columns=["depositorid", "place", "count_trxn", "settlement_population"]
    )
    homes = depositors.find_homes(
        rows.assign(state="S", district="D", from_mumbai=rows["place"] == "B")
    )
    assert homes[["depositorid", "place", "any_transfer", "transfer_home"]].to_numpy().tolist() == [
        ["plain", "A", True, False],
        ["tie", "A", True, False],
        ["tie", "B", True, True],
    ]


def test_transfer_volume_on_a_weekend_and_before_the_first_rate(world):
    raw, districts, *_ = world
    daily, monthly = (
        raw / "Remittances" / REMITTANCE_FILES[f"{n}_transfers"] for n in ("daily", "monthly")
    )
    fred, prices = raw / "Misc/dexinus.csv", raw / "Misc/SeriesReport-synthetic.xlsx"
    volume = depositors.measure_transfer_volume(daily, monthly, fred, prices, districts)
    found = volume.set_index("date")["volume_million_usd"]
    rupees = pd.read_csv(daily, index_col="hive")["gtv"]
    rate = pd.read_csv(fred, index_col="DATE", na_values=".")["DEXINUS"]
    saturday = rate["2016-01-08"] * 2 / 3 + rate["2016-01-11"] / 3
    for day, per_dollar in {"2016-01-01": rate["2016-01-04"], "2016-01-09": saturday}.items():
        assert found[day] == pytest.approx(
            rupees[day] / per_dollar * 259 / 237 / 1e6 * MUMBAI_SHARE, rel=1e-9
        )
    assert found.index[-1] == pd.Timestamp("2020-06-30")


def test_the_generator_writes_the_same_bytes_again(world, tmp_path):
    write_remittances(tmp_path, world[1], seed=7)
    files = [file for file in world[0].rglob("*") if file.is_file()]
    assert len(files) > 15
    for file in files:
        assert (
            file.read_bytes() == (tmp_path / "Data/Raw" / file.relative_to(world[0])).read_bytes()
        ), file.name
