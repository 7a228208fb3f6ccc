"""Reading a table with every check of `read_table`, beside Arrow's and pandas' bare CSV readers."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
from measure import judge, measure, read_scale, show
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


def read_by_pandas(path: Path) -> pd.DataFrame:
    return pd.read_csv(path, dtype={"id": str}, parse_dates=["day"])


def main() -> None:
    rows = int(ROWS * read_scale(__doc__))
    with tempfile.TemporaryDirectory() as folder:
        clean, european = Path(folder, "clean.csv"), Path(folder, "european.csv")
        write_table(clean, rows)
        european.write_bytes(clean.read_bytes().translate(bytes.maketrans(b",.", b";,")))
        runs = {
            "pyarrow.csv.read_csv, to a data frame": measure(lambda: read_by_arrow(clean), 3),
            "pandas.read_csv": measure(lambda: read_by_pandas(clean)),
            "read_table": measure(lambda: read_table(clean, COLUMNS), 3),
            "read_table, semicolons and decimal commas": measure(
                lambda: read_table(european, COLUMNS), 3
            ),
        }
    arrow, pandas, ours, _ = runs.values()
    for label, measured in runs.items():
        pd.testing.assert_frame_equal(
            measured.value, arrow.value, check_exact=measured is not pandas
        )
        show(f"{label} ({rows:,} rows)", measured)
    judge("time of read_table, as a multiple of Arrow's", ours.seconds / arrow.seconds)
    judge("speed of read_table, as a multiple of pandas'", pandas.seconds / ours.seconds)


if __name__ == "__main__":
    main()
