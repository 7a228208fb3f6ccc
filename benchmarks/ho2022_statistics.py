"""ho2022: the transitions of a 5-million-row panel, from its CSV file, beside DuckDB's counts."""

import tempfile
from pathlib import Path

import duckdb
import numpy as np
import pyarrow as pa
import pyarrow.csv as csv
from measure import race, read_scale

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


def our_counts(path):
    states = SETTINGS.states
    counts = count_transitions(path, "CC", "bc", states.card_breaks, states.floor).counts
    return {tuple(at): counts[tuple(at)] for at in np.argwhere(counts)}


def duckdb_counts(path):
    state = " + ".join(f"(bc_bal > {edge})::TINYINT" for edge in SETTINGS.states.card_breaks)
    query = f"""
        WITH panel AS MATERIALIZED (
          SELECT tu_consumer_id, datediff('month', DATE '2017-01-01', Run_Date) AS month,
            {state} AS state, deceased = 'N' AND N_bc > 0 AS counted
          FROM read_csv(?, types = {{'deceased': 'VARCHAR'}}))
        SELECT later.month, later.state, earlier.state, count(*)
        FROM panel AS later JOIN panel AS earlier
          ON later.tu_consumer_id = earlier.tu_consumer_id AND later.month = earlier.month + 1
        WHERE later.counted GROUP BY ALL"""
    return {row[:3]: row[3] for row in duckdb.execute(query, [str(path)]).fetchall()}


def check(ours, peer):
    assert ours and ours == peer


def main():
    rows = round(ROWS * read_scale(__doc__))
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "tu_sample_bc.csv"
        write_panel(path, rows)
        peers = {"DuckDB": lambda: duckdb_counts(path)}
        race(f"counting the moves in {rows:,} rows", lambda: our_counts(path), peers, check)


if __name__ == "__main__":
    main()
