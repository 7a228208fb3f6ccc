"""The demo's inputs. The real household data may not ship, so it runs on a made-up trial."""

from datetime import datetime
from pathlib import Path

from ....core.provenance import Provenance, mark_files
from ..package import BASELINE_FRAME, FILES, PANEL
from .trial import make_trial

_TIME_STAMP = datetime(2015, 1, 1)  # fixed, so that the files are the same bytes every time


def write_demo(folder: Path, seed: int = 0) -> None:
    trial = make_trial(seed)
    trial.panel.to_csv(folder / PANEL, index=False, lineterminator="\n")
    trial.baseline.to_csv(folder / BASELINE_FRAME, index=False, lineterminator="\n")
    for name, records in trial.bank_files.items():
        path = folder / FILES[name].patterns[0]
        path.parent.mkdir(parents=True, exist_ok=True)
        storable = records.rename(columns={"default": "_default"})  # as pandas insists
        storable.to_stata(path, write_index=False, time_stamp=_TIME_STAMP, version=118)
    mark_files(folder, Provenance.SYNTHETIC, "*")
