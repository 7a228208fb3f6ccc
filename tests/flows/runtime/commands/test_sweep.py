"""Sweeps of small studies. The answer is that of a separate run, or of plain arithmetic."""

import json
import shlex
from html import unescape
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import replikit
from replikit.flows.runtime.commands.sweep.variants import parse_vary
from replikit.flows.runtime.registry import find_flow
from replikit.flows.runtime.request import Request, Variation

STUDY = """
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd
from pydantic import model_validator

import replikit
from replikit import assumed, each, step


class Settings(replikit.FlowSettings):
    centre: Literal["mean", "median"] = assumed("mean", fitted=True)
    shift: float = assumed(0.0, alternatives=[3.5, 9])
    ordered: bool = assumed(True)
    column: str = assumed("y")
    wave: str = "a"
    lowest: float = -100

    @model_validator(mode="after")
    def _fit(self):
        if self.centre == "median" and self.shift == 9:
            raise ValueError("a median takes no shift of 9")
        return self


@step
def read(file, ordered):
    table = pd.read_csv(file)
    return table.sort_values("y", ignore_index=True) if ordered else table


@step
def centre_of(table, group, centre, shift, lowest):
    if shift == 13 and not Path("MENDED").exists():
        raise RuntimeError("unlucky")
    values = table.y[(table.group == group) & (table.y > lowest)] - shift
    se = values.std() / np.sqrt(len(values))
    return {"group": group, "estimate": values.agg(centre), "se": se, "n": len(values)}


@step
def stack(rows):
    return pd.DataFrame(rows)


@step
def cells(table):
    return pd.DataFrame({"exhibit": "Table 1", "cell": table.group, "ours": table.estimate})


@step
def unneeded(table):
    return table


def wire(plan, settings):
    file = plan.input("wave", f"{settings.wave}.csv")
    table = plan.step(read, file=file, ordered=settings.ordered)
    rows = plan.step(
        centre_of, table=table, group=each({g: g for g in ("big", "pair")}),
        centre=settings.centre, shift=settings.shift, lowest=settings.lowest,
    )
    shown = plan.blank("centres", plan.step(stack, rows=rows), "n")
    plan.table("centres", shown, "Centres", headline=True)
    plan.table("other", plan.step(unneeded, table=shown), "Other")
    plan.compare(plan.step(cells, table=shown), "Table 1")


flow = replikit.Flow("tiny", "Tiny", wire, Settings, published=Path(__file__).with_name("p.csv"))
"""
BIG = np.array([1.0, 2, 3, 4, 10])


@pytest.fixture(autouse=True)
def quick_curves(monkeypatch, request):
    """Laying out and saving in full would take most of each test."""
    if "cluster_options" not in request.fixturenames:
        monkeypatch.setattr(
            "matplotlib.figure.Figure.savefig",
            lambda _, file, **options: file.write(bytes(24) + str(options["metadata"]).encode()),
        )


@pytest.fixture
def tiny(tmp_path, home, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "study.py").write_text(STUDY.replace("MENDED", (tmp_path / "mended").as_posix()))
    (tmp_path / "p.csv").write_text("exhibit,cell,published\nTable 1,big,4.0\n")
    wave = pd.DataFrame({"group": ["big"] * 5 + ["pair"] * 2, "y": [*BIG, 7001.25, 7003.25]})
    wave.to_csv("a.csv", index=False)
    wave.assign(y=2 * wave.y).to_csv("b.csv", index=False)
    return tmp_path / "study.py"


def table(name="sweep", out="results/tiny-sweep"):
    return pd.read_csv(f"{out}/tables/{name}.csv")


def big(out="results/tiny-sweep"):
    return table(out=out).query("exhibit == 'Table 1' and cell == 'big'").set_index("changes")


def record(out="results/tiny-sweep"):
    return json.loads(Path(out, "run.json").read_bytes())


def computed(out="results/tiny-sweep"):
    return [step for step in record(out)["steps"] if step["state"] == "computed"]


def report(tiny):
    return unescape((tiny.parent / "results/tiny-sweep/report.html").read_text("utf-8"))


