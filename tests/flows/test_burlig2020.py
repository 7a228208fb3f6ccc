from pathlib import Path

import pandas as pd
import pytest
import shapely
from burlig_inputs import india_cases, india_panel
from matplotlib.figure import Figure

import replikit
from replikit.core.finder import Finder
from replikit.core.plan import Plan
from replikit.flows.burlig2020 import flow
from replikit.tasks.burlig2020.synthetic.countries import CASES_PER_MIGRANT_DAY, write_countries


def save_thumbnail(figure, file, *, format, **_):
    """Draws each figure once and small: laying out and saving in full takes most of a run."""
    if format == "png":
        figure.set_layout_engine("none")
        figure.canvas.print_figure(file, format="png", dpi=40)


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    def run_flow(**settings):
        out = tmp_path_factory.mktemp("out")
        return replikit.run("burlig2020", out=out, workers=0, permutation={"draws": 40}, **settings)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Figure, "savefig", save_thumbnail)
        patch.setenv("REPLIKIT_HOME", str(tmp_path_factory.mktemp("home")))  # for the thumbnails
        yield run_flow


def table(record, name):
    return pd.read_csv(Path(record.out) / "tables" / f"{name}.csv")


def figures(record):
    return {
        file.stem.removeprefix("figure").lstrip("_")
        for file in Path(record.out).glob("figures/*.png")
    }


def verdicts(record):
    return table(record, "verification").set_index(["exhibit", "cell"])["verdict"]


@pytest.fixture(scope="module")
def demo(run):
    return run()


@pytest.fixture(scope="module")
def demo_2020(run):
    return run(edition=2020)


@pytest.fixture(scope="module")
def from_cleaned(run, tmp_path_factory):
    """Some of India's units as the authors' cleaned files, and the other countries' raw files."""
    data = tmp_path_factory.mktemp("data")
    planted = write_countries(data, seed=1)
    saved = {
        "cleaned_countryreg_india_equiv_data": india_panel()
        .query("state in ('MAHARASHTRA', 'KERALA')")
        .rename(columns={"migrants": "mig0to5yrs_dist"}),
        "Mumbai_cleaned_case_timeseries": india_cases()
        .query("district == 'MUMBAI'")
        .assign(population=1e7),
    }
    (data / "Data/Generated/Final").mkdir(parents=True)
    for name, frame in saved.items():
        frame.to_stata(data / f"Data/Generated/Final/{name}.dta", convert_dates={"date": "td"})
    return run(data=data), planted


def test_the_demo_matches_only_what_needs_no_stand_in(demo):
    found = verdicts(demo)
    assert found["Figure A1", "no_migrants, Phase 2"] == "match"
    assert found["Figure A1", "no_migrants, Phase 2: upper 90% bound"] == "match"
    assert found["2020 SEIR model", "predicted excess infections"] == "match"
    assert found["Table S1", "R0 in the hotspot"] == "known_difference"
    assert found["Figure A1", "main, Phase 1"] == "not_comparable"
    assert "differs" not in set(found)
    assert "Phase 1 does not match the paper" in (Path(demo.out) / "run.json").read_text(
        encoding="utf-8"
    )


def test_the_demo_gives_india_and_china_and_says_what_it_skipped(demo):
    main = table(demo, "country_totals").query("spec == 'main'").set_index("country")
    assert main["estimate"].round(3).to_dict() == {"India": 21.029, "China": 0.154}
    assert round(main["total_migrants"]["China"]) == 2_038_005
    hotspots = table(demo, "hotspot_intensity").set_index("country")
    assert hotspots["per_1000"][["Indonesia", "India"]].round(4).tolist() == [0.1425, 0.7661]
    assert hotspots["cases"][["South Africa", "Kenya"]].tolist() == [1893, 2804]
    reasons = {step.name: step.reason for step in demo.steps if step.state == "skipped"}
    assert "indonesia_2010_prepped" in reasons["estimate_indonesia_release"]
    assert figures(demo) == {"1", "2a", "2b", "2c", "2de", "3", "a1", "a3", "a4"}


def test_the_demos_tables_are_labelled_by_their_own_inputs(demo):
    assert table(demo, "india_totals")["data_note"].str.startswith("Stand-in").all()
    assert table(demo, "permutation_tests")[["phase", "draws"]].to_numpy().tolist() == [
        [1, 40],
        [2, 40],
        [3, 40],
    ]
    assert "data_note" not in table(demo, "seir_by_duration")


def test_table_a2_names_the_populations_that_were_used(demo, from_cleaned):
    sources = table(demo, "country_sources").set_index("country")
    assert sources["population"]["China"] == "the case file's population column"
    assert (
        sources["population"]["India"]
        == "a stand-in table of districts; the SEIR setting for Mumbai"
    )
    assert sources["population"]["Philippines"] == "none"
    assert sources["cases"]["China"] == "a stand-in series"
    people = table(from_cleaned[0], "country_sources").set_index("country")["population"]
    assert people.pop("India") == "the authors' cleaned file"
    assert set(people) == {"WorldPop 2020"}


def test_the_other_countries_cleaned_cases_hold_the_hotspots(from_cleaned):
    record, planted = from_cleaned
    cases = table(record, "country_cases_clean")
    assert set(cases.groupby(["country", "unit"]).size()) == {61}
    hotspots = cases[cases["hotspot"]].drop_duplicates(["country", "unit"])
    assert hotspots.groupby("country")["population"].sum().to_dict() == pytest.approx(
        planted[planted["hotspot"]].groupby("country")["population"].sum().to_dict()
    )


