import numpy as np
import pandas as pd
import pytest
from bansefi import run_bank_steps

from replikit.core.finder import Finder
from replikit.core.provenance import MARKER_NAME, Provenance
from replikit.tasks.bachas2018 import outcomes
from replikit.tasks.bachas2018.settings import FitSettings, OutcomeSettings
from replikit.tasks.bachas2018.synthetic.accounts import Effects
from replikit.tasks.bachas2018.synthetic.bank import write_bank_files

BLOCKS = pd.DataFrame(
    {
        "block": [f"170060001{number:04d}001" for number in range(200)],
        "atm_km": np.linspace(0, 5, 200),
        "branch_km": np.linspace(0, 5, 200) + np.random.default_rng(0).uniform(0, 8, 200),
    }
)


@pytest.fixture(scope="module")
def no_effects(tmp_path_factory):
    folder = tmp_path_factory.mktemp("bank")
    truth = write_bank_files(folder, BLOCKS, 1500, effects=Effects(0, 0, 0), followed_share=0)
    return folder, truth[truth["in_study"]].sort_values("client"), run_bank_steps(folder)


def test_no_slope_is_found_where_none_is_planted(no_effects):
    folder, truth, bank = no_effects
    bank.panel.to_parquet(folder / "panel")
    bank.net_savings.to_parquet(folder / "net")
    clients = outcomes.client_activity([folder / "panel"], truth, OutcomeSettings())
    clients = outcomes.client_savings([folder / "net"], [bank.switches], clients, OutcomeSettings())
    for outcome, distance, usually_planted in (
        ("withdrawals_change", "gain_km", Effects().withdrawals_per_km),
        ("savings_change_pesos", "gain_km", Effects().savings_pesos_per_km),
        ("balance_checks", "atm_km", Effects().checks_per_km),
    ):
        fit = outcomes.fit_on_distance(clients, 0, outcome, distance, FitSettings(), "epan2", 90)
        (found,) = fit.slope.itertuples()
        assert abs(found.slope) < 3 * found.se < abs(usually_planted)


def test_every_planted_switch_is_found(no_effects):
    _, truth, bank = no_effects
    treated = truth["card_from"].between(13, 29).to_numpy()
    assert bank.switches["client"].tolist() == truth["client"].tolist()
    assert bank.switches["treated"].tolist() == treated.tolist()
    assert (
        bank.switches["switch_bimester"][treated].tolist() == truth["card_from"][treated].tolist()
    )
    assert 0.6 < treated.mean() < 0.85
    assert 0.6 < truth["located"].mean() < 0.8
    assert len(bank.shifts) > len(truth)


def test_monthly_balances_are_the_averages_that_the_transactions_imply(no_effects):
    _, _, bank = no_effects
    rows = bank.transactions[bank.transactions["client"].isin(bank.switches["client"][:40])]
    signed = rows["amount_pesos"].where(rows["money_in"], -rows["amount_pesos"])
    flows = signed.groupby([rows["date"], rows["account"]]).sum().unstack()
    daily = flows.reindex(pd.date_range("2007-01-01", "2011-10-31")).fillna(0).cumsum()
    early = bank.monthly.pivot(index="month", columns="account", values="balance_pesos")
    late = bank.wide.drop(columns="client").set_index("account").T.rename(index=pd.Timestamp)
    stated = pd.concat([early, late])[daily.columns]
    opening = stated - daily.resample("MS").mean()
    assert stated.notna().sum().min() > 0
    assert (opening.max() - opening.min()).max() < 0.011
    assert (daily + opening.mean()).min().min() > -0.011


def test_a_seed_gives_the_same_bytes_and_every_file_is_marked(tmp_path):
    for name, seed in (("one", 1), ("again", 1), ("other", 2)):
        write_bank_files(tmp_path / name, BLOCKS, 3, seed=seed)
    files = [file for file in (tmp_path / "one").iterdir() if file.name != MARKER_NAME]
    assert len(files) == 22
    for file in files:
        assert file.read_bytes() == (tmp_path / "again" / file.name).read_bytes()
        assert file.read_bytes() != (tmp_path / "other" / file.name).read_bytes()
        assert Finder().provenance(file.as_posix()) is Provenance.SYNTHETIC