def test_each_value_is_that_of_a_separate_run(tiny, cli, monkeypatch):
    ran = cli("sweep", tiny, "--workers", 0)
    assert ran.status == 0, ran.output
    swept = table()
    assert list(swept)[:6] == ["variant", "changes", "exhibit", "cell", "baseline", "ours"]
    assert list(big().index) == ["centre=median", "shift=3.5", "shift=9", "ordered=false"]
    assert set(big().baseline) == {4.0}
    # 4.0 ± 1.58 is significant. Less 3.5 it is not, and less 9 it is negative; the median is 3.
    sentence = "In 3 of 4 variants, a headline estimate changed its sign or its significance at 5%"
    assert f"{sentence} (the sign in 1, the significance in 2)." in ran.output
    assert sentence in report(tiny)
    ranked = table("sweep_assumptions").set_index("setting")
    assert list(ranked.moves.items()) == [
        *(("shift", "estimates"), ("centre", "estimates")),
        *(("ordered", "nothing"), ("column", "not varied")),
    ]
    assert ranked.shift_se["centre"] == pytest.approx(1 / (BIG.std(ddof=1) / 5**0.5))
    assert list(table("sweep_matches").query("matches").variant) == [0, 4]
    assert "Chosen that way here: <code>centre</code>" in report(tiny)
    assert table("sweep_estimates").published[0] == 4.0

    steps = computed()
    assert len({step["key"] for step in steps}) == len(steps)
    assert not any(s["step"].startswith(("unneeded", "stack [ordered")) for s in steps)
    assert cli("sweep", tiny, "--workers", 0).status == 0
    assert computed() == []
    assert table().equals(swept)

    monkeypatch.setenv("REPLIKIT_HOME", str(tiny.parent / "other home"))
    for changes, rows in swept.groupby("changes"):
        assert cli("run", tiny, "--set", changes, "--out", "one", "--workers", 0).status == 0
        alone = table("centres", "one").set_index("group").stack()
        ours = rows[rows.exhibit == "centres"].set_index("cell").ours
        assert ours.to_dict() == {f"{row}: {name}": value for (row, name), value in alone.items()}


def test_a_grid_goes_on_past_invalid_and_failed_variants_and_resumes(tiny, cli):
    ran = cli("sweep", tiny, "--vary", "shift=0,9,13", "--vary", "centre", "--grid", "--workers", 0)
    assert ran.status == 1
    assert "a median takes no shift of 9" in ran.output
    assert "unlucky" in ran.output
    assert dict(table("sweep_variants")[1:][["changes", "state"]].to_numpy()) == {
        "centre=median": "completed",
        "shift=9": "completed",
        "shift=9; centre=median": "invalid",
        "shift=13": "failed",
        "shift=13; centre=median": "failed",
    }
    assert list(big().ours.fillna(0)) == [3, -5, 0, 0, 0]
    assert "3 of the variants did not give every headline estimate" in report(tiny)

    (tiny.parent / "mended").touch()
    assert cli("resume").status == 0
    assert list(big().ours.fillna(0)) == [3, -5, 0, -9, -10]
    assert all("shift=13" in s["name"] or "curve" in s["name"] for s in computed())
    assert "Nothing to resume" in cli("resume").output


def test_a_variant_may_read_another_input_or_lack_it(tiny, cli):
    replikit.mark_files(tiny.parent, replikit.Provenance.SYNTHETIC, "b.csv")
    assert (
        cli("sweep", tiny, "--vary", "wave=b,c", "--set", "min_cell=3", "--workers", 0).status == 0
    )
    assert big().ours["wave=b"] == 8
    assert big().data_note["wave=b"] == "Synthetic data: wave."
    assert "c.csv" in big().note["wave=c"]
    assert "Some of the estimates come from synthetic data." in record()["finding"]
    assert table("sweep_matches").empty  # a made-up 8 is no evidence against the published 4
    files = [file for file in (tiny.parent / "results").rglob("*") if file.is_file()]
    assert all(b"Synthetic" in file.read_bytes() for file in files if file.suffix == ".png")
    # The pair's mean, which rests on two persons
    assert not any(b"7002.2" in f.read_bytes() or b"14004.5" in f.read_bytes() for f in files)
    assert table().query("cell == 'pair'").ours.isna().all()


SETTING_STATE = {
    "a global": ("SHIFT = 0", "global SHIFT\n    SHIFT = settings.shift", "SHIFT"),
    "set only sometimes": ("S = {'k': 0}", "if settings.shift == 3.5: S['k'] = 3.5", "S['k']"),
    "a list that grows": ("S = []", "S.append(settings.shift)", "sum(S)"),
    "a class": ("class S:\n    k = 0", "S.k += settings.shift", "S.k"),
    "a file": ("", "Path('k.txt').write_text(str(settings.shift))", "Path('k.txt').read_text()"),
    "a variable": ("import os", "os.environ['K_S'] = str(settings.shift)", "os.environ['K_S']"),
}


@pytest.mark.parametrize("as_object", [False, True])
@pytest.mark.parametrize("kind", SETTING_STATE)
def test_a_wire_that_changes_module_state_gives_each_variant_its_own(tiny, kind, as_object):
    top, setting, reading = SETTING_STATE[kind]
    text = tiny.read_text().replace("class Settings(", f"{top}\n\n\nclass Settings(")
    text = text.replace("def wire(plan, settings):", f"def wire(plan, settings):\n    {setting}")
    text = text.replace("] - shift", f"] - float({reading})")
    tiny.write_text(text.replace("shift=settings.shift", "shift=0"))
    study = find_flow(str(tiny)) if as_object else tiny
    replikit.sweep(study, tiny.parent, vary={"shift": [3.5, 2]}, workers=0)
    assert list(big().baseline) == [4, 4]
    assert list(big().ours) == [0.5, 4 if kind == "set only sometimes" else 2]


