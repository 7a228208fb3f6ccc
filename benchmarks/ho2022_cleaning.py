"""ho2022: the data stage on 50 million account-months, beside pyarrow's reading and PySpark.

PySpark is taken from the Python named by SPARK_PYTHON, or else from this one. The benchmark needs
about 8 GB of temporary space.
"""

import json
import logging
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import dask
import pyarrow.compute as pc
import pyarrow.parquet as pq
from distributed import Client
from measure import Measurement, judge, measure, read_scale, show

from replikit.flows.runtime.prefect.cluster import REUSE_FREED_MEMORY
from replikit.tasks.ho2022 import bureau, samples, series, validation
from replikit.tasks.ho2022.cleaning import clean_month
from replikit.tasks.ho2022.designs import designs
from replikit.tasks.ho2022.months import month_range, shift_month
from replikit.tasks.ho2022.settings import HoSettings
from replikit.tasks.ho2022.synthetic.bureau import write_bureau

ROWS = 50_000_000
ROWS_PER_PERSON = 2.77
MONTHS = month_range("2016-01", "2017-08")  # they reach all four samples, and the census year
SPARK_MONTHS = MONTHS[:4]
SETTINGS = HoSettings(validation={"nilson_years": [2016]})
FULL_FILE_MONTHS, FULL_FILE_ROWS_A_MONTH = 129, 100_000_000


def sets(data, month):
    return data / f"account_{month}-01_parq", data / f"crcs_ldu_{month}-01_parq"


def read_columns(data):
    """The columns that the data stage reads, of both tables, on all cores."""
    layouts = (bureau.ACCOUNT_COLUMNS, bureau.CHARACTERISTICS_COLUMNS)
    for month in MONTHS:
        for folder, layout in zip(sets(data, month), layouts, strict=True):
            wanted = {column.stored_names[0].lower() for column in layout}
            names = pq.read_schema(next(folder.iterdir())).names
            pq.read_table(folder, columns=[name for name in names if name.lower() in wanted])


def cleaning(data, months):
    def clean(month):
        accounts, people = sets(data, month)
        earlier = sets(data, shift_month(month, -1))[0] if month != months[0] else None
        arguments = (month, accounts, earlier, [people], [], SETTINGS.cleaning, "AB")
        return dask.delayed(clean_month)(*arguments)

    return {month: clean(month) for month in months}


def data_stage(data):
    """Cleaning, consumer-months, the four samples and series, and the validation datasets."""
    cleaned, later, chosen = cleaning(data, MONTHS), dask.delayed, SETTINGS.validation
    years = [
        {month: result.consumers for month, result in cleaned.items() if month[:4] == year}
        for year in ("2016", "2017")
    ]
    draws = {design.tag: samples.draw_of(design) for design in designs(SETTINGS)}
    drawn = [later(samples.draw_people)(year, draws, SETTINGS.seed) for year in years]
    totals = [result.card_totals for result in cleaned.values()]
    summaries = [result.series for result in cleaned.values()]
    people = {month: [sets(data, month)[1]] for month in years[0]}
    results = [
        later(validation.compare_with_banks)(totals, None, chosen.banks),
        later(validation.total_cards_by_year)(totals, chosen.nilson_years, 12),
        later(validation.count_adults)(
            years[0], people, [], 2016, chosen.adult_age, SETTINGS.cleaning.partition_rows
        ),
    ]
    for design in designs(SETTINGS):
        tag, stem, province = design.tag, design.product.stem, design.province
        window = (design.study.sample_first, design.study.series_last)
        results += [
            later(samples.assemble_sample)([year[tag] for year in drawn], tag, province),
            later(series.collect_series)(summaries, stem, "consumers", province, *window),
        ]
    return results


def warm_up():
    logging.getLogger("replikit").setLevel(logging.ERROR)


def on_dask(tasks, scratch):
    """On fresh workers like a run's. Starting them is not timed; their memory is counted."""
    scratch.mkdir()
    with (
        dask.config.set(REUSE_FREED_MEMORY),
        Client(
            n_workers=os.cpu_count(),
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            memory_limit=0,
            silence_logs=logging.ERROR,
        ) as client,
    ):
        client.run(lambda: setattr(tempfile, "tempdir", str(scratch)))
        client.run(warm_up)
        measured = measure(lambda: dask.compute(tasks)[0])
        # A worker takes its scratch folders with it.
        kept = shutil.move(scratch, scratch.with_name(f"{scratch.name}-kept"))
    return measured, Path(kept)


