import shutil
import tomllib

import numpy as np
import pandas as pd
import pytest

import replikit
from replikit.core.errors import InputError
from replikit.core.finder import Finder
from replikit.core.plan import Plan
from replikit.flows.acemoglu2010 import flow
from replikit.tasks.acemoglu2010.settings import AcemogluSettings
from replikit.tasks.acemoglu2010.synthetic.persons import RETURN_TO_SCHOOL, write_extract

MARKER = "SECRET4711"


def run(data, out, **settings):
    return replikit.run("acemoglu2010", data=data, out=out, workers=0, **settings)


def table(out, name):
    return pd.read_csv(out / "tables" / f"{name}.csv")


def computed(record):
    return {step.name for step in record.steps if step.state == "computed"}


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    """The demo's folder, with a stray code in one person's row, and the record of its run."""
    folder = tmp_path_factory.mktemp("demo")
    flow.demo(folder / "data")
    with (folder / "data/XC/survey.csv").open("a") as survey:
        survey.write(f"1,{MARKER},1,30,M,9,1000\n")
    return folder, run(folder / "data", folder / "out")


@pytest.fixture(scope="module")
def real(shared_data, tmp_path_factory):
    out = tmp_path_factory.mktemp("real")
    run(shared_data / "acemoglu2010", out)
    return out


def test_the_demo_runs_every_step_and_labels_every_table(demo):
    folder, record = demo
    assert {step.state for step in record.steps} <= {"computed", "cached"}
    names = {path.stem for path in (folder / "out/tables").glob("*.csv")} - {"verification"}
    assert names >= {"table1", "table2", "mincer", "table3_distance", "table3_regressions", "units"}
    for name in names:
        assert table(folder / "out", name)["data_note"].str.contains("Synthetic").all()
    assert len(list((folder / "out/figures").glob("*.png"))) == 4
    for printed in (folder / "out/tables").glob("table*.tex"):
        assert "tables were not seen" in printed.read_text(encoding="utf-8")


def test_the_demo_recovers_the_return_to_school_that_it_was_built_with(demo):
    returns = table(demo[0] / "out", "mincer").query("term == 'school'")["value"]
    # Schooling is higher in richer places, which adds a little; the standard error is about 0.005.
    np.testing.assert_allclose(returns, [RETURN_TO_SCHOOL] * 3, atol=0.025)


def test_no_value_of_a_persons_row_is_written(demo):
    files = [path for path in (demo[0] / "out").rglob("*") if path.is_file()]
    assert not [path for path in files if MARKER.encode() in path.read_bytes()]
    assert "1 surveyed units have no population" in (demo[0] / "out/run.json").read_text("utf-8")


def test_a_new_country_computes_only_itself_and_what_is_pooled(demo, tmp_path):
    """Its men all have twelve years of school or more, so it also moves the reference cell."""
    data = shutil.copytree(demo[0] / "data", tmp_path / "data")
    pd.read_csv(data / "XC/survey.csv").query("school >= 12").to_csv(data / "XD.csv", index=False)
    with (data / "replikit.toml").open("a") as settings:
        settings.write(
            '[countries.XD.persons]\nfile = "XD.csv"\nunit = "commune"\nage = "age"\n'
            'school = "school"\nincome = { earnings = 12 }\n'
        )
    record = run(data, tmp_path / "out")
    own = {name for name in computed(record) if name[-3:-1] == "_X"}
    assert own == {"read_persons_XD", "prepare_earners_XD", "sum_incomes_XD", "fit_mincer_XD"}
    assert {"decompose_table1", "decompose_table2"} <= computed(record)
    assert not {"decompose_road_distance", "stack_regressions", "stack_units"} & computed(record)
    cells = [table(f / "out", "mincer")["reference_cell"][0] for f in (demo[0], tmp_path)]
    assert cells[0] < 30 <= cells[1]
    assert "No prices.ppp is set for XD" in (tmp_path / "out/tables/table1.tex").read_text("utf-8")


