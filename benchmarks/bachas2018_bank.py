"""The bank steps of bachas2018 on a quarter of the paper's 348,802 clients.

One real run on two workers, from nine years of raw files to the panel. `--scale 4` is the paper's
size, and needs 20 GB of disk.
"""

import os
import subprocess
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import pandas as pd
from measure import measure, read_scale

CLIENTS = 348_802 / 4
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


def main() -> None:
    clients = round(CLIENTS * read_scale(__doc__))
    with tempfile.TemporaryDirectory() as name:
        data, out, home = (Path(name, part) for part in ("data", "out", "home"))
        with ProcessPoolExecutor(1) as pool:  # whose memory is gone before the run is measured
            truth = pool.submit(generate, data, clients).result()
        command = [sys.executable, "-m", "replikit", "run", "bachas2018", "--workers", "2"]
        size_gb = sum(file.stat().st_size for file in data.iterdir()) / 1e9
        measure(
            f"{clients:,} clients, {size_gb:.1f} GB of files",
            lambda: subprocess.run(
                [*command, "--data", data, "--out", out],
                env=os.environ | {"REPLIKIT_HOME": str(home)},
                cwd=name,
                stdout=subprocess.DEVNULL,
                check=True,
            ),
        )
        found = pd.read_csv(out / "tables" / "sample_flow.csv", index_col="stage")["clients"]
        assert found.to_dict() == truth, (found, truth)


if __name__ == "__main__":
    main()
