"""Travel times in Porto Alegre, beside OSRM's contraction hierarchies in process, and pandana.

OSRM is asked for durations alone, in large tables, on all cores. replikit also finds the lengths.
"""

import json
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandana
import pandas as pd
from measure import race, read_scale

import replikit
from replikit.core.notes import collect_notes
from replikit.tasks.roads.earth import to_degrees

sys.path.append(str(Path(__file__).resolve().parents[1] / "tests" / "support"))
from osrm_server import NOT_INSTALLED, OSRM_PYTHON, find_osrm, prepare_osrm
from road_maps import agreement, as_layer, near_roads

MAPS = Path(__file__).resolve().parents[2] / "shared" / "data" / "roads"
MAP = MAPS / "porto-alegre.osm.pbf"
BY_TIME = {"cost": "time", "snap_to_private_drives": False}
ORIGINS, PAIRS, MATRIX = 74_710, 100_000, (10_000, 1000)
K, WITHIN_S, ROWS_A_TABLE = 5, 600, 2500
OSRM, PANDANA = "OSRM", "pandana"


def ask_osrm(peer, prepared, origins, facilities, paired=False):
    answer = prepared.with_name("answer")
    places = [side[["lon", "lat"]].to_numpy().tolist() for side in (origins, facilities)]
    asked = {"map": str(prepared), "answer": str(answer), "paired": paired, "rows": ROWS_A_TABLE}
    print(json.dumps(asked | {"places": places}), file=peer.stdin, flush=True)
    assert peer.stdout.readline(), "OSRM has stopped"
    return np.fromfile(answer).reshape(len(origins), -1)


class Pandana:
    """On our links, since it reads no map. It snaps to junctions, and knows no turns."""

    def __init__(self, network, facilities):
        graph, self.facilities = network.timed, facilities
        start, end = graph.junction[graph.is_open], graph.junction[graph.reverse[graph.is_open]]
        vertex = np.empty(len(graph.cost), int)
        is_first = graph.before == 0
        is_first[:, 1] &= network.two_way
        vertex[graph.link[is_first]] = np.c_[network.tail, network.head][is_first]
        lon, lat = to_degrees(network.xyz[vertex[graph.is_open]])
        self.squeeze = np.cos(np.radians(lat.mean()))
        places = pd.DataFrame({"x": lon * self.squeeze, "y": lat}).groupby(start).first()
        kept = np.isin(end, start)
        seconds = pd.DataFrame({"s": graph.unpack(graph.cost[graph.is_open][kept])[1]})
        arcs = pd.Series(start[kept]), pd.Series(end[kept])
        self.graph = pandana.Network(places["x"], places["y"], *arcs, seconds, twoway=False)

    def nearest(self, origins, k, reach_s):
        ends, starts = ((s["lon"] * self.squeeze, s["lat"]) for s in (self.facilities, origins))
        self.graph.set_pois("facility", reach_s, k, *ends)
        found = self.graph.nearest_pois(reach_s, "facility", k, max_distance=np.nan)
        return found.loc[self.graph.get_node_ids(*starts)].to_numpy()


def same_times(ours, peer):
    """pandana's times lack the turns and the ends of the route, so only OSRM's must be close."""
    ours, (name, theirs) = np.ravel(ours), peer
    share = agreement(ours, np.ravel(theirs), 0.05, 10)
    assert share >= 0.98 if name == OSRM else np.nanmedian(abs(np.ravel(theirs) / ours - 1)) < 0.3
    return f"{share:.1%} within 5% or 10 s"


def same_counts(ours, peer):
    gaps = np.abs(ours.to_numpy(float, na_value=np.nan) - peer[1])
    assert np.mean(gaps <= 1) >= 0.98 if peer[0] == OSRM else np.nanmedian(gaps / (ours + 1)) < 0.5
    return f"{np.mean(gaps <= 1):.1%} within 1"


def on_a_built_network(osrm, folder, network, scale):
    facilities = as_layer(pd.read_csv(MAPS / "porto-alegre_facilities.csv"))
    origins = as_layer(near_roads(network, round(ORIGINS * scale), seed=0))
    table = partial(osrm, prepare_osrm(MAP, folder, "duration"), origins, facilities)
    nearest = partial(Pandana(network, facilities).nearest, origins)
    given, size = (origins, facilities, network), f"{len(origins):,} origins, 60 facilities"

    def check_ranks(ours, peer):
        ranks = ours.pivot(index="id", columns="rank", values="duration_s")
        return same_times(ranks.reindex(origins["id"]), peer)

    race(
        f"the quickest facility: {size}",
        lambda: replikit.road_distances(*given)["duration_s"],
        {
            OSRM: lambda: (OSRM, np.fmin.reduce(table(), axis=1)),
            PANDANA: lambda: (PANDANA, nearest(1, WITHIN_S)),
        },
        same_times,
    )
    race(
        f"the {K} quickest: {size}",
        lambda: replikit.road_nearest(*given, K),
        {
            OSRM: lambda: (OSRM, np.sort(table())[:, :K]),
            PANDANA: lambda: (PANDANA, nearest(K, WITHIN_S)),
        },
        check_ranks,
    )
    race(
        f"the count within 10 minutes: {size}",
        lambda: replikit.road_within(*given, WITHIN_S)["facilities"],
        {
            OSRM: lambda: (OSRM, (table() <= WITHIN_S).sum(axis=1)),
            PANDANA: lambda: (PANDANA, (nearest(len(facilities), WITHIN_S) >= 0).sum(axis=1)),
        },
        same_counts,
    )


def from_the_map_file(osrm, folder, network, scale):
    def prepare_and_ask(*sides, **options):
        prepared = prepare_osrm(MAP, tempfile.mkdtemp(dir=folder), "duration")
        return OSRM, osrm(prepared, *sides, **options)

    starts, ends = (as_layer(near_roads(network, round(PAIRS * scale), seed)) for seed in (1, 2))
    pairs = pd.DataFrame({"id": starts["id"], "facility_id": ends["id"]})
    race(
        f"from the map file: {len(pairs):,} pairs, no two with an end in common",
        lambda: replikit.road_pairs(starts, ends, MAP, pairs, **BY_TIME)["duration_s"],
        {OSRM: lambda: prepare_and_ask(starts, ends, paired=True)},
        same_times,
        repeats=1,
    )
    rows, columns = starts[: round(MATRIX[0] * scale)], ends[: MATRIX[1]]
    race(
        f"from the map file: a matrix of {len(rows):,} by {len(columns):,}",
        lambda: replikit.road_matrix(rows, columns, MAP, **BY_TIME)["duration_s"],
        {OSRM: lambda: prepare_and_ask(rows, columns)},
        same_times,
        repeats=1,
    )


def main() -> None:
    scale = read_scale(__doc__)
    if not (MAP.exists() and find_osrm()):
        print(f"  {NOT_INSTALLED if MAP.exists() else 'The maps in ../shared are absent.'}")
        return
    network = replikit.road_network(MAP, **BY_TIME)
    command = [OSRM_PYTHON, Path(__file__).with_name("roads_osrm.py")]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with tempfile.TemporaryDirectory() as folder, subprocess.Popen(command, **pipes) as peer:
        for races in (on_a_built_network, from_the_map_file):
            races(partial(ask_osrm, peer), folder, network, scale)


if __name__ == "__main__":
    with collect_notes():
        main()