def test_posted_tables_in_place_of_every_gis_step_give_the_same_regressions(demo, tmp_path):
    folder, record = demo
    units = record.result("join_measures_XB")
    months = {
        f"{s[-3:] if s != 'prec' else 'pre'}XB{m}": f"{s}{m}"
        for s in ("tmax", "tmin", "prec")
        for m in range(1, 13)
    }
    files = {"XBp": "population", "e3XB": "elevation", "s3XB": "slope", "dpXB": "dist_km"} | months
    for name, column in files.items():
        posted = {"VALUE": units["unit"], "SUM": units[column], "MEAN": units[column]}
        pd.DataFrame(posted).to_csv(tmp_path / f"{name}.csv", index=False)
    shutil.copy(folder / "data/XB/survey.dta", tmp_path)
    text = (folder / "data/replikit.toml").read_text()
    survey = text[text.index("[countries.XB.persons]") : text.index("[countries.XB.grids]")]
    (tmp_path / "replikit.toml").write_text(
        survey.replace("XB/", "") + '[countries.XB.tables]\npopulation = "XBp.csv"\n'
        'elevation = "e3XB.csv"\nslope = "s3XB.csv"\ndistance = "dpXB.csv"\n'
        'climate = "[mp][air][xne]XB*.csv"\n'
    )
    run(tmp_path, tmp_path / "out")
    columns = ["coef", "se", "n", "k", "r2"]
    from_grids = table(folder / "out", "table3_regressions").query("country == 'XB'")
    np.testing.assert_allclose(
        table(tmp_path / "out", "table3_regressions")[columns], from_grids[columns]
    )


def test_the_preset_loads_and_runs_the_countries_that_have_data(tmp_path):
    shutil.copy(flow.preset, tmp_path / "replikit.toml")
    settings = AcemogluSettings(**tomllib.loads(flow.preset.read_text(encoding="utf-8")))
    assert (len(settings.countries), settings.names["PA"]) == (19, "Paraguay")
    assert {country.prices.factor for country in settings.countries.values()} == {1}
    with pytest.raises(InputError):
        run(tmp_path, tmp_path / "out")

    columns = {"PROVCA": [1, 2, 2], "WTPER": 40, "AGE": 30, "SEX": 1, "INCEARN": [10, 30, 99999999]}
    (tmp_path / "CA").mkdir()
    write_extract(
        tmp_path / "CA/persons.dat.gz", pd.DataFrame(columns), dict.fromkeys(columns, (8, 0))
    )
    record = run(tmp_path, tmp_path / "out")
    assert table(tmp_path / "out", "table1").loc[0, ["row", "n", "mean"]].tolist() == ["CA", 2, 20]
    skipped = {step.name: step.reason for step in record.steps if step.state == "skipped"}
    assert "BR/persons.dat" in skipped["read_persons_BR"]


def test_the_wiring_needs_no_country():
    plan = Plan(None, AcemogluSettings(), Finder())
    flow.wire(plan, AcemogluSettings())
    assert not plan.steps
    assert "were not seen" in plan.remarks[0]


@pytest.mark.parametrize(
    ("name", "keys", "tolerance"),
    [
        ("table1", ["measure", "row", "index"], 1e-4),
        ("table2", ["measure", "row", "index"], 1e-4),
        ("table3_distance", ["country"], 1e-4),
        ("mincer", ["design", "country", "term"], 1e-6),
    ],
)
def test_chile_and_the_us_agree_with_r(real, shared_data, name, keys, tolerance):
    expected = pd.read_csv(shared_data / f"acemoglu2010/expected/{name}.csv", index_col=keys)
    ours = table(real, name).set_index(keys)[expected.columns]
    pd.testing.assert_frame_equal(ours, expected, rtol=tolerance, atol=1e-9, check_dtype=False)
    counts = expected.columns.intersection(["n", "units"])
    assert ours[counts].equals(expected[counts])


def test_chiles_units_and_regressions_agree_with_r(real, shared_data):
    """terra's shares of a cell are not planar, which shows in the units that fall back on them."""
    expected = pd.read_csv(shared_data / "acemoglu2010/expected/chile_units.csv")
    ours, fallback = table(real, "units")[expected.columns], expected["elev_cells"] == 0
    np.testing.assert_allclose(ours[~fallback], expected[~fallback], rtol=1e-6)
    np.testing.assert_allclose(ours[fallback], expected[fallback], rtol=1e-3)
    exact = ["unit", "pop_cells", "population", "elev_cells", "dist_cells", "dist_km"]
    np.testing.assert_allclose(ours[exact], expected[exact], rtol=1e-6)

    fits = pd.read_csv(shared_data / "acemoglu2010/expected/table3_regressions.csv")
    ours, estimates = table(real, "table3_regressions")[fits.columns], ["coef", "se", "r2"]
    assert ours.drop(columns=estimates).equals(fits.drop(columns=estimates))
    for row, tolerance in enumerate([1e-6, 1e-3]):
        np.testing.assert_allclose(ours[estimates].loc[row], fits[estimates].loc[row], tolerance)


def test_the_stand_in_roads_label_only_what_derives_from_them(real):
    labelled = {p.stem for p in (real / "tables").glob("*.csv") if "data_note" in pd.read_csv(p)}
    assert labelled == {"table3_distance", "table3_regressions", "units"}
