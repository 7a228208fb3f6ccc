"""A study whose one small cell must reach no output, though its estimates use it."""

import json
import tomllib
from pathlib import Path

import pandas as pd
import pytest
from prefect_api import PrefectApi

import replikit

STUDY = """
from pathlib import Path

import pandas as pd
import replikit

@replikit.step
def by_town(file):
    return pd.read_csv(file).groupby("town")["wage"].agg(n="size", mean="mean").reset_index()

@replikit.step
def overall(towns):
    return pd.DataFrame({"total": [(towns["n"] * towns["mean"]).sum()]})

@replikit.step
def lay_out(towns):
    return replikit.PrintedTable([["", "Mean"]], [[t, str(m)] for t, _, m in towns.to_numpy()])

@replikit.step
def cells(towns):
    return pd.DataFrame({"exhibit": "Table 1", "cell": towns["town"], "ours": towns["mean"]})

def wire(plan, settings):
    towns = plan.step(by_town, file=plan.input("wages", "wages.csv"))
    plan.table("short", towns, "Towns", count="n", headline=True)
    shown = plan.blank("towns", towns, "n")
    plan.table("towns", shown, "Table 1. Towns", printed=plan.step(lay_out, towns=shown))
    plan.table("overall", plan.step(overall, towns=towns), "All")
    plan.compare(plan.step(cells, towns=shown), "Table 1")

flow = replikit.Flow("wages", "Wages", wire, published=Path(__file__).with_name("published.csv"))
"""


@pytest.fixture
def run(tmp_path, home):
    (tmp_path / "study.py").write_text(STUDY)
    published = "exhibit,cell,published,source\nTable 1,a,15,p. 1\nTable 1,b,40,p. 1\n"
    (tmp_path / "published.csv").write_text(published)

    def with_lone_wage(wage, **settings):
        (tmp_path / "wages.csv").write_text(f"town,wage\na,10\na,20\nb,{wage}\n")
        return replikit.run(tmp_path / "study.py", out=tmp_path / "out", workers=0, **settings)

    return with_lone_wage


def test_a_lone_wage_is_in_no_output_but_is_estimated_on_and_exported(run, cli, tmp_path):
    first, second = run(7654321.25), run(8765432.25)
    texts = {f.name: f.read_text("utf-8") for f in Path(second.out).rglob("*") if f.is_file()}
    moved = cli("diff", first.run_id, second.run_id, "--table", "towns").output
    assert "no cell moved" in moved
    assert [name for name, text in texts.items() if "8765432" in text.replace(",", "")] == []
    for name in ("towns.tex", "report.html", "run.json"):
        assert "1 row rests on fewer than 2 persons or accounts" in texts[name]
    assert texts["short.csv"] == "town,n,mean\na,2,15.0\nb,,\n"
    assert texts["overall.csv"] == "total\n8765462.25\n"
    verdicts = pd.read_csv(Path(second.out, "tables/verification.csv"))
    assert verdicts["verdict"].tolist() == ["match", "not_comparable"]
    assert "min_cell" in verdicts["note"][1]
    assert cli("export", "wages", "by_town", "--to", tmp_path / "all.csv").status == 0
    assert "8765432.25" in (tmp_path / "all.csv").read_text()


def test_the_prefect_ui_shows_the_blanked_table(
    run, cli, cluster_options, shared_services, tmp_path
):
    run(40)
    (tmp_path / "wages.csv").write_text("town,wage\na,10\na,20\nb,8765\n")
    assert cli("run", tmp_path / "study.py", "--out", tmp_path / "ui", *cluster_options).status == 0
    api = PrefectApi(shared_services.api_url)
    flow_run = api.flow_run_named(json.loads((tmp_path / "ui/run.json").read_bytes())["run_id"])
    shown = {found["key"]: found["data"] for found in api.within("artifacts", flow_run)}
    assert "| a | 2 | 15 |" in shown["wages-results"] and "8765" not in shown["wages-results"]


def test_another_min_cell_estimates_nothing_again(run):
    run(40)
    record = run(40, min_cell=1)
    assert {"by_town", "overall"} <= {step.name for step in record.steps if step.state == "cached"}
    assert record.verification["match"] == 2


def test_init_sets_the_usual_threshold(cli, home, tmp_path):
    cli("init", "acemoglu2010", tmp_path)
    assert tomllib.loads((tmp_path / "replikit.toml").read_text("utf-8"))["min_cell"] == 5
