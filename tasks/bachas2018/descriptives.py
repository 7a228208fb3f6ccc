"""Totals that describe the sample and the accounts. They read one partition at a time."""

from pathlib import Path

import pandas as pd

from ...core.step import estimator

# First and last switch bimester of each wave of cards
_WAVES = {"2009": (13, 18), "2010": (19, 24), "November 2011 to April 2012": (30, 32)}
_LAST_BIMESTER_OF_2008 = 12


def _share(part: float, whole: float) -> float:
    return part / whole if whole else float("nan")


def _statistics(values: dict[str, tuple[float, float]]) -> pd.DataFrame:
    """Each with its value, and the number of clients behind it."""
    table = pd.DataFrame(values.values(), columns=["value", "clients"], dtype=float)
    table.insert(0, "statistic", list(values))
    return table.astype({"clients": "int64"})


@estimator
def sample_flow(
    switches: list[pd.DataFrame],
    client_block: pd.DataFrame | None,
    blocks: pd.DataFrame | None,
    routed: pd.DataFrame | None,
    densities: pd.DataFrame | None,
    slopes: pd.DataFrame | None,
) -> pd.DataFrame:
    """Count the clients, and their blocks, at each stage from the bank's list to the figures."""
    clients = pd.concat(switches)
    treated = clients[clients["treated"]]
    rows: list[tuple[str, int | None, int | None]] = [
        ("all", len(clients), None),
        ("treated", len(treated), None),
    ]
    if client_block is not None and blocks is not None:
        located = treated.merge(client_block, on="client").merge(blocks[["block"]], on="block")
        rows.append(("located", len(located), located["block"].nunique()))
    if routed is not None:
        rows.append(("routed", len(routed), routed["block"].nunique()))
    if densities is not None:
        sizes = densities.groupby("destination")["n"].first()
        rows += [(f"figure 1, {destination}", n, None) for destination, n in sizes.items()]
    for fit in () if slopes is None else slopes.itertuples():
        stage = f"figure {fit.figure}"
        rows.append((stage, fit.n, None) if fit.unit == "clients" else (stage, None, fit.n))
    flow = pd.DataFrame(rows, columns=["stage", "clients", "blocks"])
    return flow.astype({"clients": "Int64", "blocks": "Int64"})


@estimator
def pattern_shares(mechanical_effect: list[Path]) -> pd.DataFrame:
    """Count the client-bimesters that have each pattern of deposits and withdrawals."""
    parts = [
        pd.read_parquet(partition, columns=["client", "pattern"])
        .groupby("pattern")["client"]
        .agg(count="size", clients="nunique")
        for partition in mechanical_effect
    ]
    table = pd.concat(parts).groupby("pattern").sum().reset_index()
    table = table.sort_values(["count", "pattern"], ascending=[False, True], ignore_index=True)
    table.insert(2, "share", table["count"] / table["count"].sum())
    return table


@estimator
def describe_accounts(switches: list[pd.DataFrame], panel: list[Path]) -> pd.DataFrame:
    """Describe the waves of cards, and how treated clients used their accounts before them."""
    switch = pd.concat(switches)["switch_bimester"]
    totals = pd.DataFrame(map(_use_totals, panel)).sum()
    issued = {f"cards issued in {name}": switch.between(*at).sum() for name, at in _WAVES.items()}
    ratios = {
        "before the card: share of periods with one withdrawal": ("once", "before_card"),
        "before the card: share of transfers withdrawn": ("withdrawn_cents", "transfer_cents"),
        "2007-08: transfers per period, pesos": ("early_cents", "early"),
        "2007-08: withdrawals per period": ("early_withdrawals", "early"),
        "2007-08: client deposits per period": ("early_deposits", "early"),
        "share of paid periods with one transfer": ("paid_once", "paid"),
        "share of paid periods with two transfers": ("paid_twice", "paid"),
    }
    values = {name: (cards, cards) for name, cards in issued.items()}
    for name, (part, whole) in ratios.items():
        ratio = _share(totals[part], totals[whole]) / (100 if name.endswith("pesos") else 1)
        values[name] = ratio, totals[f"clients in {whole}"]
    return _statistics(values)


def _use_totals(partition: Path) -> dict[str, int]:
    """Whole numbers, so that they add up to the same however the clients are partitioned."""
    counts = ["withdrawals", "transfers", "client_deposits"]
    sums = ["withdrawal_sum_pesos", "transfer_sum_pesos"]
    panel = pd.read_parquet(
        partition, columns=["client", "redefined_bimester", "period", *counts, *sums]
    )
    cents = (100 * panel[sums]).round().astype("int64")
    before, early = panel["period"] < 0, panel["redefined_bimester"] <= _LAST_BIMESTER_OF_2008
    paid = panel["transfers"] > 0
    groups = {"before_card": before, "transfer_cents": before & paid, "early": early, "paid": paid}
    clients = {f"clients in {name}": panel["client"][at].nunique() for name, at in groups.items()}
    return clients | {
        "before_card": before.sum(),
        "once": (before & (panel["withdrawals"] == 1)).sum(),
        "withdrawn_cents": cents["withdrawal_sum_pesos"][before].sum(),
        "transfer_cents": cents["transfer_sum_pesos"][before].sum(),
        "early": early.sum(),
        "early_cents": cents["transfer_sum_pesos"][early].sum(),
        "early_withdrawals": panel["withdrawals"][early].sum(),
        "early_deposits": panel["client_deposits"][early].sum(),
        "paid": paid.sum(),
        "paid_once": (panel["transfers"] == 1).sum(),
        "paid_twice": (panel["transfers"] == 2).sum(),
    }


@estimator
def describe_savings(net_savings: list[Path]) -> pd.DataFrame:
    """Describe net savings before any card, and say how often the subtraction goes below zero."""
    periods = negative = clients = early_clients = 0
    early = []
    for partition in net_savings:
        savings = pd.read_parquet(
            partition, columns=["client", "bimester", "net_pesos", "floored_net_pesos"]
        )
        periods += len(savings)
        # Rounding keeps a balance that is all mechanical from counting as negative.
        negative += (savings["net_pesos"].round(2) < 0).sum()
        before_2009 = savings[savings["bimester"] <= _LAST_BIMESTER_OF_2008]
        early.append(before_2009["floored_net_pesos"])
        clients += savings["client"].nunique()
        early_clients += before_2009["client"].nunique()
    early_pesos = pd.concat(early, ignore_index=True)
    return _statistics(
        {
            "share of periods with negative net savings": (_share(negative, periods), clients),
            "2007-08: mean net savings, pesos": (early_pesos.mean(), early_clients),
            "2007-08: median net savings, pesos": (early_pesos.median(), early_clients),
        }
    )
