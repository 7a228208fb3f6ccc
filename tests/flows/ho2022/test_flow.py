import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from bureau_sql import assert_same_rows, run_on_folder
from panel_loops import count_moves, random_panel

import replikit
from replikit.tasks.ho2022.samples import is_drawn
from replikit.tasks.ho2022.synthetic.bureau import write_bureau
from replikit.tasks.ho2022.synthetic.demo import write_outside_sources

PEOPLE = 500
STUDY = {
    "sample_first": "2019-02",
    "sample_last": "2020-04",
    "series_last": "2020-05",
    "training_first": "2019-03",
    "training_last": "2020-02",
    "event_first": "2020-03",
    "event_last": "2020-04",
    "card_share": 0.7,
    "heloc_share": 0.9,
}
SETTINGS = {
    "min_cell": 1,
    "canada": STUDY,
    "alberta": STUDY | {"figure_months": ["2020-04"]},
    "states": {"card_breaks": [0, 1000, 4000], "heloc_breaks": [20_000, 100_000]},
    "validation": {"census_year": 2019, "nilson_years": [2019]},
}
SAMPLES = {"CC": "bc", "HE": "heloc", "AB_CC": "AB_bc", "AB_HE": "AB_heloc"}


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    folder = tmp_path_factory.mktemp("bureau")
    write_bureau(folder, PEOPLE, "2019-01", "2020-05", seed=1)
    write_outside_sources(folder, PEOPLE)
    return folder


@pytest.fixture(scope="module")
def run(data, tmp_path_factory):
    return replikit.run(
        "ho2022", data=data, out=tmp_path_factory.mktemp("out"), workers=0, **SETTINGS
    )


@pytest.fixture(scope="module")
def ask(data):
    return run_on_folder(data)


def table(run, name):
    return pd.read_csv(Path(run.out, "tables", f"{name}.csv"))


@pytest.mark.parametrize("tag", SAMPLES)
def test_samples_agree_with_literal_sql(run, ask, tag):
    product, share = ("BC", 0.7) if tag.endswith("CC") else ("HE", 0.9)
    theirs = ask(
        f"SELECT id, run, prov, n, balance FROM consumers WHERE product = '{product}' "
        "AND run BETWEEN '2019-02-01' AND '2020-04-01'"
    )
    theirs = theirs[is_drawn(theirs["id"].to_numpy(), share, 42, tag)]
    if tag.startswith("AB"):
        theirs = theirs[theirs["id"].isin(theirs.loc[theirs["prov"] == "AB", "id"])]
        assert theirs["prov"].nunique() > 1
    ours = pd.read_parquet(run.result(f"tu_sample_{SAMPLES[tag]}")).astype({"Run_Date": str})
    assert_same_rows(ours.drop(columns=["homeowner", "deceased"]), theirs)


@pytest.mark.parametrize(("stem", "where"), [("bc", "'BC'"), ("AB_heloc", "'HE' AND prov = 'AB'")])
def test_series_agree_with_literal_sql(run, ask, stem, where):
    rows = ask(f"SELECT * FROM consumers WHERE n >= 1 AND run >= '2019-02' AND product = {where}")
    expected = rows.groupby("run")["balance"].describe()[["mean", "std", "25%", "50%", "75%"]]
    ours = table(run, f"tu_agg_{stem}").set_index("Run_Date").filter(like="bal_")
    assert list(ours.index) == list(expected.index)
    np.testing.assert_allclose(ours, expected, rtol=1e-12)


def test_validation_tables_agree_with_literal_sql(run, ask):
    cards = "FROM accounts WHERE PRODUCT_TYPE = 'BC' AND status IN ('N', 'AC')"
    totals = table(run, "TU_vs_BoC_totals").set_index("Date")[["tot_bal_all", "tot_bal_bank"]]
    assert_same_rows(
        (totals * 1e9).reset_index(),
        ask(f"SELECT date(run, '-1 day'), sum(b), sum(b * (L1 LIKE '%Bank%')) {cards} GROUP BY 1"),
    )
    assert_same_rows(
        table(run, "TU_vs_Nilson_num_accts").iloc[:, :4],
        ask(
            f"SELECT 2019, count(*), sum(b), sum(b * (status = 'N')) {cards} AND run = '2019-12-01'"
        ),
    )
    coverage = table(run, "CC_TU_vs_StatsCan")
    adults = "age >= 20 AND prov IS NOT NULL AND run LIKE '2019%' GROUP BY 1"
    for column, rows in (
        ("N_geq20", "people WHERE"),
        ("N_geq20_BC", "consumers WHERE product = 'BC' AND"),
    ):
        theirs = ask(f"SELECT prov, count(DISTINCT id) FROM {rows} {adults}")
        assert_same_rows(coverage.loc[coverage[column] > 0, ["prov", column]], theirs)


