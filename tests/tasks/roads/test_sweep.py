"""The graph engine against a slow, obvious search from each origin, in the plane."""

import numpy as np
import pytest
import shapely
from road_maps import degrees, lines, places, points
from slow_routes import brute_force, random_map

from replikit.tasks.roads import network as network_module
from replikit.tasks.roads.nearest import road_distances
from replikit.tasks.roads.network import assemble_network
from replikit.tasks.roads.sweep import route_on_graph, sweep_facilities

TOLERANCE_M = 0.005  # answers are given to the millimetre, and the plane is not quite the Earth


def assert_same(answers, table, snap_m):
    shortest = table.min(axis=1)
    reached = np.isfinite(shortest)
    assert answers["status"].tolist() == np.where(reached, "ok", "unreachable").tolist()
    np.testing.assert_allclose(answers["snap_m"], snap_m, atol=TOLERANCE_M)
    expected_m = np.where(reached, shortest, np.nan)
    np.testing.assert_allclose(answers["distance_m"], expected_m, atol=TOLERANCE_M)
    first_of_equals = (table <= shortest[:, None] + 1e-6).argmax(axis=1)
    assert answers["facility_id"][reached].tolist() == [f"p{n}" for n in first_of_equals[reached]]


def route(xy, segments, two_way, origins, facilities):
    network = assemble_network(*degrees(xy).T, *np.array(segments).T, np.array(two_way))
    ends = places(degrees(facilities))
    sweep = sweep_facilities(network, ends, 1e5)
    return route_on_graph(places(degrees(origins)), ends, network, sweep, 1e5)


@pytest.mark.parametrize("seed", range(80))
def test_random_directed_graphs(seed, monkeypatch):
    random = np.random.default_rng(seed)
    min_part = random.choice([2, 4, 1000])
    monkeypatch.setattr(network_module, "MIN_PART_VERTICES", min_part)
    monkeypatch.setattr(network_module, "_BATCH", random.choice([3, 1000]))
    xy, segments, two_way, directed, origins, facilities = random_map(random)
    assert_same(
        route(xy, segments, two_way, origins, facilities),
        *brute_force(xy, directed, origins, facilities, min_part),
    )


@pytest.mark.parametrize("seed", range(5))
def test_random_line_layers(seed):
    """The brute force is given the exact crossings; the engine's lie on a grid of 1 m."""
    random = np.random.default_rng(seed)
    drawn = random.uniform(0, 3000, (7, 2, 2))
    pieces = shapely.get_parts(shapely.node(shapely.multilinestrings(drawn)))
    xy, vertex = np.unique(shapely.get_coordinates(pieces), axis=0, return_inverse=True)
    directed = [pair for a, b in vertex.reshape(-1, 2).tolist() for pair in ((a, b), (b, a))]
    origins, facilities = random.uniform(0, 3000, (30, 2)), random.uniform(0, 3000, (3, 2))
    table, snap_m = brute_force(xy, directed, origins, facilities, 1000)
    answers = road_distances(points(*origins), points(*facilities), lines(*drawn), max_snap_m=1e4)
    np.testing.assert_allclose(answers["distance_m"].fillna(np.inf), table.min(axis=1), atol=4)
    np.testing.assert_allclose(answers["snap_m"], snap_m, atol=0.75)


def test_a_facility_just_behind_on_a_one_way_street_is_a_whole_block_away():
    block = [(0, 0), (100, 0), (100, 100), (0, 100)]
    ring = [(0, 1), (1, 2), (2, 3), (3, 0)]
    answers = route(block, ring, [False] * 4, [(20, -3), (60, -3), (50, -9)], [(50, 4)])
    assert answers["distance_m"].tolist() == [30, 390, 0]


@pytest.mark.parametrize("street", [[(-90, 0), (90, 0)], [(-900, 0), (-7, 0), (50, 0), (901, 0)]])
@pytest.mark.parametrize("side", [1, -1])
def test_equal_distances_go_to_the_first_facility(street, side):
    segments = [(n, n + 1) for n in range(len(street) - 1)]
    facilities = [(77.7 * side, 0), (-77.7 * side, 0)]
    answers = route(street, segments, [True] * len(segments), [(0, 5)], facilities)
    assert answers[["facility_id", "distance_m"]].to_numpy().tolist() == [["p0", 77.7]]


def test_a_later_facility_wins_if_it_is_a_centimetre_nearer():
    facilities = [(60.01, 0), *[(90, 0)] * 5000, (-60, 0)]
    answers = route([(-99, 0), (99, 0)], [(0, 1)], [True], [(0, 0)], facilities)
    assert answers[["facility_id", "distance_m"]].to_numpy().tolist() == [["p5001", 60]]
