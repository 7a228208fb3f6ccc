import shutil
import tarfile
import zipfile
from pathlib import Path

import geopandas as gpd
import pandas as pd
import pytest
import shapely
from burlig_inputs import lookups, made_up
from layouts import made_as_checked, zipped
from matplotlib.figure import Figure
from mirror import serving

import replikit
from replikit.core.finder import Finder
from replikit.core.plan import Plan
from replikit.flows.burlig2020 import flow
from replikit.flows.runtime.commands.fetch import Fetcher
from replikit.tasks.burlig2020 import census
from replikit.tasks.burlig2020.synthetic import india
from replikit.tasks.burlig2020.synthetic.countries import CASES_PER_MIGRANT_DAY, write_countries
from replikit.tasks.burlig2020.synthetic.demo import write_demo
from replikit.tasks.burlig2020.synthetic.files import write_sheet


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
def demo_files(tmp_path_factory):
    """The demo's inputs with fewer districts."""
    write_demo(folder := tmp_path_factory.mktemp("demo"), spacing=2)
    return folder


@pytest.fixture(scope="module")
def demo(run, demo_files):
    return run(data=demo_files)


@pytest.fixture(scope="module")
def demo_2020(run, demo_files):
    return run(data=demo_files, edition=2020, min_cell=5)


@pytest.fixture(scope="module")
def fetched(run, shared_data, tmp_path_factory):
    """The publishers' own files as `replikit fetch` brings them, and other countries' cases."""
    folder = tmp_path_factory.mktemp("india")
    with tarfile.open(shared_data / "origins/burlig2020.tar.xz") as archive:
        files = {f"/{m.name}": archive.extractfile(m).read() for m in archive if m.isfile()}
    with serving(files) as mirror:
        assert not Fetcher(folder, mirror.url).fetch(flow.downloads).failed
    shutil.copy(shared_data / "burlig2020/nonindia_cases.csv.gz", folder)
    return run(data=folder)


@pytest.fixture(scope="module")
def from_cleaned(run, tmp_path_factory):
    """Some of India's units as the authors' cleaned files, and the other countries' raw files."""
    data = tmp_path_factory.mktemp("data")
    planted = write_countries(data, seed=1)
    saved = {
        "cleaned_countryreg_india_equiv_data": made_up()
        .panel.query("state in ('MAHARASHTRA', 'KERALA')")
        .rename(columns={"migrants": "mig0to5yrs_dist"}),
        "Mumbai_cleaned_case_timeseries": made_up()
        .cases.query("district == 'MUMBAI'")
        .assign(population=1e7),
    }
    (data / "Data/Generated/Final").mkdir(parents=True)
    for name, frame in saved.items():
        frame.to_stata(data / f"Data/Generated/Final/{name}.dta", convert_dates={"date": "td"})
    return run(data=data), planted


def test_the_demo_makes_every_figure_and_matches_only_the_model(demo):
    assert figures(demo) == {"1", "2a", "2b", "2c", "2de", "3", "a1", "a2", "a3", "a4"}
    compared = verdicts(demo).loc[lambda found: found != "not_comparable"].index
    assert {name for name, _ in compared} == {"Table A1", "Table A3", "Table S1", "2020 SEIR model"}


def test_the_public_files_give_the_reference_cases_and_come_near_the_paper(fetched, shared_data):
    expected = pd.read_csv(shared_data / "burlig2020/india_cases_clean.csv.gz")
    pd.testing.assert_frame_equal(table(fetched, "india_cases_clean"), expected, rtol=0, atol=6e-7)
    totals = table(fetched, "india_totals").set_index(["spec", "phase"])
    assert totals["estimate"]["main", 1] == pytest.approx(31.53, rel=0.05)
    assert totals["estimate"]["main", 2] == pytest.approx(409.83, rel=0.005)
    assert totals.loc["main", 1][["ci90_lo", "ci90_hi"]].tolist() == pytest.approx(
        [15.68, 49.75], abs=0.005
    )
    assert totals["data_note"].str.startswith("Stand-in").all()


def test_the_public_files_match_only_what_needs_no_stand_in(fetched):
    found = verdicts(fetched)
    assert found["Figure A1", "no_migrants, Phase 2"] == "match"
    assert found["Figure A1", "no_migrants, Phase 2: upper 90% bound"] == "match"
    assert found["2020 SEIR model", "predicted excess infections"] == "match"
    assert found["Table S1", "R0 in the hotspot"] == "known_difference"
    assert found["Figure A1", "main, Phase 1"] == "not_comparable"
    assert "differs" not in set(found)
    assert any("migrants are stand-ins" in remark for remark in fetched.remarks)


