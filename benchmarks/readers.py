"""Reading a table with every check of `read_table`, beside Arrow's bare CSV reader."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
from measure import race, read_scale
from pyarrow import csv

from replikit.tasks.readers.tables.read import Column, read_table

ROWS = 5_000_000
COLUMNS = [
    Column("id"),
    Column("amount", "number"),
    Column("visits", "integer", filled=True),
    Column("day", "date"),
]


def write_table(path: Path, rows: int) -> None:
    random = np.random.default_rng(0)
    table = pa.table(
        {
            "id": pa.array(np.arange(rows) + 10**9).cast(pa.string()),
            "amount": random.lognormal(6, 2, rows),
            "visits": random.integers(0, 500, rows),
            "day": pa.array(random.integers(15_000, 19_000, rows, np.int32)).cast(pa.date32()),
        }
    )
    csv.write_csv(table, path, csv.WriteOptions(quoting_style="none"))


def read_by_arrow(path: Path) -> pd.DataFrame:
    types = {"id": pa.large_string(), "day": pa.timestamp("us")}
    return csv.read_csv(path, convert_options=csv.ConvertOptions(column_types=types)).to_pandas()


def main() -> None:
    rows = int(ROWS * read_scale(__doc__))
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "table.csv")
        write_table(path, rows)
        race(
            f"reading {rows:,} rows",
            lambda: read_table(path, COLUMNS),
            {"pyarrow.csv.read_csv, to a data frame": lambda: read_by_arrow(path)},
            lambda ours, peer: pd.testing.assert_frame_equal(ours, peer, check_exact=True),
        )


if __name__ == "__main__":
    main()
