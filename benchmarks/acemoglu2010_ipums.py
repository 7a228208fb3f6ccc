"""A synthetic IPUMS extract of 15 million persons: reading it, and a whole run of the flow on it.

The peer is ipumspy, reading the same variables. Both are timed on the first 500,000 persons.
"""

import gzip
import subprocess
import sys
import tempfile
import warnings
from functools import partial
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pandas as pd
from measure import measure, race, read_scale

from replikit.core.provenance import Provenance, mark_files
from replikit.tasks.acemoglu2010.synthetic.persons import (
    fixed_width_lines,
    invent_persons,
    write_codebook,
)
from replikit.tasks.readers.microdata.ipums import read_codebook, read_ipums

PERSONS, PIECES, UNITS = 15_000_000, 30, 5000
USED = {"STATE": (2, 0), "MUNI": (4, 0), "PERWT": (8, 2), "AGE": (3, 0), "SEX": (1, 0)}
USED |= {"YRSCHOOL": (2, 0), "INCEARN": (8, 0)}
LAYOUT = {"SAMPLE": (9, 0), "SERIAL": (12, 0), "PERNUM": (4, 0), "HHWT": (8, 2)} | USED
SETTINGS = """
mincer.designs = ["cells", "poly"]
[countries.XA]
tables = { population = { file = "units.csv", key = ["state", "number"], value = "people" }, \
distance = { file = "units.csv", key = ["state", "number"], value = "remoteness_km" }, \
slope = { file = "units.csv", key = ["state", "number"], value = "slope" } }
[countries.XA.persons]
file = "census.dat.gz"
unit = ["STATE", "MUNI"]
state = "STATE"
weight = "PERWT"
age = "AGE"
sex = "SEX"
school = "YRSCHOOL"
income = { INCEARN = 12 }
missing = { INCEARN = [99999999], YRSCHOOL = [98] }
"""


def write_inputs(folder: Path, persons: int) -> tuple[int, int]:
    """The extract, its first piece, and a table of units. Returns the persons and the earners."""
    random = np.random.default_rng(0)
    towns = pd.DataFrame({"country": "XA", "number": np.arange(UNITS)}).assign(
        state=lambda units: 1 + units["number"] % 27,
        people=random.lognormal(10, 1, UNITS),
        remoteness_km=random.lognormal(3, 1, UNITS),
        slope=random.uniform(0, 9, UNITS),
    )
    towns.to_csv(folder / "units.csv", index=False)
    earners = 0
    with (
        gzip.open(folder / "census.dat.gz", "wb", compresslevel=1) as extract,
        gzip.open(folder / "first.dat.gz", "wb", compresslevel=1) as first,
    ):
        for piece in range(PIECES):
            people = invent_persons(towns, persons // PIECES, 9, 900, seed=piece)
            earners += people["income"].count()
            columns = people.assign(
                SAMPLE=1, SERIAL=people.index // 4, PERNUM=people.index % 4, HHWT=people["weight"]
            ).assign(
                STATE=people["state"],
                MUNI=people["number"],
                PERWT=people["weight"],
                AGE=people["age"],
                SEX=2 - people["male"],
                YRSCHOOL=people["school"].fillna(98),
                INCEARN=people["income"].fillna(99_999_999),
            )
            lines = fixed_width_lines(columns, LAYOUT)
            for file in (extract, first) if piece == 0 else (extract,):
                file.write(lines)
    write_codebook(folder / "census.xml", LAYOUT)
    (folder / "replikit.toml").write_text(SETTINGS, encoding="utf-8")
    mark_files(folder, Provenance.SYNTHETIC, "*")
    return persons // PIECES * PIECES, earners


def main(folder: Path, scale: float) -> None:
    persons, earners = write_inputs(folder, round(PERSONS * scale))
    code = "import os, replikit; os.environ['REPLIKIT_HOME'] = 'home'; "
    code += "replikit.run('acemoglu2010', data='.', out='out', workers=0)"
    run = partial(subprocess.run, [sys.executable, "-c", code], cwd=folder, check=True)
    measure(f"the whole flow with --workers 0: {persons:,} persons", run)
    assert pd.read_csv(folder / "out/tables/table1.csv")["n"][0] == earners
    if not find_spec("ipumspy"):
        print("  ipumspy is absent")
        return
    from ipumspy.readers import read_ipums_ddi, read_microdata

    warnings.filterwarnings("ignore", "Use of data from IPUMS")
    first, codebook, used = folder / "first.dat.gz", folder / "census.xml", list(USED)
    race(
        f"reading {persons // PIECES:,} persons",
        lambda: read_ipums(first, read_codebook(codebook), used),
        {"ipumspy": lambda: read_microdata(read_ipums_ddi(codebook), first, subset=used)},
        lambda ours, peer: np.testing.assert_allclose(ours, peer[used].to_numpy(float), 1e-15),
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch), read_scale(__doc__))