def whole_run(data, folder):
    """The command, with its server, its cluster, checksums, the store and the exhibits."""
    command = [sys.executable, "-c", "from replikit.cli.main import main; main()", "run", "ho2022"]
    options = ["--data", data, "--out", folder / "out"]
    environment = os.environ | {"REPLIKIT_HOME": str(folder / "home")}
    subprocess.run([*command, *options], env=environment, check=True, stdout=subprocess.DEVNULL)
    return sum(file.stat().st_size for file in (folder / "home").rglob("*") if file.is_file())


def checksums(accounts, consumers):
    sums = []
    for folders, names in (
        (accounts, ["balance", "charge_off", "holders"]),
        (consumers, ["bc_bal", "heloc_bal", "N_bc", "N_heloc"]),
    ):
        files = [file for folder in folders for file in folder.glob("*.parquet")]
        table = pq.read_table(files, columns=names)
        sums += [len(table), *(pc.sum(column).as_py() for column in table.columns)]
    return sums


def beside_spark(data, folder):
    python = os.environ.get("SPARK_PYTHON", sys.executable)
    if subprocess.run([python, "-c", "import pyspark"], capture_output=True).returncode:
        print("  PySpark is absent: install it, or set SPARK_PYTHON to a Python that has it")
        return
    ours, kept = on_dask(list(cleaning(data, SPARK_MONTHS).values()), folder / "beside")
    script, out = Path(__file__).with_name("ho2022_spark.py"), folder / "spark"
    environment = os.environ | {"SPARK_LOCAL_IP": "127.0.0.1", "PYSPARK_PYTHON": python}
    command = [python, script, data, out, *SPARK_MONTHS]
    whole = measure(lambda: subprocess.run(command, env=environment, capture_output=True))
    if whole.value.returncode:
        sys.exit(whole.value.stderr.decode()[-3000:])
    report = json.loads(whole.value.stdout.splitlines()[-1])
    spark = Measurement(None, report["seconds"], whole.peak_gb)
    assert checksums([out / "accounts"], [out / "consumers"]) == checksums(
        [kept / month.accounts.name for month in ours.value],
        [kept / month.consumers.name for month in ours.value],
    )
    show(f"replikit cleans and sums the first {len(SPARK_MONTHS)} months", ours)
    show(f"PySpark {report['version']}, once started, gives the same totals", spark)
    judge("PySpark / replikit", spark.seconds / ours.seconds)


def main():
    people = ROWS * read_scale(__doc__) / len(MONTHS) / ROWS_PER_PERSON
    with tempfile.TemporaryDirectory() as name:
        folder, stages = Path(name), []
        for label, size in (("small", people / 10), ("large", people)):
            data = folder / label
            rows = write_bureau(data, round(size), MONTHS[0], MONTHS[-1])
            stage, kept = on_dask(data_stage(data), folder / f"{label}-scratch")
            shutil.rmtree(kept)
            show(f"the data stage on {rows:,} account-months", stage)
            stages.append((rows, stage))
        (few, small), (rows, large) = stages
        whole = measure(lambda: whole_run(data, folder))
        shutil.rmtree(folder / "home")
        show("the whole command: also server, checksums, store and exhibits", whole)
        beside_spark(data, folder)
        read = measure(lambda: read_columns(data), repeats=2)
        show("pyarrow reads the same columns", read)

    judge("data stage / pyarrow", large.seconds / read.seconds, at_most=10)
    judge("whole command / pyarrow", whole.seconds / read.seconds)
    judge("peak memory of the whole command, GB", whole.peak_gb, at_most=6)
    judge("memory of the data stage, large / small (flat is 1)", large.peak_gb / small.peak_gb)
    per_row = (large.seconds / rows) / (small.seconds / few)
    judge("time per row, large / small (in proportion is 1)", per_row)
    times = FULL_FILE_MONTHS * FULL_FILE_ROWS_A_MONTH / rows
    fastest, slowest = (run.seconds * times / 3600 for run in (large, whole))
    print(
        f"  ESTIMATE, not measured: the full bureau file would take {fastest:.1f} to {slowest:.1f} "
        f"hours here,\n  and {whole.value * times / 1e9:,.0f} GB of store. That assumes "
        f"{FULL_FILE_MONTHS} months of {FULL_FILE_ROWS_A_MONTH:,} account rows (a guess at its "
        "size)\n  like the synthetic ones, time in proportion to rows, and as fast a disk."
    )


if __name__ == "__main__":
    main()
