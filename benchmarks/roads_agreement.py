"""How often engine graph agrees with OSRM: lengths within 2% or 15 m, times within 5% or 10 s.

First on the reference points and answers that come with four maps. Then on fresh points along the
roads, which a real OSRM server routes to every facility. Origins that OSRM moves by more than
100 m are left out.
"""

import sys
from pathlib import Path

import pandas as pd
from measure import read_scale, show

from replikit import road_distances, road_network
from replikit.core.notes import collect_notes
from replikit.tasks.roads.settings import Cost
from replikit.tasks.roads.shortlist import route_with_osrm

sys.path.append(str(Path(__file__).resolve().parents[1] / "tests" / "support"))
from osrm_server import NOT_INSTALLED, find_osrm, serve_osrm
from road_maps import agreement, as_layer, near_roads, read_reference

MAPS = Path(__file__).resolve().parents[2] / "shared" / "data" / "roads"
DRAWS, ORIGINS, FACILITIES = 5, 2000, 60
COLUMN = {Cost.DISTANCE: "distance_m", Cost.TIME: "duration_s"}
TOLERANCE = {Cost.DISTANCE: (0.02, 15), Cost.TIME: (0.05, 10)}


def percent(network, cost, draws) -> float:
    """Each draw has origins, facilities, and OSRM's answers."""
    both = []
    for origins, facilities, osrm in draws:
        ours = road_distances(as_layer(origins), as_layer(facilities), network)[COLUMN[cost]]
        both.append(pd.DataFrame({"ours": ours, "osrm": osrm[COLUMN[cost]]})[osrm["snap_m"] <= 100])
    return 100 * agreement(*pd.concat(both).T.to_numpy(), *TOLERANCE[cost])


def compare(name: str, cost: Cost, count: int) -> None:
    roads = MAPS / f"{name}.osm.pbf"
    usual, as_osrm = (
        road_network(roads, cost=cost, snap_to_private_drives=r) for r in (True, False)
    )
    if (MAPS / f"{name}_osrm.csv").exists():
        origins, facilities, osrm = read_reference(MAPS, name)
        osrm = osrm.assign(distance_m=osrm["shortest_m"])
        osrm["duration_s"] = pd.read_csv(MAPS / f"{name}_times.csv")["duration_s"]
        show(f"{name}, {cost}: reference, %", percent(as_osrm, cost, [(origins, facilities, osrm)]))
    draws = []
    with serve_osrm(roads, 1000, "duration" if cost is Cost.TIME else "distance") as url:
        for draw in range(DRAWS):
            sides = near_roads(usual, count, 2 * draw), near_roads(usual, FACILITIES, 2 * draw + 1)
            asked = route_with_osrm(*sides, url, "car", FACILITIES, 1000, 1000, 60, cost)
            draws.append((*sides, asked["answers"]))
    show(f"{name}, {cost}: fresh, %", percent(as_osrm, cost, draws))
    show(f"{name}, {cost}: fresh, snapping to private drives, %", percent(usual, cost, draws))


def main() -> None:
    count = max(round(ORIGINS * read_scale(__doc__)), 10)
    if not (MAPS.exists() and find_osrm()):
        print(f"  {NOT_INSTALLED if MAPS.exists() else 'The maps in ../shared are absent.'}")
        return
    for roads in sorted(MAPS.glob("*.osm.pbf")):
        for cost in Cost:
            compare(roads.name.removesuffix(".osm.pbf"), cost, count)


if __name__ == "__main__":
    with collect_notes():
        main()
