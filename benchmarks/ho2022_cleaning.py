"""ho2022: the data stage beside DuckDB, and the whole command on 50 million account-months.

The files are synthetic. The benchmark needs about 8 GB of temporary space.
"""

import logging
import os
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import dask
import ho2022_duckdb
import pyarrow.compute as pc
import pyarrow.parquet as pq
from distributed import Client
from measure import measure, race, read_scale, show

from replikit.flows.runtime.prefect.cluster import REUSE_FREED_MEMORY
from replikit.tasks.ho2022.cleaning import clean_month
from replikit.tasks.ho2022.months import month_range
from replikit.tasks.ho2022.settings import CleaningSettings
from replikit.tasks.ho2022.synthetic.bureau import write_bureau

ROWS = 50_000_000
ROWS_PER_PERSON = 2.77
MONTHS = month_range("2016-01", "2017-08")  # they reach all four samples, and the census year
RACE_MONTHS = MONTHS[:4]
SUMMED = {
    "accounts": ["balance", "charge_off", "holders"],
    "consumers": ["bc_bal", "heloc_bal", "N_bc", "N_heloc"],
}


def clean_on_worker(data, scratch, month, earlier):
    logging.getLogger("replikit").setLevel(logging.ERROR)
    tempfile.tempdir = str(scratch)
    accounts, people = (data / f"{stem}_{month}-01_parq" for stem in ("account", "crcs_ldu"))
    before = earlier and data / f"account_{earlier}-01_parq"
    return clean_month(month, accounts, before, [people], [], CleaningSettings(), "AB")


def clean_on_dask(client, data, scratch):
    work = partial(clean_on_worker, data, scratch)
    months = client.gather(client.map(work, RACE_MONTHS, [None, *RACE_MONTHS[:-1]], pure=False))
    return {
        name: [file for month in months for file in getattr(month, name).glob("*.parquet")]
        for name in SUMMED
    }


def check(ours, peer):
    for name, columns in SUMMED.items():
        tables = [pq.read_table(side[name], columns=columns) for side in (ours, peer)]
        totals = [[len(one), *(pc.sum(column).as_py() for column in one.columns)] for one in tables]
        assert totals[0] == totals[1], (name, totals)


def race_duckdb(data, scratch, rows):
    """On workers like a run's. Starting them is not timed."""
    scratch.mkdir()
    workers = {"n_workers": os.cpu_count(), "threads_per_worker": 1, "memory_limit": 0}
    quiet = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": logging.ERROR}
    with dask.config.set(REUSE_FREED_MEMORY), Client(**workers, **quiet) as client:
        race(
            f"cleaning and summing {len(RACE_MONTHS)} months, about {rows:,.0f} account-months",
            partial(clean_on_dask, client, data, scratch),
            {"DuckDB": partial(ho2022_duckdb.clean, data, scratch, RACE_MONTHS)},
            check,
            repeats=2,
        )


def main():
    people = ROWS * read_scale(__doc__) / len(MONTHS) / ROWS_PER_PERSON
    with tempfile.TemporaryDirectory() as name:
        data, scratch, out, home = (Path(name, part) for part in ("data", "scratch", "out", "home"))
        rows = write_bureau(data, round(people), MONTHS[0], MONTHS[-1])
        race_duckdb(data, scratch, rows * len(RACE_MONTHS) / len(MONTHS))
        command = [sys.executable, "-m", "replikit", "run", "ho2022", "--data", data, "--out", out]
        environment = os.environ | {"REPLIKIT_HOME": str(home)}
        run = partial(subprocess.check_output, command, cwd=name, env=environment)
        measure(f"the whole command on {rows:,} account-months", run)
        show("GB of store", sum(f.stat().st_size for f in home.rglob("*") if f.is_file()) / 1e9)


if __name__ == "__main__":
    main()
