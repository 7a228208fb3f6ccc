"""Travel times on OpenStreetMap: worked examples, and small maps against a real OSRM."""

import math

import numpy as np
import pandas as pd
import pytest
from osrm_server import NOT_INSTALLED, find_osrm, serve_osrm
from road_maps import agreement, as_layer, degrees, places, points, read_reference, write_osm

from replikit.core.errors import InputError
from replikit.tasks.roads.driving.ways import read_duration_s
from replikit.tasks.roads.nearest import road_distances, road_network
from replikit.tasks.roads.questions import with_osrm
from replikit.tasks.roads.questions.functions import (
    road_matrix,
    road_nearest,
    road_pairs,
    road_within,
)
from replikit.tasks.roads.settings import Cost, Profile

STREET = {"highway": "residential", "maxspeed": "45"}  # 10 m a second
ONE_WAY = STREET | {"oneway": "yes"}
CROSS = {1: (0, 0), 2: (0, -200), 3: (200, 0), 4: (0, 200), 5: (-200, 0)}
ARMS = [([1, end], STREET) for end in (2, 3, 4, 5)]
SOUTH, EAST, NORTH, WEST = (0, -100), (100, 0), (0, 100), (-100, 0)
needs_osrm = pytest.mark.skipif(not find_osrm(), reason=NOT_INSTALLED)


def logistic(x):
    return 1 / (1 + math.exp(-x))


RIGHT_S = 7.5 * logistic(6.5 / 1.075 - 6.5 * 1.075)
LEFT_S = 7.5 * logistic(6.5 * 1.075 - 6.5 / 1.075) + 2 * logistic(6.5 - 3.25)
BACK_S = 20 + 7.5 * logistic(13 / 1.075 - 6.5 * 1.075)


def restriction(rule, *ways, node=None, **tags):
    via = [("node", node, "via")] if node else [("way", way, "via") for way in ways[1:-1]]
    members = [("way", ways[0], "from"), *via, ("way", ways[-1], "to")]
    return members, {"type": "restriction", "restriction": rule, **tags}


@pytest.fixture
def seconds(tmp_path):
    def route(nodes, ways, start, end, relations=(), **options):
        file = write_osm(tmp_path / "map.osm", nodes, ways, relations=relations)
        found = road_distances(points(start), points(end), file, cost="time", **options)
        return pytest.approx(found["duration_s"][0], abs=0.12, nan_ok=True)

    return route


@pytest.mark.parametrize(
    ("tags", "kmh", "back_kmh"),
    [
        ({"highway": "primary"}, 65, 65),
        ({"highway": "track", "motor_vehicle": "yes"}, 10, 10),
        ({"maxspeed": "30 mph"}, 0.8 * 48.27, 0.8 * 48.27),
        ({"maxspeed": "100", "maxspeed:backward": "50"}, 80, 40),
        ({"maxspeed": "100", "maxspeed:advisory": "50"}, 40, 40),
        ({"source:maxspeed": "MX:rural"}, 72, 72),
        ({"maxspeed": "RU:urban"}, 48, 48),
        ({"maxspeed": "signals"}, 25, 25),
        ({"maxspeed": "100", "surface": "gravel", "tracktype": "grade3"}, 30, 30),
        ({"smoothness": "horrible"}, 10, 10),
        ({"oneway": "-1", "maxspeed:backward": "50"}, np.nan, 40),
    ],
)
def test_speeds(seconds, tags, kmh, back_kmh):
    road = {1: (0, 0), 2: (1000, 0)}, [([1, 2], {"highway": "residential"} | tags)]
    assert seconds(*road, (100, 0), (900, 0)) == 800 * 3.6 / kmh
    assert seconds(*road, (900, 0), (100, 0)) == 800 * 3.6 / back_kmh


def test_speeds_are_settings(seconds):
    trip = CROSS, ARMS, (0, -190), (0, -10)
    own = {"speeds_kmh": {"residential": 18}}
    assert (seconds(*trip, **own), seconds(*trip, **own, use_speed_limits=False)) == (18, 36)
    assert seconds(CROSS, ARMS, SOUTH, WEST, profile="foot") == 144
    with pytest.raises(InputError, match="residential"):
        seconds(*trip, speeds_kmh={"residental": 18})


