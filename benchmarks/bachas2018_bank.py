"""The bank steps of bachas2018 at the paper's 348,802 clients, and at a tenth of that.

Each size is one real run on two workers, from nine years of raw files to the panel. Memory is that
of the command, its Prefect server and its workers together. The full size needs 20 GB of disk.
"""

import os
import subprocess
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import pandas as pd
from measure import Measurement, judge, measure, read_scale, show

CLIENTS = 348_802
NEIGHBOURHOODS = 1000


def generate(folder: Path, clients: int) -> dict[str, int]:
    """Write the files, and return the numbers of clients that the run should find."""
    from replikit.tasks.bachas2018.bank.accounts import FIRST_TREATED, LAST_TREATED
    from replikit.tasks.bachas2018.synthetic.bank import write_bank_files

    keys = [f"170060001{number:04d}001" for number in range(NEIGHBOURHOODS)]
    blocks = pd.DataFrame({"block": keys, "atm_km": 1.3, "branch_km": 4.8})
    truth = write_bank_files(folder, blocks, clients).query("in_study")
    treated = truth["card_from"].between(FIRST_TREATED, LAST_TREATED)
    return {"all": len(truth), "treated": int(treated.sum())}


def run_bank_steps(clients: int) -> Measurement:
    with tempfile.TemporaryDirectory() as name:
        data, out, home = (Path(name, part) for part in ("data", "out", "home"))
        with ProcessPoolExecutor(1) as pool:  # whose memory is gone before the run is measured
            truth = pool.submit(generate, data, clients).result()
        command = [sys.executable, "-m", "replikit", "run", "bachas2018", "--workers", "2"]
        measured = measure(
            lambda: subprocess.run(
                [*command, "--data", data, "--out", out],
                env=os.environ | {"REPLIKIT_HOME": str(home)},
                cwd=name,
                stdout=subprocess.DEVNULL,
                check=True,
            )
        )
        found = pd.read_csv(out / "tables" / "sample_flow.csv", index_col="stage")["clients"]
        assert found.to_dict() == truth, (found, truth)
        size_gb = sum(file.stat().st_size for file in data.iterdir()) / 1e9
    show(f"{clients:,} clients, {size_gb:.1f} GB of files; treated as planted", measured)
    return measured


def main() -> None:
    clients = round(CLIENTS * read_scale(__doc__))
    tenth, whole = run_bank_steps(clients // 10), run_bank_steps(clients)
    judge("peak memory, GB", whole.peak_gb, at_most=6)
    judge("memory at ten times the clients, as a ratio", whole.peak_gb / tenth.peak_gb, at_most=1.5)
    judge("time at ten times the clients, as a ratio", whole.seconds / tenth.seconds)


if __name__ == "__main__":
    main()