def test_the_generators_dead_are_flagged_as_the_bureau_does_and_do_not_count(run, data):
    people = pd.concat(map(pd.read_parquet, data.glob("crcs_*")))
    dead = set(people.loc[people["go91"] == "Y", "tu_consumer_id"])
    sample = pd.read_parquet(run.result("tu_sample_bc"))
    flagged = set(sample.loc[sample["deceased"] == "Y", "tu_consumer_id"])
    assert flagged and flagged <= dead


def test_the_generator_makes_what_the_cleaning_must_cope_with(ask):
    kinds = ask("SELECT DISTINCT origin FROM accounts UNION SELECT status FROM accounts")
    assert set(kinds["origin"]) == {"exist", "new", "legacy", "N", "AC", "PD", "WO"}
    sizes = ask(
        "SELECT (SELECT count(*) FROM raw), (SELECT count(*) FROM amounts), "
        "(SELECT count(*) FROM usable), (SELECT count(*) FROM remaining), count(*), "
        "sum(holders = 2) FROM accounts"
    )
    assert (np.diff(sizes.iloc[0]) < 0).all()
    typical = ask("SELECT run, b FROM accounts WHERE b > 0").groupby("run")["b"].median()
    assert typical["2020-05-01"] < 0.9 * typical[:"2020-03-01"].min()


def test_every_exhibit_is_made_and_labelled_and_holds_no_person(run, ask):
    assert {step.state for step in run.steps} == {"computed"}
    assert len(list(Path(run.out, "figures").glob("*.png"))) == 18
    assert set(table(run, "tests")["sample"]) == set(SAMPLES)
    assert table(run, "transitions")["matrix"].nunique() == 13
    assert set(table(run, "verification")["verdict"]) == {"not_comparable"}
    for name in ("Table_1", "Table_2", "Table_3", "TU_vs_Nilson_num_accts"):
        assert "Synthetic" in Path(run.out, "tables", f"{name}.tex").read_text(encoding="utf-8")
    texts = [*Path(run.out, "tables").iterdir(), *Path(run.out).glob("*.*")]
    everything = " ".join(file.read_text(encoding="utf-8") for file in texts)
    people = ask("SELECT DISTINCT id FROM people WHERE id > 100000000")["id"]
    assert not [person for person in people if str(person) in everything]


def test_an_exported_sample_gives_the_same_tests_by_itself(run, cli, tmp_path):
    exported = tmp_path / "data" / "tu_sample_AB_heloc.csv"
    exported.parent.mkdir()
    assert cli("export", "ho2022", exported.stem, "--to", exported).status == 0
    alone = replikit.run(
        "ho2022", data=exported.parent, out=tmp_path / "out", workers=0, **SETTINGS
    )
    expected = table(run, "tests").query("sample == 'AB_HE'").reset_index(drop=True)
    pd.testing.assert_frame_equal(table(alone, "tests").iloc[:, :8], expected.iloc[:, :8])
    assert not Path(alone.out, "tables", "Table_1.csv").exists()


def test_any_panel_runs_and_can_have_the_unpublished_exhibits(tmp_path, home):
    panel = random_panel(3, first="2019-01", months=16)
    panel.set_axis(["id", "month", "deceased", "accounts", "balance"], axis=1).to_csv(
        tmp_path / "panel.csv.gz", index=False
    )
    run = replikit.run(
        "ho2022",
        data=tmp_path,
        out=tmp_path / "out",
        workers=0,
        inputs={"tu_sample_bc": str(tmp_path / "panel.csv.gz")},
        states={"card_breaks": [0, 250, 1000]},
        unpublished_exhibits=True,
    )
    inside, outside = (table(run, f"CC_KLD_{n}_sample") for n in ("GOF_in", "1step_out"))
    assert (inside["run_date"].max(), outside["run_date"].min()) == ("2020-01-01", "2020-02-01")
    april = [n for (month, *_), n in count_moves(panel, [0]).items() if month == 12 * 2020 + 3]
    assert table(run, "Table_1")["n"].iloc[-1] == sum(april)
    assert len(list(Path(run.out, "figures").glob("*.png"))) == 8


def test_a_new_month_is_the_only_one_cleaned_and_a_new_seed_cleans_none(data, tmp_path, home):
    def cleaned_after_adding(*months, **settings):
        for folder in (folder for month in months for folder in data.glob(f"*_{month}-01_parq")):
            shutil.copytree(folder, tmp_path / "data" / folder.name)
        # Before every window, so that nothing is drawn or plotted.
        late = {"sample_first": "2020-09", "sample_last": "2020-09", "series_last": "2020-09"}
        run = replikit.run(
            "ho2022",
            data=tmp_path / "data",
            out=tmp_path / "out",
            workers=0,
            canada=late,
            validation={"banks_figure_first": "2020-09"},
            **settings,
        )
        computed = [step.name for step in run.steps if step.state == "computed"]
        return [name for name in computed if name.startswith(("clean_month", "draw_people"))]

    assert len(cleaned_after_adding("2019-11", "2019-12", "2020-01")) == 5
    assert cleaned_after_adding("2020-02") == ["clean_month 2020-02", "draw_people 2020"]
    assert cleaned_after_adding(seed=7) == ["draw_people 2019", "draw_people 2020"]
