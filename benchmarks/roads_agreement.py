"""How often engine graph agrees with OSRM's shortest routes, to within 2% or 15 m.

First on the reference points and answers that come with three maps. Then on fresh points along
every road, private drives included, which a real OSRM server routes to every facility. Origins
that OSRM moves by more than 100 m are left out.
"""

import sys
from pathlib import Path

import pandas as pd
from measure import read_scale, show

from replikit import road_distances, road_network
from replikit.core.notes import collect_notes
from replikit.tasks.roads.shortlist import route_with_osrm

sys.path.append(str(Path(__file__).resolve().parents[1] / "tests" / "support"))
from osrm_server import NOT_INSTALLED, find_osrm, serve_osrm
from road_maps import agreement, as_layer, near_roads, read_reference

MAPS = Path(__file__).resolve().parents[2] / "shared" / "data" / "roads"
DRAWS, ORIGINS, FACILITIES = 5, 2000, 60


def beside(network, origins, facilities, osrm_m, osrm_snap_m) -> pd.DataFrame:
    ours = road_distances(as_layer(origins), as_layer(facilities), network)["distance_m"]
    return pd.DataFrame({"ours": ours, "osrm": osrm_m})[osrm_snap_m <= 100]


def on_reference_points(roads: Path, name: str) -> None:
    origins, facilities, osrm = read_reference(MAPS, name)
    both = beside(road_network(roads), origins, facilities, osrm["shortest_m"], osrm["snap_m"])
    show(f"{name}, reference points, %", 100 * agreement(*both.T.to_numpy()))


def on_fresh_points(roads: Path, name: str, count: int) -> None:
    networks = {rule: road_network(roads, snap_to_private_drives=rule) for rule in (True, False)}
    pairs = {rule: [] for rule in networks}
    with serve_osrm(roads, max_table_size=1000) as url:
        for draw in range(DRAWS):
            origins = near_roads(networks[True], count, seed=2 * draw)
            facilities = near_roads(networks[True], FACILITIES, seed=2 * draw + 1)
            osrm = route_with_osrm(origins, facilities, url, "car", FACILITIES, 1000, 1000, 60)
            answers = osrm["answers"]["distance_m"], osrm["answers"]["snap_m"]
            for rule, network in networks.items():
                pairs[rule].append(beside(network, origins, facilities, *answers))
    for rule, found in pairs.items():
        label = f"{name}, fresh points, snap_to_private_drives={str(rule).lower()}, %"
        show(label, 100 * agreement(*pd.concat(found).T.to_numpy()))


def main() -> None:
    count = max(round(ORIGINS * read_scale(__doc__)), 10)
    if not MAPS.exists():
        print("  The maps in ../shared/data/roads are absent.")
    elif not find_osrm():
        print(f"  {NOT_INSTALLED}")
    for roads in sorted(MAPS.glob("*.osm.pbf")):
        name = roads.name.removesuffix(".osm.pbf")
        if (MAPS / f"{name}_osrm.csv").exists():
            on_reference_points(roads, name)
        if find_osrm():
            on_fresh_points(roads, name, count)


if __name__ == "__main__":
    with collect_notes():
        main()
