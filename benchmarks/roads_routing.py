"""Routing on a built network, beside a real OSRM server's tables and pandana, on Porto Alegre."""

import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from measure import race, read_scale

from replikit.core.notes import collect_notes
from replikit.tasks.roads.earth import to_degrees
from replikit.tasks.roads.nearest import road_network
from replikit.tasks.roads.network import Network, arcs
from replikit.tasks.roads.shortlist import route_with_osrm
from replikit.tasks.roads.sweep import route_on_graph, sweep_facilities

sys.path.append(str(Path(__file__).resolve().parents[1] / "tests" / "support"))
from osrm_server import NOT_INSTALLED, find_osrm, serve_osrm
from road_maps import agreement, near_roads

MAPS = Path(__file__).resolve().parents[2] / "shared" / "data" / "roads"
MAP = MAPS / "porto-alegre.osm.pbf"
ORIGINS = 20_000
CANDIDATES = 10


def on_graph(network: Network, origins: pd.DataFrame, facilities: pd.DataFrame) -> np.ndarray:
    """Snapping, the sweep and the finished table: all that new points cost."""
    sweep = sweep_facilities(network, facilities, 1000)
    return route_on_graph(origins, facilities, network, sweep, 1000)["distance_m"].to_numpy()


def by_table(url: str, origins: pd.DataFrame, facilities: pd.DataFrame, places: int) -> np.ndarray:
    routed = route_with_osrm(origins, facilities, url, "car", CANDIDATES, 1000, places, 60)
    return routed["answers"]["distance_m"].to_numpy()


def prepare_pandana(
    network: Network, facilities: pd.DataFrame
) -> Callable[[pd.DataFrame], np.ndarray]:
    """On our own usable segments, since it reads no map file. It snaps to nodes."""
    import pandana

    usable = np.unique(network.piece_segment)
    two_way, length_m = network.two_way[usable], network.length_m[usable]
    start, end = arcs(network.tail[usable], network.head[usable], two_way)
    vertices = np.unique(start)
    lon, lat = to_degrees(network.xyz[vertices])
    squeeze = np.cos(np.radians(lat.mean()))
    lengths = pd.DataFrame({"metres": np.r_[length_m, length_m[two_way]]})
    x, y = pd.Series(lon * squeeze, vertices), pd.Series(lat, vertices)
    graph = pandana.Network(x, y, pd.Series(start), pd.Series(end), lengths, twoway=False)
    reach_m = 10_000

    def route(origins: pd.DataFrame) -> np.ndarray:
        graph.set_pois("facility", reach_m, 1, facilities["lon"] * squeeze, facilities["lat"])
        nearest_m = graph.nearest_pois(reach_m, "facility", max_distance=np.nan)[1]
        return nearest_m[graph.get_node_ids(origins["lon"] * squeeze, origins["lat"])].to_numpy()

    return route


def main() -> None:
    scale = read_scale(__doc__)
    if not MAP.exists():
        print("  The maps in ../shared/data/roads are absent.")
        return
    network, facilities = road_network(MAP), pd.read_csv(MAPS / "porto-alegre_facilities.csv")
    origins = near_roads(network, round(ORIGINS * scale), seed=0)
    if not find_osrm():
        sys.exit(NOT_INSTALLED)

    def check(ours: np.ndarray, peer: np.ndarray) -> str:
        assert np.nanmedian(abs(ours - peer)) < 100  # pandana snaps to nodes
        return f"{agreement(ours, peer):.1%} within 2% or 15 m"

    with serve_osrm(MAP, max_table_size=1000) as url:
        peers = {
            "pandana": partial(prepare_pandana(network, facilities), origins),
            "OSRM tables of 1,000 places": partial(by_table, url, origins, facilities, 1000),
        }
        ours = partial(on_graph, network, origins, facilities)
        race(f"the nearest of 60 facilities, {len(origins):,} origins", ours, peers, check)


if __name__ == "__main__":
    with collect_notes():
        main()