@pytest.mark.parametrize(
    ("tags", "there_s", "back_s"),
    [
        ({"highway": "traffic_signals"}, 2, 2),
        ({"highway": "stop", "direction": "backward"}, 0, 2),
        ({"highway": "give_way"}, 1, 1),
        ({"barrier": "gate"}, 60, 60),
        ({"barrier": "gate", "access": "private"}, 0, 0),
        ({"barrier": "bollard"}, np.nan, np.nan),
    ],
)
@pytest.mark.parametrize("way", [[1, 2, 3], [3, 2, 1]])
def test_delays_at_a_node(seconds, monkeypatch, tags, there_s, back_s, way):
    monkeypatch.setattr("replikit.tasks.roads.network.MIN_PART_VERTICES", 2)
    road = {way[0]: (0, 0), 2: (500, 0, tags), way[2]: (1000, 0)}, [(way, STREET)]
    assert seconds(*road, (100, 0), (900, 0)) == 80 + there_s
    assert seconds(*road, (900, 0), (100, 0)) == 80 + back_s


def test_turns_cost_by_their_side(seconds):
    for side, east_s, west_s in (("right", RIGHT_S, LEFT_S), ("left", LEFT_S, RIGHT_S)):
        assert seconds(CROSS, ARMS, SOUTH, EAST, driving_side=side) == 20 + east_s
        assert seconds(CROSS, ARMS, SOUTH, WEST, driving_side=side) == 20 + west_s
    assert seconds(CROSS, ARMS, SOUTH, NORTH) == 20
    assert seconds(CROSS, ARMS[:2], SOUTH, EAST) == 20, "a bend is no junction"
    assert (seconds(CROSS, ARMS, (0, 0), WEST), seconds(CROSS, ARMS, WEST, (0, 0))) == (10, 10)


@pytest.mark.parametrize(
    ("rule", "expected_s"),
    [
        (restriction("no_left_turn", 1, 4, node=1), 60 + RIGHT_S + BACK_S),
        (restriction("only_straight_on", 1, 3, node=1), 60 + RIGHT_S + BACK_S),
        (restriction("no_left_turn", 1, 4, node=1, **{"except": "psv;motorcar"}), 20 + LEFT_S),
        (restriction("no_left_turn", 1, 99, node=1), 20 + LEFT_S),
    ],
)
def test_a_restriction_sends_a_car_to_turn_at_a_dead_end(seconds, rule, expected_s):
    assert seconds(CROSS, ARMS, SOUTH, WEST, [rule]) == expected_s


def test_a_restriction_through_two_ways_binds_only_those_who_came_its_way(seconds):
    """OSRM 26.10 gives impossible lengths after such a restriction, so it is no guide here."""
    nodes = {n: (100 * n, 0) for n in range(1, 6)} | {6: (400, -100)}
    ways = [([n, n + 1], STREET) for n in range(1, 5)] + [([4, 6], STREET)]
    rules = [restriction("no_right_turn", 1, 2, 3, 5)]
    assert seconds(nodes, ways, (250, 0), (400, -50), rules) == 20 + RIGHT_S
    assert seconds(nodes, ways, (150, 0), (350, 0), rules) == 20
    assert seconds(nodes, ways, (150, 0), (400, -50), rules) == 50 + BACK_S + LEFT_S


def test_a_ferry_takes_its_timetable_and_no_point_snaps_to_it(seconds, tmp_path):
    shores = {1: (0, 0), 2: (500, 0), 3: (2500, 0), 4: (3000, 0)}
    for tags, crossing_s in (({"duration": "0:10"}, 600), ({}, 1440), ({"motorcar": "no"}, np.nan)):
        ways = [([1, 2], STREET), ([2, 3], {"route": "ferry"} | tags), ([3, 4], STREET)]
        assert seconds(shores, ways, (0, 0), (3000, 0)) == 100 + crossing_s
    ways[1] = [2, 3], {"route": "ferry", "duration": "10"}
    assert seconds(shores, ways, (700, 0), (0, 0)) == 50
    assert seconds(shores, ways, (0, 0), (3000, 0), profile="foot") == 720 + 600


@pytest.mark.parametrize("ring", [[1, 2, 3, 4, 1], [1, 3, 2, 4, 1]])
def test_a_ring_on_which_no_car_turns_back_is_still_one_piece(ring, tmp_path):
    corners = dict(zip(ring, [(0, 0), (100, 0), (100, 100), (0, 100)], strict=False))
    file = write_osm(tmp_path / "ring.osm", corners, [(ring, STREET)])
    stops = points((50, 0), (100, 50), (50, 100), (0, 50))
    pairs = pd.DataFrame({"id": "p0", "facility_id": stops["id"]})
    found = road_pairs(stops, stops, file, pairs, cost="time")["duration_s"]
    np.testing.assert_allclose(found, [0, 10, 20, 10], atol=0.05)


