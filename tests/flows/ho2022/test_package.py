"""The Data folder of the authors' README, and the small cells of what is made from it."""

import shutil

import pandas as pd
import pytest
from packages import as_downloaded, check_and_run, table
from panel_loops import count_moves, random_panel

import replikit
from replikit.flows.runtime.commands.check import check_inputs
from replikit.flows.runtime.request import Request
from replikit.tasks.ho2022.synthetic.bureau import write_bureau

STUDY = {"training_first": "2019-03", "training_last": "2020-02", "event_first": "2020-03"}
SETTINGS = {
    **{f"{study}.{key}": month for study in ("canada", "alberta") for key, month in STUDY.items()},
    "alberta.event_last": "2020-04",
    "alberta.figure_months": ["2020-04"],
    **{f"states.{product}_breaks": [0, 250, 1000] for product in ("card", "heloc")},
}
SERIES = (
    "Run_Date,bal_avg,bal_sd,bal_p25,bal_p50,bal_p75\n2017-01-01,9,4,2,5,9\n2017-02-01,8,4,2,5,9"
)
TOTALS = {
    **dict.fromkeys(("tu_BC_time", "tu_agg_heloc", "tu_agg_AB_bc", "tu_agg_AB_heloc"), SERIES),
    "TU_vs_BoC_num_accts": "year,num_accts,tot_bal,tot_active_bal\n2018,50,900,800",
    "TU_vs_BoC_totals": "Date,MCP,tot_bal_all,tot_bal_bank\n31/01/2017,80,95,79",
    "CC_TU_vs_StatsCan": "region,N_geq20_BC,geq20\nNS,40,80\nPE,10,20\nON,900,1000",
}


@pytest.mark.parametrize("form", ["folder", "zip"])
@pytest.mark.parametrize("whole", [False, True])
def test_the_authors_folder_gives_what_its_readme_promises(tmp_path, whole, form):
    data = tmp_path / "package" / "Data"
    data.mkdir(parents=True)
    for name, text in TOTALS.items():
        (data / f"{name}.csv").write_text(text + "\n")
    cards = random_panel(3, first="2019-01", months=16).drop(columns="deceased")
    helocs = cards.rename(columns={"N_bc": "N_he", "bc_bal": "he_bal"})
    samples = {"bc": cards, "AB_bc": cards, "he": helocs, "AB_heloc": helocs}
    for stem, panel in samples.items() if whole else ():
        panel.assign(prov="AB", homeowner="N").to_csv(data / f"tu_sample_{stem}.csv", index=False)
    source = as_downloaded(data.parent, form)
    record, made = check_and_run("ho2022", source, tmp_path / "out", **SETTINGS)

    numbers = {e.title.partition(". ")[0] for e in record.exhibits if e.name in made}
    promised = {"Figure 1", "Figure 8", "Figure A1.1", "Figure A1.2", "Table A1"}
    from_samples = {"Table 1", "Table 2", "Table 3", *(f"Figure {n}" for n in "2345679")}
    assert numbers & (promised | from_samples) == promised | (from_samples if whole else set())
    assert {"CC_time_series", "HE_time_series"} <= made
    warnings = " ".join(text for step in record.steps for text in step.warnings)
    assert warnings.count("taken to be living") == 4 * whole
    assert "shows the card holders alone" in warnings


def test_a_state_of_one_person_is_blank_but_is_in_the_test_statistic(tmp_path):
    panel = random_panel(3, first="2019-01", months=16)
    lone = pd.DataFrame({"Run_Date": sorted(set(panel["Run_Date"])), "tu_consumer_id": 99999})
    panel = pd.concat([panel, lone.assign(deceased="N", N_bc=1, bc_bal=2e6)])
    panel.to_csv(tmp_path / "tu_sample_bc.csv", index=False)
    settings = SETTINGS | {"states.card_breaks": [250, 1e6]}
    record = replikit.run("ho2022", data=tmp_path, out=tmp_path / "out", workers=0, **settings)

    for name, value in (("shares", "share"), ("deviations", "deviation_pct")):
        found = table(record, name)
        assert found[value].isna().equals(found["state"] == 2)
    fixed = table(record, "transitions").query("matrix == 'fixed'")
    assert fixed["probability"].isna().equals(fixed["from_state"] == 2)
    april = [n for (month, *_), n in count_moves(panel, [0]).items() if month == 12 * 2020 + 3]
    assert table(record, "Table_1")["n"].iloc[-1] == sum(april)

    settings["min_cell"] = 10**6
    record = replikit.run("ho2022", data=tmp_path, out=tmp_path / "out", workers=0, **settings)
    assert table(record, "Table_1")[["n", "statistic", "p_value"]].isna().all(axis=None)
    printed = (tmp_path / "out/tables/Table_1.tex").read_text("utf-8")
    assert "undefined" not in printed and "left blank" in printed


def test_check_knows_that_alberta_needs_the_characteristics(tmp_path):
    write_bureau(tmp_path, 5, "2016-12", "2017-01")
    for folder in tmp_path.glob("crcs_*"):
        shutil.rmtree(folder)
    findings = check_inputs(Request("ho2022", str(tmp_path)))
    assert "CC_time_series" in findings.possible
    assert not [name for name in findings.possible if "AB_" in name or "StatsCan" in name]


def test_check_knows_what_the_months_of_the_sets_rule_out(tmp_path):
    write_bureau(data := tmp_path / "data", 200, "2018-03", "2018-05")
    _, made = check_and_run(
        "ho2022", data, tmp_path / "out", **{"canada.card_share": 1, "canada.heloc_share": 1}
    )
    assert {"CC_time_series", "CC_hist_grp_sample"} <= made
    assert not {"Table_1", "Table_2", "Table_3", "AB_CC_time_series"} & made