def test_the_map_layer_has_each_polygon_in_its_place(demo):
    layer = table(demo, "india_map")
    at_nagpur = layer[shapely.contains_xy(shapely.from_wkt(layer["wkt"]), 79.09, 21.15)]
    unit = table(demo, "india_units").query("district == 'NAGPUR'")
    columns = ["district", "map_class", "rank"]
    assert at_nagpur[columns].to_numpy().tolist() == unit[columns].to_numpy().tolist()


def test_the_2020_demo_makes_ten_runs_labelled_synthetic(demo_2020):
    totals = table(demo_2020, "india_totals")
    assert len(totals) == 10
    assert (totals["se"] > 0).all()
    assert totals["data_note"].str.startswith("Synthetic").all()
    assert figures(demo_2020) == {"1a", "1b", "1c", "2a", "2b", "s1", "s2", "s3", "s4"}
    found = verdicts(demo_2020)
    assert found["2020 Figure 2B", "excess cases"] == "not_comparable"
    assert "differs" not in set(found)


def test_no_depositor_reaches_the_output(demo_2020):
    for file in Path(demo_2020.out).rglob("*"):
        if file.suffix in (".csv", ".json", ".md", ".tex"):
            assert b"not-in-mumbai-1" not in file.read_bytes(), file.name
    assert "depositorid" not in {
        name for f in Path(demo_2020.out).glob("tables/*.csv") for name in pd.read_csv(f, nrows=0)
    }


def test_every_published_cell_has_a_step_that_gives_it(demo, demo_2020, from_cleaned):
    ours = [
        table(r, "verification").set_index(["exhibit", "cell"])["ours"]
        for r in (demo, demo_2020, from_cleaned[0])
    ]
    assert pd.concat(ours, axis=1).notna().any(axis=1).all()


def test_other_migrant_counts_in_the_cleaned_files_differ_from_the_paper(from_cleaned):
    record, _ = from_cleaned
    assert verdicts(record)["Figure A1", "main, Phase 1"] == "differs"
    assert table(record, "india_totals")["total_migrants"][1] == pytest.approx(50_230)
    assert table(record, "hotspot_intensity").set_index("country")["population"]["India"] == 1e7


def test_the_other_countries_planted_migrants_and_effect_are_recovered(from_cleaned):
    record, planted = from_cleaned
    totals = (
        table(record, "country_totals")
        .query("spec == 'main' and country != 'India'")
        .set_index("country")
    )
    expected = planted[~planted["hotspot"]].groupby("country")["migrants"].sum()
    assert totals["total_migrants"].to_dict() == pytest.approx(expected.to_dict())
    assert totals["estimate"].tolist() == pytest.approx([31_000 * CASES_PER_MIGRANT_DAY] * 5)
    people = table(record, "hotspot_intensity").set_index("country")["population"].drop("India")
    assert people.to_dict() == pytest.approx(
        planted[planted["hotspot"]].groupby("country")["population"].sum().to_dict()
    )
    assert "a2" in figures(record)


RAW_2021 = "data-all.json Districts/a.zip DS-2700-D02-MDDS.XLSX ind_ppp_2020_constrained.tif"
STAND_INS = "standin_state_migrants.csv india_units.csv"
CLEANED_2021 = "cleaned_countryreg_india_equiv_data.dta"
CLEANED_PANELS = "cleaned_non_india_covid_data_migrants.dta"
CLEANED_REGIONS = "cleaned_non_india_covid_data.dta"
CHINA = "chn_admbnda_adm1_ocha_2020.shp chn_ppp_2020_constrained.tif"


@pytest.mark.parametrize(
    ("edition", "files", "used", "unused"),
    [
        (
            2021,
            f"{RAW_2021} {STAND_INS} {CLEANED_2021}",
            "count_recent_migrants count_population",
            "read_cleaned_panel read_state_counts phase2_cells",
        ),
        (
            2021,
            f"data-all.json {STAND_INS} {CLEANED_2021}",
            "read_cleaned_panel estimate_india",
            "read_state_counts",
        ),
        (2021, "data-all.json", "phase2_cells", "estimate_india"),
        (
            2021,
            f"main.csv {CLEANED_PANELS} {CLEANED_REGIONS}",
            "read_cleaned_china read_cleaned_regions_china",
            "clean_china",
        ),
        (
            2021,
            f"main.csv {CHINA} {CLEANED_PANELS} {CLEANED_REGIONS}",
            "share_out_hubei read_cleaned_regions_kenya",
            "read_cleaned_china read_cleaned_regions_china",
        ),
        (2021, f"main.csv {CLEANED_PANELS}", "read_cleaned_china measure_hotspot_china", ""),
        (2021, f"nonindia_cases.csv {CHINA} {CLEANED_REGIONS}", "read_cleaned_regions_china", ""),
        (
            2021,
            f"data-all.json {CLEANED_2021} Mumbai_cleaned_case_timeseries.dta",
            "read_cleaned_mumbai",
            "",
        ),
        (
            2021,
            "cleaned_non_india_covid_data_migrants.dta nonindia_cases.csv",
            "read_cleaned_china",
            "share_out_hubei",
        ),
        (
            2020,
            "covid19india_migrants_remittance.dta districts_flows_map.shp",
            "estimate_measure_b draw_figure1a",
            "estimate_measure_c",
        ),
    ],
)
def test_raw_files_come_before_cleaned_ones_and_those_before_stand_ins(
    tmp_path, edition, files, used, unused
):
    for name in files.split():
        (tmp_path / "any" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "any" / name).touch()
    settings = flow.settings(edition=edition)
    plan = Plan(tmp_path.as_posix(), settings, Finder())
    flow.wire(plan, settings)
    runnable = {name for name, step in plan.steps.items() if step.absence is None}
    assert set(used.split()) <= runnable
    assert not set(unused.split()) & runnable
    assert not plan.remarks