def test_durations():
    read = [read_duration_s(text) for text in ("45", "1:05", "01:05:30", "PT1H30M", "soon", "P")]
    np.testing.assert_array_equal(read, [2700, 3900, 3930, 5400, np.nan, np.nan])


@needs_osrm
@pytest.mark.parametrize("seed", range(3))
def test_a_town_with_one_way_streets_restrictions_and_a_ferry_against_osrm(seed, tmp_path):
    """Every pair must agree. OSRM rounds each turn down to a tenth of a second."""
    random, side = np.random.default_rng(seed), 6
    number = 1 + np.arange(side * side).reshape(side, side)
    nodes = {
        int(n): tuple(150 * np.array(at) + random.uniform(-30, 30, 2))
        for at, n in np.ndenumerate(number)
    }
    nodes[8] += ({"highway": "traffic_signals"},)
    blocks = [
        (int(a), int(b))
        for grid in (number, number.T)
        for a, b in zip(grid[:-1].flat, grid[1:].flat, strict=True)
    ]
    kinds = [STREET, STREET, STREET, {"highway": "primary"}, ONE_WAY, STREET | {"oneway": "-1"}]
    on_rim = {*number[[0, -1]].flat, *number[:, [0, -1]].flat}
    ways = [(list(ends), STREET if {*ends} <= on_rim else random.choice(kinds)) for ends in blocks]
    nodes |= {90: (-900, 0), 91: (-1100, 0)}
    ways += [([1, 90], {"route": "ferry", "duration": "5"}), ([90, 91], STREET)]

    def walk(steps):
        way = random.integers(len(blocks))
        path, (_, here) = [way + 1], random.permutation(blocks[way])
        for _ in range(steps):
            via, way = (
                here,
                random.choice([w for w, b in enumerate(blocks) if here in b and w + 1 not in path]),
            )
            path, here = [*path, way + 1], sum(blocks[way]) - here
        return path, via

    rules, begun = [], set()
    for steps, rule in [
        (1, "no_left_turn"),
        (1, "only_straight_on"),
        (2, "no_u_turn"),
        (2, "no_right_turn"),
    ] * 4:
        path, via = walk(steps)
        if path[0] not in begun:
            begun.add(path[0])
            rules.append(restriction(rule, *path, node=via if steps == 1 else None))
    middles = [(np.add(nodes[a][:2], nodes[b][:2])) / 2 for a, b in [*blocks, (90, 91)]]
    stops, town = places(degrees(middles).round(6)), tmp_path / "town.osm"
    layers = as_layer(stops), as_layer(stops)
    unrestricted = road_matrix(*layers, write_osm(town, nodes, ways), cost="time")
    ours = road_matrix(*layers, write_osm(town, nodes, ways, relations=rules), cost="time")
    with serve_osrm(town, 200, "duration") as url:
        theirs = with_osrm.route_matrix(stops, stops, url, Profile.CAR, Cost.TIME, 1000, 200, 20)
    np.testing.assert_allclose(ours["duration_s"], theirs["duration_s"], atol=1.2)
    assert (ours["duration_s"] - unrestricted["duration_s"] > 5).mean() > 0.05


@pytest.mark.parametrize("name", ["andorra", "campo-grande", "monaco", "porto-alegre"])
def test_real_maps_agree_with_osrms_times(shared_data, name):
    folder = shared_data / "roads"
    origins, facilities, _ = read_reference(folder, name)
    osrm = pd.read_csv(folder / f"{name}_times.csv", index_col="id").query("snap_m <= 100")
    network = road_network(folder / f"{name}.osm.pbf", cost="time", snap_to_private_drives=False)
    given = as_layer(origins), as_layer(facilities), network
    ranks = road_nearest(*given, 3).pivot(index="id", columns="rank", values="duration_s")
    for rank, column in enumerate(["duration_s", "second_s", "third_s"], 1):
        assert agreement(ranks[rank].reindex(osrm.index), osrm[column], 0.05, 10) >= 0.98
    counts = road_within(*given, 300).set_index("id")["facilities"][osrm.index]
    assert (abs(counts - osrm["within_300_s"]) <= 1).mean() >= 0.95