def test_the_public_files_give_india_and_china_and_say_what_is_skipped(fetched):
    main = table(fetched, "country_totals").query("spec == 'main'").set_index("country")
    assert main["estimate"].round(3).to_dict() == {
        "India": pytest.approx(32.71, abs=0.005),
        "China": 0.154,
    }
    assert round(main["total_migrants"]["China"]) == 2_038_005
    hotspots = table(fetched, "hotspot_intensity").set_index("country")
    assert hotspots["per_1000"][["Indonesia", "India"]].round(4).tolist() == [0.1425, 0.7661]
    assert hotspots["cases"][["South Africa", "Kenya"]].tolist() == [1893, 2804]
    reasons = {step.name: step.reason for step in fetched.steps if step.state == "skipped"}
    assert "indonesia_2010_prepped" in reasons["estimate_indonesia_release"]
    assert figures(fetched) == {"1", "2a", "2b", "2c", "2de", "3", "a1", "a3", "a4"}


def test_the_demos_tables_are_labelled_by_their_own_inputs(demo):
    assert table(demo, "india_totals")["data_note"].str.startswith("Synthetic").all()
    assert table(demo, "permutation_tests")[["phase", "draws"]].to_numpy().tolist() == [
        [1, 40],
        [2, 40],
        [3, 40],
    ]
    assert "data_note" not in table(demo, "seir_by_duration")


def test_table_a2_names_the_populations_that_were_used(fetched, from_cleaned):
    sources = table(fetched, "country_sources").set_index("country")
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


def test_the_map_layer_has_each_polygon_in_its_place(fetched):
    layer = table(fetched, "india_map")
    at_nagpur = layer[shapely.contains_xy(shapely.from_wkt(layer["wkt"]), 79.09, 21.15)]
    unit = table(fetched, "india_units").query("district == 'NAGPUR'")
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
    phase2 = made_up().panel.query("phase == 2").drop_duplicates("district")["migrants"].sum()
    assert table(record, "india_totals")["total_migrants"][1] == pytest.approx(phase2)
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
RAW_2021 += " pca-full.csv"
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
        (2021, "data-all.json pca-full.csv", "phase2_cells", "estimate_india"),
        (2021, "data-all.json india_units.csv", "clean_cases", "phase2_cells estimate_india"),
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


def test_units_with_few_depositors_are_blank_in_every_exhibit(demo_2020):
    counted = demo_2020.result("count_depositors").set_index("district")["depositors"]
    few = counted.index[counted.between(1, 4)]
    for name in ("depositors", "india_units", "panel_a", "panel_a_2011", "panel_b"):
        rows = table(demo_2020, name)
        small = rows["district"].isin(few)
        private = rows.filter(["depositors", "migrants", "map_class", "rank"])
        assert small.any() and private[small].isna().all(axis=None), name
        assert private[~small].notna().all(axis=None), name
    classes = table(demo_2020, "india_map").set_index("district")["map_class"]
    assert set(classes[few].str[:8]) == {"Withheld"}
    report = Path(demo_2020.out, "report.html").read_text("utf-8")
    figure = report.partition('id="figure-figure1a"')[2].partition("</article>")[0]
    assert "left blank (min_cell)" in figure


def test_a_region_with_few_census_records_is_blank(run, tmp_path):
    write_countries(tmp_path, seed=1)
    for file in tmp_path.glob("Data/Raw/Census/[!i]*/*"):  # all but Indonesia's
        file.unlink()
    rows = table(run(data=tmp_path, min_cell=11), "country_panels")
    assert rows["migrants"].isna().equals(rows["country"] == "Indonesia")  # ten records each
    assert rows["num_cases"].notna().all()
    assert "records" not in rows


def test_with_no_file_the_model_runs_and_the_fetch_command_is_named(run, tmp_path, cli):
    (empty := tmp_path / "empty").mkdir()
    assert {"figure1", "seir_by_duration"} <= made_as_checked("burlig2020", empty, tmp_path / "o")
    for name in ("data-all.json", "india_units.csv"):
        (empty / name).touch()
    told = cli("run", "burlig2020", "--data", empty, "--dry-run").output
    assert "census2011_district_population.csv" in told
    told = cli("check", "burlig2020", "--data", empty).output
    assert f"`replikit fetch burlig2020 {empty}` downloads" in told and "census abstract" in told


FIGURES_2020 = {
    f"figure{name}" for name in ["1a", "1b", "1c", "2a", "2b", "_s1", "_s2", "_s3", "_s4"]
}


