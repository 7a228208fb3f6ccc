"""ho2022: the statistics of a 5-million-row panel, beside pyarrow's reading of its CSV file."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv as csv
from measure import judge, measure, read_scale, show

from replikit.tasks.ho2022.forecasts import forecast_and_test
from replikit.tasks.ho2022.settings import HoSettings
from replikit.tasks.ho2022.transitions import count_transitions

ROWS = 5_000_000
MONTHS = np.arange("2017-01", "2020-10", dtype="datetime64[M]").astype("datetime64[D]")
SETTINGS = HoSettings()


def write_panel(path, rows):
    """A synthetic card sample with gaps, in the worst order: none."""
    random = np.random.default_rng(0)
    people = round(rows / len(MONTHS) / 0.98) + 1
    person, month = np.divmod(random.permutation(people * len(MONTHS))[:rows], len(MONTHS))
    level = random.normal(7.5, 1.3, people)[person]
    panel = {
        "tu_consumer_id": (random.choice(9 * 10**8, people, replace=False) + 10**8)[person],
        "Run_Date": MONTHS[month],
        "prov": pa.array(["ON", "QC", "AB"]).take(person % 3),
        "homeowner": person % 2,
        "deceased": pa.array(["N", "Y"]).take((random.random(rows) < 0.01).astype(int)),
        "N_bc": pa.array(1 + person % 3, mask=random.random(rows) < 0.01),
        "bc_bal": np.exp(random.normal(level, 0.6)).round() * (random.random(rows) > 0.15),
    }
    csv.write_csv(pa.table(panel), path, csv.WriteOptions(quoting_style="none"))


def statistics(path):
    states = SETTINGS.states
    moves = count_transitions(path, "CC", "bc", states.card_breaks, states.floor)
    return moves, forecast_and_test(moves, "CC", SETTINGS.canada.windows())


def counts_by_merge(path):
    """The same counts in plain pandas."""
    panel = pd.read_csv(path, engine="pyarrow")
    dates = pd.to_datetime(panel["Run_Date"]).dt
    bins = [-1, *SETTINGS.states.card_breaks, np.inf]
    panel["month"] = 12 * (dates.year - 2017) + dates.month - 1
    panel["state"] = pd.cut(panel["bc_bal"], bins, labels=False)
    earlier = panel[["tu_consumer_id", "state"]].assign(month=panel["month"] + 1)
    counted = panel[(panel["deceased"] == "N") & (panel["N_bc"] > 0)]
    pairs = counted.merge(earlier, on=["tu_consumer_id", "month"])
    return pairs.groupby(["month", "state_x", "state_y"]).size()


def main():
    rows = round(ROWS * read_scale(__doc__))
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "tu_sample_bc.csv"
        write_panel(path, rows)
        read = measure(lambda: len(csv.read_csv(path)), repeats=5)
        ours = measure(lambda: statistics(path), repeats=5)
        merged = measure(lambda: counts_by_merge(path))
    counts = ours.value[0].counts
    assert merged.value.to_dict() == {tuple(at): counts[tuple(at)] for at in np.argwhere(counts)}
    show(f"pyarrow reads {rows:,} rows", read)
    show("replikit reads them and gives every statistic", ours)
    show("pandas reads them and gives the same counts", merged)
    judge("replikit / pyarrow", ours.seconds / read.seconds, at_most=3)
    judge("pandas / replikit", merged.seconds / ours.seconds)


if __name__ == "__main__":
    main()
