"""The fixed-width reader against pandas.read_fwf, on the bank's two large kinds of file."""

import tempfile
from functools import partial
from pathlib import Path

import pandas as pd
from measure import judge, measure, read_scale, show

from replikit.tasks.bachas2018.bank.layouts import MONTHLY_BALANCES, TRANSACTIONS
from replikit.tasks.bachas2018.synthetic.bank import write_bank_files
from replikit.tasks.readers.microdata.fixed_width import Layout, read_fixed_width

CLIENTS = 30_000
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


def compare(path: Path, layout: Layout) -> None:
    ours = measure(partial(read_with_replikit, path, layout), repeats=3)
    peer = measure(partial(read_with_pandas, path, layout), repeats=2)
    for field in layout.fields:
        if form := DATE_FORMS.get(field.kind):
            peer.value[field.name] = pd.to_datetime(
                peer.value[field.name].astype("str"), format=form
            )
    pd.testing.assert_frame_equal(ours.value, peer.value, check_dtype=False, rtol=1e-14)
    print(f"{path.name}: {len(ours.value):,} lines, {len(layout.fields)} fields; equal tables")
    show("replikit", ours)
    show("pandas.read_fwf", peer)
    judge("times as fast", peer.seconds / ours.seconds, at_least=10)


def main() -> None:
    clients = round(CLIENTS * read_scale(__doc__))
    with tempfile.TemporaryDirectory() as name:
        write_bank_files(Path(name), ONE_BLOCK, clients, followed_share=0)
        compare(Path(name, "MOV2011.txt"), TRANSACTIONS)
        compare(Path(name, "SP_2011.txt"), MONTHLY_BALANCES)


if __name__ == "__main__":
    main()
