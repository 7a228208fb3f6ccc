"""The fixed-width reader against pandas.read_fwf, on a year of the bank's transactions."""

import tempfile
from functools import partial
from pathlib import Path

import pandas as pd
from measure import race, read_scale

from replikit.tasks.bachas2018.bank.layouts import TRANSACTIONS
from replikit.tasks.bachas2018.synthetic.bank import write_bank_files
from replikit.tasks.readers.microdata.fixed_width import Layout, read_fixed_width

CLIENTS = 10_000
ONE_BLOCK = pd.DataFrame({"block": ["1700600010048001"], "atm_km": 1.3, "branch_km": 4.8})
DATE_FORMS = {"date": "%Y%m%d", "month": "%Y%m"}


def read_with_pandas(path: Path, layout: Layout) -> pd.DataFrame:
    """The same fields. Dates stay numbers, which spares pandas work that the reader does."""
    return pd.read_fwf(
        path,
        colspecs=[(field.first - 1, field.last) for field in layout.fields],
        names=[field.name for field in layout.fields],
        dtype={field.name: "str" for field in layout.fields if field.kind == "text"},
        encoding="latin-1",
    )


def read_with_replikit(path: Path, layout: Layout) -> pd.DataFrame:
    return read_fixed_width(path, layout).to_pandas(date_as_object=False)


def check(ours: pd.DataFrame, peer: pd.DataFrame) -> None:
    for field in TRANSACTIONS.fields:
        if form := DATE_FORMS.get(field.kind):
            peer[field.name] = pd.to_datetime(peer[field.name].astype("str"), format=form)
    pd.testing.assert_frame_equal(ours, peer, check_dtype=False, rtol=1e-14)


def main() -> None:
    clients = round(CLIENTS * read_scale(__doc__))
    with tempfile.TemporaryDirectory() as name:
        write_bank_files(Path(name), ONE_BLOCK, clients, followed_share=0)
        path = Path(name, "MOV2011.txt")
        race(
            f"reading {len(path.read_bytes().splitlines()):,} transactions",
            partial(read_with_replikit, path, TRANSACTIONS),
            {"pandas.read_fwf": partial(read_with_pandas, path, TRANSACTIONS)},
            check,
        )


if __name__ == "__main__":
    main()
