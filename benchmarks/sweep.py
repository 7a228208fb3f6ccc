"""The default sweep of the bachas2018 demo, beside a separate run of each variant.

Every run starts from an empty cache, and the demo's inputs are written beforehand. The separate
runs are timed for an evenly spaced sample of the variants, and scaled up to all of them. They also
draw the paper's figures, which a sweep does not; a sweep draws its curves.
"""

import json
import os
import statistics
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from measure import measure, read_scale, show

from replikit.flows.bachas2018 import flow

# By way of running: its options, and how many variants are run separately.
MODES = {"in one process": (["--workers", "0"], 5), "on Prefect and Dask": ([], 3)}


def command(verb: str, data: Path, folder: Path, options: list[str]) -> None:
    """`folder` holds the cache and the outputs."""
    words = [verb, "bachas2018", "--data", str(data), "--out", str(folder / "out"), *options]
    environment = os.environ | {"REPLIKIT_HOME": str(folder / "home")}
    for name in ("REPLIKIT_DATABASE_URL", "REPLIKIT_STORE_URL", "PREFECT_API_URL"):
        environment.pop(name, None)
    program = [sys.executable, "-c", "from replikit.cli.main import main; main()"]
    subprocess.run([*program, *words], env=environment, check=True, stdout=subprocess.DEVNULL)


def computed(folder: Path) -> int:
    steps = json.loads((folder / "out" / "run.json").read_bytes())["steps"]
    return sum(step["state"] == "computed" for step in steps)


def require_same_numbers(swept: pd.DataFrame, folder: Path) -> None:
    alone = pd.read_csv(folder / "out" / "tables" / "verification.csv").dropna(subset="ours")
    both = alone.merge(swept, on=["exhibit", "cell"], how="left", validate="1:1")
    assert len(both) > 50
    np.testing.assert_array_equal(both["ours_x"], both["ours_y"])


def compare(mode: str, data: Path, root: Path, scale: float) -> None:
    options, sample = MODES[mode]
    sweep = partial(command, "sweep", data, root / "sweep", options)
    first = measure(f"the sweep, {mode}", sweep)
    show("steps and chunks that it computed", computed(root / "sweep"))
    measure("the same sweep again", sweep)
    assert computed(root / "sweep") == 0
    swept = pd.read_csv(root / "sweep" / "out" / "tables" / "sweep.csv")
    variants = list(swept["changes"].unique())
    size = min(len(variants), max(1, round(sample * scale)))
    seconds = []
    for position in ((np.arange(size) + 0.5) * len(variants) / size).astype(int):
        changes, folder = variants[position], root / str(position)
        run = partial(command, "run", data, folder, [*options, "--set", changes])
        seconds.append(measure(f"run --set {changes}", run).seconds)
        require_same_numbers(swept[swept["changes"] == changes], folder)
    separately = statistics.mean(seconds) * (len(variants) + 1)
    show(f"seconds for {len(variants)} variants and the baseline, scaled from {size}", separately)
    show(
        "the sweep's share of that (same numbers; the aim is at most 0.33)",
        first.seconds / separately,
    )


def main() -> None:
    scale = read_scale(__doc__)
    with tempfile.TemporaryDirectory() as name:
        (data := Path(name, "data")).mkdir()
        assert flow.demo
        flow.demo(data)
        for number, mode in enumerate(MODES):
            compare(mode, data, Path(name, str(number)), scale)


if __name__ == "__main__":
    main()