def test_a_wire_that_writes_its_input_is_refused(tiny):
    writing = "\n    Path('a.csv').write_text(f'group,y\\nbig,{settings.shift}')"
    tiny.write_text(tiny.read_text().replace("(plan, settings):", f"(plan, settings):{writing}"))
    with pytest.raises(replikit.InputError, match=r"a\.csv changed between"):
        replikit.sweep(tiny, workers=0)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--vary shfit=1,2", "Did you mean 'shift'?"),
        ("--vary centre=mean,mode", "cannot be 'mode'"),
        ("--vary shift=1,,2", "--vary takes KEY=A,B"),
        ("--vary column", "no alternatives of its own"),
        ("--vary shift=0,0.0", "only the values that the baseline has"),
        ("--vary retries=1,2", "changes no result"),
        ("--vary inputs.wave=nowhere.csv", "does not exist"),
        ("--force unneeded", "no step 'unneeded'"),
        ("--grid --vary ordered --vary shift=" + ",".join(map(str, range(129))), "258 comb"),
    ],
)
def test_mistakes_are_refused_before_any_work(tiny, cli, options, message):
    ran = cli("sweep", tiny, *options.split(), "--workers", 0)
    assert (ran.status, message in ran.output) == (2, True), ran.output
    assert not (tiny.parent / "results").exists()


def test_a_dry_run_names_the_steps_of_each_variant(tiny, cli):
    assert cli("run", tiny, "--workers", 0).status == 0
    lines = [" ".join(x.split()) for x in cli("sweep", tiny, "--dry-run").output.splitlines()]
    assert "0 baseline nothing" in lines
    assert "2 shift=3.5 4 steps: centre_of, stack, blank_centres, cells" in lines
    assert "Not varied: column" in lines
    assert lines[-1].startswith("4 variants")
    assert not (tiny.parent / "results/tiny-sweep").exists()


def test_a_sweep_leaves_the_flows_own_run_alone(tiny, cli):
    assert cli("run", tiny, "--set", "shift=1", "--workers", 0).status == 0
    first = replikit.sweep(tiny, vary="lowest=1", workers=0)
    second = replikit.sweep(tiny, vary={"lowest": [1]}, shift=2, force="read", workers=0)
    assert [step.name for step in second.steps if step.reason == "forced"] == ["read"]
    assert cli("gc").status == cli("export", tiny, "unneeded", "--to", "t.csv").status == 0
    assert pd.read_csv("t.csv").estimate[0] == table("centres", "results/tiny").estimate[0] == 3
    assert "4.75" in cli("diff", first.run_id, second.run_id).output


def test_an_interrupted_sweep_writes_what_has_ended(tiny, cli):
    tiny.write_text(tiny.read_text().replace('RuntimeError("unlucky")', "KeyboardInterrupt"))
    assert cli("sweep", tiny, "--vary", "shift=13", "--workers", 0).status == 1
    assert record()["state"] == "interrupted"
    assert table("sweep_variants").state[1] == "unfinished"
    (tiny.parent / "mended").touch()
    assert cli("resume").status == 0
    assert big().ours["shift=13"] == -9


def test_a_sweep_on_a_cluster_is_one_flow_run(tiny, cli, cluster_options, shared_services):
    import httpx

    ran = cli("sweep", tiny, "--vary", "ordered", "--vary", "shift=9", *cluster_options)
    assert ran.status == 0, ran.output
    assert big().ours.to_dict() == {"ordered=false": 4, "shift=9": -5}
    named = {"flow_runs": {"name": {"any_": [record()["run_id"]]}}}
    [flow_run] = httpx.post(f"{shared_services.api_url}/flow_runs/filter", json=named).json()
    assert flow_run["state"]["message"].startswith("In 1 of 2 variants")
    tasks = httpx.post(f"{shared_services.api_url}/task_runs/filter", json=named).json()
    assert sorted(task["name"] for task in tasks) == sorted(step["name"] for step in computed())
    assert len(list((tiny.parent / "results/tiny-sweep/figures").glob("curve_*.png"))) == 2


def test_values_survive_the_command_that_repeats_the_sweep():
    vary = {
        "a": [[1, 2], []],
        "b": ["x,y", "1", "it's", "", None, 1.5, True],
        "c": [],
        "d": [{"k": 1}],
    }
    words = shlex.split(Request("f", sweep=Variation(vary)).command({}))
    assert parse_vary(words[4::2]) == vary


def test_the_mongolia_tables_match_only_under_the_fitted_trim(shared_data, tmp_path):
    swept = replikit.sweep(
        "attanasio2015",
        shared_data / "attanasio2015",
        tmp_path,
        vary="balance.trim_on_all_arms",
        stepdown={"draws": 100, "chunk_size": 100},
        workers=0,
    )
    assert swept.finding.startswith("In 0 of 1 variant,")
    matches = table("sweep_matches", tmp_path)
    assert "Table 1" in set(matches[matches.matches & (matches.variant == 0)].exhibit)
    estimates = table("sweep_estimates", tmp_path)
    assert len(estimates) == 10
    assert np.allclose(estimates.estimate, estimates.published, atol=5e-4)