def write_cleaned(final, record):
    """What the authors' cleaning leaves in Data/Generated/Final, made from a run's results."""
    names = {"control_cases": "num_cases_date_control", "depositors": "remittance_flows"}
    a, old, b, c = (record.result(f"measure_{n}").panel for n in ("a", "a_2011", "b", "c"))
    volume = record.result("measure_transfer_volume")
    files = {
        "covid19india_data_cleaned": record.result("clean_cases"),
        "covid19india_migrants_remittance": a.assign(
            T5m_Dremittance=a["migrants"], T5m_TSsbth_DSsremittance=b["migrants"]
        ),
        "covid19india_migrants_remittance_2011_pop": old.assign(T5m_Dremittance=old["migrants"]),
        "covid19india_migrants_census_only": c.assign(T5m_TSsbth_DScns=c["migrants"]),
    }
    for folder in ("Regression_inputs", "Shapefiles", "Transaction_volume"):
        (final / folder).mkdir(parents=True)
    for name, rows in files.items():
        rows = rows.drop(columns="migrants", errors="ignore").rename(columns=names)
        rows.to_stata(final / f"Regression_inputs/{name}.dta", convert_dates={"date": "td"})
    volume.set_axis(["date_stata", "gtv_usd_infl_millions_mumbai"], axis=1).to_stata(
        final / "Transaction_volume/daily_transaction_volume_mumbai.dta"
    )


@pytest.fixture(scope="module")
def archive_2020(demo_files, demo_2020, tmp_path_factory):
    """The whole project in the folders of the authors' README, under a top folder."""
    top = tmp_path_factory.mktemp("whole") / "download"
    raw, made = top / "BSS_COVID_migration/Data/Raw", top / "BSS_COVID_migration/Data/Generated"
    for folder in ("Banks", "Misc", "Remittances", "Shapefiles/Pincodes", "Shapefiles/Villages"):
        shutil.copytree(demo_files / "Data/Raw" / folder, raw / folder)
    for folder in ("Covid", "Census11/D1", "Census11/D11", "Shapefiles/Districts"):
        (raw / folder).mkdir(parents=True)
    reports = pd.read_csv(demo_files / india.REPORTS)
    reports.to_csv(raw / "Covid/covid19india_raw_oct1_json_to_csv.csv", index=False)
    abstract = pd.read_csv(demo_files / india.ABSTRACT)
    states = lookups().states.dropna(subset="census_codes").set_index("state")["census_codes"]
    for state, code in states.str.split(";").explode().astype(int).items():
        rows = [(f"State - {state} ({code:02})", 1, 1), ("District - Lone (01)", 9, 1)]
        if len(own := abstract[abstract["state_code"] == code]):
            rows[1:] = [(f"District - {d} (01)", n, u) for _, d, n, u in own.to_numpy()]
        cells = [[*[None] * 3, a, "Total Population", n, *[None] * 5, u] for a, n, u in rows]
        head = [["D-1"]] * (census.FIRST_ROW - 1)
        write_sheet(raw / f"Census11/D1/DS-{code:02}00-D01-MDDS.XLSX", head + cells)
    for number in (1, 11):
        name = f"DS-2700-D{number:02}-MDDS.XLSX"
        shutil.copy(demo_files / "Data/Raw/Census11" / name, raw / f"Census11/D{number}")
    write_cleaned(made / "Final", demo_2020)
    layer = gpd.read_file(demo_files / india.MAP)
    layer.to_file(made / "Final/Shapefiles/districts_flows_map.shp")
    for part in (made / "Final/Shapefiles").iterdir():
        zip_file = raw / f"Shapefiles/Districts/India_District{part.suffix}.zip"
        with zipfile.ZipFile(zip_file, "w") as archive:
            archive.write(part, f"India_District{part.suffix}")
    for name in ("Shapefiles/Districts/all.shp", "Covid/covid19india_data_cleaned.dta"):
        (made / "Intermediate" / name).parent.mkdir(parents=True)
        (made / "Intermediate" / name).write_text("not to be read")
    return top


@pytest.mark.parametrize("whole", [True, False], ids=["whole", "public"])
def test_the_authors_folders_give_every_figure(archive_2020, demo_2020, tmp_path, whole):
    data = shutil.copytree(archive_2020, tmp_path / "download")
    if not whole:
        shutil.rmtree(data / "BSS_COVID_migration/Data/Raw")
    settings = {"edition": 2020, "permutation": {"draws": 40}, "min_cell": 5}
    for form in (data, zipped(data)):
        made = made_as_checked("burlig2020", form, tmp_path / "out", **settings)
        assert FIGURES_2020 | {"seir_parameters"} <= made
        assert ("depositors" in made) == whole
        ours = pd.read_csv(tmp_path / "out/tables/india_totals.csv")["estimate"]
        assert ours.tolist() == pytest.approx(table(demo_2020, "india_totals")["estimate"].tolist())
