"""Routing on a built network, beside a real OSRM server, OSMnx and pandana, on Porto Alegre."""

import importlib.util
import json
import sys
import tempfile
from collections.abc import Callable
from contextlib import closing
from functools import partial
from http.client import HTTPConnection
from itertools import count
from pathlib import Path

import numpy as np
import osmium
import pandas as pd
from measure import judge, measure, read_scale, show
from pyproj import Transformer
from scipy.spatial import KDTree

from replikit.core.notes import collect_notes
from replikit.tasks.roads.earth import to_degrees, to_space
from replikit.tasks.roads.nearest import road_network
from replikit.tasks.roads.network import Network, arcs
from replikit.tasks.roads.shortlist import route_with_osrm
from replikit.tasks.roads.sweep import route_on_graph, sweep_facilities

sys.path.append(str(Path(__file__).resolve().parents[1] / "tests" / "support"))
from osrm_server import NOT_INSTALLED, find_osrm, serve_osrm
from road_maps import agreement, near_roads

MAPS = Path(__file__).resolve().parents[2] / "shared" / "data" / "roads"
MAP = MAPS / "porto-alegre.osm.pbf"
ORIGINS = 74_710
CANDIDATES = 10


def on_graph(network: Network, origins: pd.DataFrame, facilities: pd.DataFrame) -> np.ndarray:
    """Snapping, the sweep and the finished table: all that new points cost."""
    sweep = sweep_facilities(network, facilities, 1000)
    return route_on_graph(origins, facilities, network, sweep, 1000)["distance_m"].to_numpy()


def pair_by_pair(url: str, origins: pd.DataFrame, facilities: pd.DataFrame) -> np.ndarray:
    """The paper's way, with the leanest client: one connection, and no geometry in the replies."""
    starts, ends = (table[["lon", "lat"]].to_numpy() for table in (origins, facilities))
    _, shortlists = KDTree(to_space(*ends.T)).query(to_space(*starts.T), CANDIDATES)
    requests, options = count(), "overview=false&skip_waypoints=true"
    with closing(HTTPConnection(url.removeprefix("http://"))) as connection:

        def metres(start: np.ndarray, end: np.ndarray) -> float:
            if next(requests) % 500 == 0:
                connection.close()  # the server hangs up after 512
            pair = f"{start[0]},{start[1]};{end[0]},{end[1]}"
            connection.request("GET", f"/route/v1/driving/{pair}?{options}")
            routes = json.load(connection.getresponse()).get("routes")
            return routes[0]["distance"] if routes else np.nan

        pairs = zip(starts, ends[shortlists], strict=True)
        return np.array([np.fmin.reduce([metres(a, b) for b in some]) for a, some in pairs])


def by_table(url: str, origins: pd.DataFrame, facilities: pd.DataFrame, places: int) -> np.ndarray:
    routed = route_with_osrm(origins, facilities, url, "car", CANDIDATES, 1000, places, 60)
    return routed["answers"]["distance_m"].to_numpy()


def prepare_osmnx(facilities: pd.DataFrame) -> Callable[[pd.DataFrame], np.ndarray]:
    """Its quickest way: snap to nodes, then one sweep in NetworkX."""
    import networkx as nx
    import osmnx as ox

    main = ("motorway", "trunk", "primary", "secondary", "tertiary")
    kinds = [*main, *(f"{kind}_link" for kind in main)]
    kinds += ["unclassified", "residential", "living_street", "service"]
    ways = osmium.FileProcessor(MAP).with_locations()
    with tempfile.TemporaryDirectory() as folder:
        xml = Path(folder, "roads.osm")
        with osmium.BackReferenceWriter(xml, MAP) as writer:
            for way in ways.with_filter(osmium.filter.TagFilter(*(("highway", k) for k in kinds))):
                if way.is_way():
                    nodes = [node.ref for node in way.nodes if node.location.valid()]
                    writer.add_way(way.replace(nodes=nodes))
        graph = ox.truncate.largest_component(ox.graph_from_xml(xml, simplify=False), strongly=True)
    graph = ox.project_graph(graph).reverse()

    def nearest_nodes(table: pd.DataFrame) -> np.ndarray:
        project = Transformer.from_crs(4326, graph.graph["crs"], always_xy=True).transform
        return ox.nearest_nodes(graph, *project(table["lon"].to_numpy(), table["lat"].to_numpy()))

    def route(origins: pd.DataFrame) -> np.ndarray:
        sources = set(nearest_nodes(facilities))
        reached = nx.multi_source_dijkstra_path_length(graph, sources, weight="length")
        return pd.Series(reached)[nearest_nodes(origins)].to_numpy()

    return route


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
    ours = measure(lambda: on_graph(network, origins, facilities), repeats=3)
    show(f"engine graph, {len(origins):,} origins", ours)
    judge("  origins a second", len(origins) / ours.seconds)

    def compare(
        name: str, sample: int, peer: Callable[[pd.DataFrame], np.ndarray], target: float | None
    ) -> None:
        some = origins[: round(sample * scale)]
        theirs = measure(lambda: peer(some))
        show(f"{name}, {len(some):,} origins", theirs)
        judge("  origins a second", len(some) / theirs.seconds)
        ratio = (theirs.seconds / len(some)) / (ours.seconds / len(origins))
        judge("  engine graph is faster by", ratio, at_least=target)
        share = agreement(ours.value[: len(some)], theirs.value)
        judge("  answers within 2% or 15 m of ours, in %", 100 * share)

    if find_osrm():
        with serve_osrm(MAP, max_table_size=1000) as url:
            compare("OSRM pair by pair", 2000, lambda o: pair_by_pair(url, o, facilities), 100)
            for places in (100, 1000):
                name = f"OSRM tables of {places:,} places"
                compare(
                    name, 20_000, partial(by_table, url, facilities=facilities, places=places), 10
                )
    else:
        print(f"  {NOT_INSTALLED}")
    if importlib.util.find_spec("osmnx"):
        compare("OSMnx, which snaps to nodes", ORIGINS, prepare_osmnx(facilities), None)
    else:
        print("  OSMnx is absent.")
    if importlib.util.find_spec("pandana"):
        compare(
            "pandana, which snaps to nodes", ORIGINS, prepare_pandana(network, facilities), None
        )
    else:
        print("  pandana is absent.")


if __name__ == "__main__":
    with collect_notes():
        main()
