"""`replikit distances` from files to answers: a synthetic country, many origins, pairs, matrices.

Each run is a new process with an empty cache. Memory is that of all its processes together, so the
network, which the workers share, is counted once for each of them.
"""

import os
import subprocess
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
from measure import Measurement, measure, read_scale, show
from roads_synthetic import write_country

MAPS = Path(__file__).resolve().parents[2] / "shared" / "data" / "roads"
TIME = "cost=time"
MEXICO = {"road_vertices": 20e6, "all_nodes": 69e6, "origins": 74_710, "facilities": 27_000}


def run_distances(
    label: str, roads: Path, origins: Path, facilities: Path, *settings: str
) -> Measurement:
    """Its value is the table of distances."""
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-c", "from replikit.cli.main import main; main()", "distances"]
        command += [f"--roads={roads}", f"--origins={origins}", f"--facilities={facilities}"]
        command += [f"--out={folder}/out", *(f"--set={setting}" for setting in settings)]
        environment = os.environ | {"REPLIKIT_HOME": f"{folder}/home"}
        run = measure(label, lambda: subprocess.run(command, env=environment, capture_output=True))
        if run.value.returncode:
            sys.exit((run.value.stdout + run.value.stderr).decode())
        if "matrix=true" in settings:
            rows = pq.read_metadata(f"{folder}/out/tables/matrix.parquet").num_rows
            assert rows == len(pd.read_csv(origins)) * len(pd.read_csv(facilities))
        return replace(run, value=pd.read_csv(f"{folder}/out/tables/distances.csv"))


def write_more_origins(few: Path, many: Path, count: int) -> None:
    """The few come first, and then others scattered some 50 m around them."""
    origins, random = pd.read_csv(few), np.random.default_rng(0)
    more = origins[["lon", "lat"]].sample(count - len(origins), replace=True, random_state=random)
    more = (more + random.normal(0, 0.0005, more.shape)).round(6)
    more["id"] = np.char.add("m", np.arange(len(more)).astype(str))
    pd.concat([origins, more]).to_csv(many, index=False)


def city(folder: Path, scale: float) -> None:
    roads, few = MAPS / "porto-alegre.osm.pbf", MAPS / "porto-alegre_origins.csv"
    if not roads.exists():
        print("  The maps in ../shared/data/roads are absent.")
        return
    facilities, many = MAPS / "porto-alegre_facilities.csv", folder / "many.csv"
    write_more_origins(few, many, max(round(1e6 * scale), 2000))
    small = run_distances("Porto Alegre by time, 2,000 origins", roads, few, facilities, TIME).value
    large = run_distances("the same, a million origins", roads, many, facilities, TIME).value
    pd.testing.assert_frame_equal(large[: len(small)], small)
    for count in (max(round(count * scale), 2000) for count in (1e6, 4e6)):
        write_more_origins(few, many, count)
        starts, ends = (pd.read_csv(side, usecols=["id"])["id"] for side in (many, facilities))
        pairs = {"id": starts.sample(frac=1, random_state=0), "facility_id": np.resize(ends, count)}
        pd.DataFrame(pairs).to_csv(folder / "pairs.csv", index=False)
        label = f"{count:,} origins by time, and a given pair for each"
        run_distances(label, roads, many, facilities, TIME, f"inputs.pairs={folder}/pairs.csv")
    pd.read_csv(few)[:1000].to_csv(facilities := folder / "thousand.csv", index=False)
    for count in (10_000, 50_000):
        write_more_origins(few, many, max(round(count * scale), 2000))
        label = f"a matrix by time of {max(round(count * scale), 2000):,} by 1,000"
        run_distances(label, roads, many, facilities, TIME, "matrix=true")


def country(folder: Path, scale: float) -> None:
    folder.mkdir()
    size = {name: round(count * scale) for name, count in MEXICO.items()}
    with ProcessPoolExecutor(1) as other:  # so that its memory is not counted as the run's
        other.submit(write_country, folder, **size).result()
    files = [folder / name for name in ("roads.osm.pbf", "origins.csv", "facilities.csv")]
    print(f"  Synthetic map of {size['all_nodes']:,} nodes, {files[0].stat().st_size / 1e6:.1f} MB")
    label = "{road_vertices:,} road vertices, {origins:,} to {facilities:,}".format(**size)
    for cost in ("time", "distance"):
        table = run_distances(f"{label}, by {cost}", *files, f"cost={cost}").value
        show("  origins with a route, in %", 100 * (table["status"] == "ok").mean())


def main() -> None:
    scale = read_scale(__doc__)
    with tempfile.TemporaryDirectory() as name:
        country(Path(name, "country"), scale)
        city(Path(name), scale)


if __name__ == "__main__":
    main()
