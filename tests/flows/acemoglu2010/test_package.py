"""The files that the authors' README names, under those names."""

import re

import numpy as np
import pandas as pd
import pyogrio
import pytest
from packages import as_downloaded, check_and_run, table

import replikit

UNITS = {
    "BR": ("BRcensus", "statebr", "munibr"),
    "MX": ("MXcensus", "statemx", "munimx"),
    "PM": ("PMcensus", "provpa", "distpa"),
    "VE": ("VEcensus", "stateve", "munive"),
    "US": ("us_pums00", "statefip", "puma"),
    "CA": ("canada_pums01", None, "provca"),
}
PLACES = pd.DataFrame({"state": np.repeat([1, 2], 6), "town": [*range(1, 7)] * 2})
PLACES["VALUE"] = np.arange(12, 0, -1)
METRES = 1000.0 * (3 + PLACES["VALUE"] ** 2)


def write_table(path, column, values):
    rows = pd.DataFrame({"VALUE": PLACES["VALUE"], "COUNT": 10, column: values})
    pyogrio.write_dataframe(rows, path, driver="ESRI Shapefile")


def write_posted(folder):
    random = np.random.default_rng(0)
    folder.mkdir(parents=True)
    for name in ("BRp", "CAP", "MXp", "PMp", "USp", "VEp", "ARp", "CR3p", "CIp", "CI3p"):
        write_table(folder / f"{name}.dbf", "SUM", 100.0 * PLACES["VALUE"])
    for code in ("BR", "MX", "PM", "US", "VE", "AR"):
        write_table(folder / f"dp{code}.dbf", "MEAN", METRES)
    months = [f"{series}MX{month}" for series in ("pre", "max", "min") for month in range(1, 13)]
    for name in ("e3MX", "s3MX", *months):
        write_table(folder / f"{name}.dbf", "MEAN", random.uniform(100, 300, 12))
    for code in ("BR", "MX", "US", "VE"):
        links = PLACES.set_axis([*UNITS[code][1:], "VALUE"], axis=1)
        links.to_csv(folder / f"{code}census3.csv", index=False)


def write_census(folder, code):
    """Income falls with the square root of the distance, and depends on nothing else."""
    name, state, town = UNITS[code]
    men = PLACES.assign(incearn=1e5 / METRES**0.5).merge(
        pd.DataFrame({"age": [25, 35] * 6}), "cross"
    )
    men = men.assign(sex=1, yrschl=9, educrec=4, edattand=311, wtper=10, perwt=10)
    men = men.rename(columns={"state": state, "town": town} if state else {"VALUE": town})
    men.filter(regex="^(?!VALUE)").to_stata(folder / f"{name}.dta", write_index=False)


@pytest.mark.parametrize("whole", [False, True])
@pytest.mark.parametrize("form", ["folder", "zip", "folder after init"])
def test_the_authors_files_give_what_their_readme_promises(tmp_path, cli, whole, form):
    package = tmp_path / "package"
    write_posted(package / "posted")
    for code in UNITS if whole else ():
        write_census(package, code)
    if "init" in form:
        cli("init", "acemoglu2010", package)
    source = as_downloaded(package, form.split()[0])
    record, made = check_and_run("acemoglu2010", source, tmp_path / "out")

    distances = table(record, "table3_distance").set_index("country")["mean_km"]
    expected = np.average(METRES / 1000, weights=PLACES["VALUE"])
    assert distances[["BR", "MX", "PM", "US", "VE", "AR"]].tolist() == pytest.approx([expected] * 6)
    assert table(record, "units").query("country == 'MX'")["temperature"].between(10, 30).all()
    if not whole:
        assert made == {"table3_distance", "units"}
        return
    assert made >= {"table1", "table2", "table3_regressions"}
    assert set(table(record, "table1")["row"]) > set(UNITS)
    fits = table(record, "table3_regressions").query("spec == 'baseline'").set_index("country")
    assert fits["coef"].to_dict() == pytest.approx(dict.fromkeys(["BR", "MX", "VE", "US"], -0.5))
    remarks = " ".join(record.remarks)
    assert "key of PM's ready tables" in remarks and "stay in local currency" in remarks
    assert "No population by unit is known for PM" in remarks


@pytest.mark.parametrize(
    ("setting", "header", "message"),
    [
        ('tables.population = "MXp.dbf"', None, "another number of columns"),
        ("", "a,b,c", "It has: a, b, c"),
    ],
)
def test_check_refuses_the_tables_that_run_could_not_link(tmp_path, cli, setting, header, message):
    write_census(tmp_path, "MX")
    write_table(tmp_path / "MXp.dbf", "SUM", 100.0)
    cli("init", "acemoglu2010", tmp_path)
    file = tmp_path / "replikit.toml"
    text = file.read_text("utf-8").replace('name = "Mexico"', setting)
    file.write_text(text, "utf-8")
    if header:
        (tmp_path / "MXcensus3.csv").write_text(f"{header}\n1,1,1\n")
    for command in (["check"], ["run", "--workers", 0, "--out", tmp_path / "out"]):
        result = cli(*command, "acemoglu2010", "--data", tmp_path)
        assert result.status == 2 and message in result.output


def test_a_lone_mans_income_is_in_no_output(tmp_path):
    """He is alone in his cell of schooling, and in country B."""
    men = pd.DataFrame({"town": 1, "age": 20, "school": [0] * 12 + [13], "pay": range(100, 113)})
    men.loc[12, "pay"] = 77777
    men.to_csv(tmp_path / "A.csv", index=False)
    men[12:].assign(age=70).to_csv(tmp_path / "B.csv", index=False)
    columns = {"unit": "town", "age": "age", "school": "school", "income": {"pay": 1}}
    countries = {c: {"persons": {"file": str(tmp_path / f"{c}.csv"), **columns}} for c in "AB"}
    out = tmp_path / "out"
    record = replikit.run("acemoglu2010", data=tmp_path, out=out, workers=0, countries=countries)
    terms = table(record, "mincer").set_index("term")["value"]
    assert terms.isna().to_dict() == {"constant": False, "cell_40": True, "r2": False}
    assert record.result("apply_reference_cell.coefficients")["value"].notna().all()
    first = table(record, "table1")
    assert first["mean"].isna().equals(first["row"] == "B")
    for file in (*out.glob("tables/*"), out / "report.html"):
        assert not re.search(r"\b77,?777\b", file.read_text("utf-8"))
    assert "everyone there counts as a man" in " ".join(record.remarks)
