"""The k nearest, counts, pairs and matrices, by every search, against a slow obvious one."""

import numpy as np
import pandas as pd
import pytest
from osrm_mock import MockOsrm, street_metres, street_seconds
from road_maps import as_layer, degrees, lines, near_roads, places, points
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra
from slow_routes import brute_force, random_map

from replikit.core.errors import InputError
from replikit.tasks.roads import network as network_module
from replikit.tasks.roads.demo import HELSINKI
from replikit.tasks.roads.nearest import road_distances, road_network
from replikit.tasks.roads.network import assemble_network
from replikit.tasks.roads.questions import with_osrm
from replikit.tasks.roads.questions.functions import (
    road_matrix,
    road_nearest,
    road_pairs,
    road_within,
)
from replikit.tasks.roads.questions.pairs import match_pairs, read_pairs, split_matrix
from replikit.tasks.roads.search import routes
from replikit.tasks.roads.search.links import owners_of
from replikit.tasks.roads.search.nearby import snap_quickly
from replikit.tasks.roads.search.quickest import place
from replikit.tasks.roads.settings import Cost, Profile
from replikit.tasks.roads.shortlist import route_with_osrm
from replikit.tasks.roads.snapping import snap


def check_every_question(origins, facilities, network, table, measure, atol, random):
    """`table` has the right cost of every pair, infinite where there is no route."""
    given = origins, facilities, network
    options, expected = {"max_snap_m": 1e5}, np.where(np.isfinite(table), table, np.nan)
    matrix = road_matrix(*given, **options)
    np.testing.assert_allclose(matrix[measure], expected.ravel(), atol=atol)
    assert ((matrix["status"] == "ok") == np.isfinite(table).ravel()).all()

    origin, facility = (random.integers(size, size=40) for size in table.shape)
    pairs = pd.DataFrame(
        {"id": [f"p{n}" for n in origin], "facility_id": [f"p{n}" for n in facility]}
    )
    found = road_pairs(*given, pairs, **options)
    pd.testing.assert_frame_equal(
        found, matrix.iloc[origin * table.shape[1] + facility].set_axis(pairs.index)
    )

    exact = matrix[measure].to_numpy().reshape(table.shape)
    limit = random.choice([0, *exact[np.isfinite(exact)]])
    counts = road_within(*given, limit, **options)["facilities"]
    assert counts.tolist() == (exact <= limit).sum(axis=1).tolist()

    k = int(random.integers(1, 6))
    nearest = road_nearest(*given, k, **options)
    ranked = np.sort(expected, axis=1)[:, :k]
    np.testing.assert_allclose(nearest[measure], ranked[np.isfinite(ranked)], atol=atol)
    again = nearest.merge(matrix, on=["id", "facility_id"], validate="1:1")
    np.testing.assert_array_equal(again[f"{measure}_x"], again[f"{measure}_y"])
    first = road_distances(*given, **options).dropna(subset="facility_id")
    assert nearest.query("rank == 1")["facility_id"].tolist() == first["facility_id"].tolist()


@pytest.mark.parametrize("seed", range(40))
def test_random_directed_graphs(seed, monkeypatch):
    random = np.random.default_rng(seed)
    min_part = random.choice([2, 4, 1000])
    monkeypatch.setattr(network_module, "MIN_PART_VERTICES", min_part)
    if seed % 2:  # a hierarchy, and no sweep
        monkeypatch.setattr(routes, "_SEARCHES_A_HIERARCHY_COSTS", -1)
        monkeypatch.setattr(routes, "_MOST_LABELS", 0)
    xy, segments, two_way, directed, origins, facilities = random_map(random)
    if seed % 4 > 1:  # the other side is the smaller
        origins, facilities = facilities, origins
    table, _ = brute_force(xy, directed, origins, facilities, min_part)
    network = assemble_network(*degrees(xy).T, *segments.T, two_way)
    check_every_question(
        points(*origins), points(*facilities), network, table, "distance_m", 0.005, random
    )


@pytest.mark.parametrize("hierarchy", [False, True])
def test_times_on_a_real_map_against_scipys_search(hierarchy, monkeypatch):
    monkeypatch.setattr(routes, "_SEARCHES_A_HIERARCHY_COSTS", -1 if hierarchy else 1e9)
    monkeypatch.setattr(routes, "_MOST_LABELS", 0 if hierarchy else 1e9)
    network = road_network(HELSINKI, cost="time")
    graph, origins, facilities = (
        network.timed,
        near_roads(network, 90, 0),
        near_roads(network, 40, 1),
    )
    starts = place(network, graph, origins, 1e5, arriving=False).ends
    ends = place(network, graph, facilities, 1e5, arriving=True).ends
    first, last = graph.nodes, graph.nodes + len(origins)
    tail = np.r_[owners_of(graph.forward), first + owners_of(starts.nodes), ends.nodes.item]
    head = np.r_[graph.forward.item, starts.nodes.item, last + owners_of(ends.nodes)]
    cost = np.r_[graph.forward.cost, starts.nodes.cost, ends.nodes.cost]
    arcs = pd.DataFrame({"tail": tail, "head": head, "s": graph.unpack(cost)[1]})
    stops = [
        pd.DataFrame({"at": owners_of(s.stops), "link": s.stops.item, "cost": s.stops.cost})
        for s in (starts, ends)
    ]
    same = stops[0].merge(stops[1], on="link").query("cost_y >= cost_x")
    direct_s = graph.unpack((same["cost_y"] - same["cost_x"]).to_numpy())[1]
    arcs = pd.concat(
        [
            arcs,
            pd.DataFrame(
                {"tail": first + same["at_x"], "head": last + same["at_y"], "s": direct_s}
            ),
        ]
    )
    arcs = arcs.groupby(["tail", "head"], as_index=False).min()
    whole = coo_array((arcs["s"] + 1e-9, (arcs["tail"], arcs["head"])), (last + 40,) * 2)
    table = dijkstra(whole, indices=range(first, last))[:, last:]
    layers = as_layer(origins), as_layer(facilities)
    check_every_question(*layers, network, table, "duration_s", 1e-4, np.random.default_rng(0))


def test_the_short_cut_snaps_to_the_same_places():
    network = road_network(HELSINKI)
    lon, lat = near_roads(network, 20_000, 0, scatter_m=60)[["lon", "lat"]].to_numpy().T

    def found(snapped):
        start, end = (network.xyz[ends[snapped.segment]] for ends in (network.tail, network.head))
        return np.c_[start + snapped.share[:, None] * (end - start), snapped.snap_m]

    quick, usual = (found(way(network, lon, lat)) for way in (snap_quickly, snap))
    np.testing.assert_allclose(quick, usual, rtol=0, atol=1e-5)


STREET = lines([(0, 0), (500, 0), (1000, 0)])


def test_points_that_cannot_be_routed_get_a_status_and_never_a_number():
    origins = points((100, 0), (np.nan, np.nan), (0, 5000), (900, 0))
    facilities = points((0, 0), (0, 7000), (np.nan, np.nan), (1000, 0))
    matrix = road_matrix(origins, facilities, STREET)
    ok, off, blank = "ok", "off_network", "no_coordinates"
    usual = [ok, off, blank, ok]
    assert matrix["status"].tolist() == [*usual, *[blank] * 4, off, off, blank, off, *usual]
    np.testing.assert_allclose(matrix["distance_m"].dropna(), [100, 900, 900, 100])
    assert road_within(origins, facilities, STREET, 100)["facilities"].tolist() == [
        1,
        pd.NA,
        pd.NA,
        1,
    ]
    nearest = road_nearest(origins, facilities, STREET, 9)
    assert (nearest["id"] + nearest["facility_id"]).tolist() == ["p0p0", "p0p3", "p3p3", "p3p0"]


def test_what_cannot_be_answered_is_refused():
    given = points((0, 0), (9, 0)), points((5, 0)), STREET
    with pytest.raises(InputError, match="Pair 2: column 'facility_id' names no known facility"):
        road_pairs(*given, pd.DataFrame({"id": ["p0", "p1"], "facility_id": ["p0", "p1"]}))
    with pytest.raises(InputError, match="k is 0"):
        road_nearest(*given, 0)
    with pytest.raises(InputError, match="already built"):
        road_matrix(*given[:2], road_network(STREET), cost="time")
    with pytest.raises(InputError, match=r"1,600,000,000 rows, about 16\.0 GB"):
        split_matrix(*[places(np.zeros((40_000, 2)))] * 2, 1000)


@pytest.mark.parametrize("cost", Cost)
def test_engine_osrm_answers_every_question(cost):
    random = np.random.default_rng(0)
    origins = places([*random.uniform(0, 0.1, (40, 2)).round(6), (0, 6), (np.nan, np.nan)], "o")
    facilities = places([*random.uniform(0, 0.1, (30, 2)).round(6), (0, 7), (6, 0)], "f")
    start, end = origins[["lon", "lat"]].to_numpy(), facilities[["lon", "lat"]].to_numpy()
    measure = "duration_s" if cost is Cost.TIME else "distance_m"
    table = (street_seconds if cost is Cost.TIME else street_metres)(start, end)
    table[40:], table[:, 30] = np.nan, np.nan
    limit = np.nanmedian(table)
    pairs = pd.DataFrame(
        {"id": ["o3", "o40", "o41", "o3", "o0"], "facility_id": ["f2", "f0", "f0", "f31", "f30"]}
    )
    chunk = match_pairs(pairs, origins, facilities, str)
    with MockOsrm() as server:
        server.max_places = 24
        shared = facilities, server.url, Profile.CAR, cost, 1000, 100, 20
        matrix = with_osrm.route_matrix(origins, *shared)
        nearest = with_osrm.list_nearest(origins, *shared, 3, 10)
        within = with_osrm.count_within(origins, *shared, limit)
        routed = with_osrm.route_pairs(chunk, *shared)
        best = route_with_osrm(origins, *shared[:3], 32, 1000, 100, 20, cost)["answers"]
    np.testing.assert_array_equal(matrix[measure], table.ravel())
    np.testing.assert_array_equal(nearest[measure], np.sort(table[:40])[:, :3].ravel())
    assert within["facilities"].tolist() == [*(table[:40] <= limit).sum(axis=1), pd.NA, pd.NA]
    statuses = ["ok", "off_network", "no_coordinates", "unreachable", "off_network"]
    assert (routed["status"].tolist(), routed[measure][0]) == (statuses, table[3, 2])
    chosen = np.arange(40), np.nanargmin(table[:40], axis=1)
    np.testing.assert_array_equal(best[measure][:40], table[chosen])
    np.testing.assert_array_equal(best["distance_m"][:40], street_metres(start, end)[chosen])


@pytest.mark.parametrize("chunk_size", [1, 7, 25, 1000])
def test_pairs_find_their_origins_in_any_batch(tmp_path, monkeypatch, chunk_size):
    monkeypatch.setattr("replikit.tasks.roads.questions.pairs._PAIRS_MATCHED_AT_ONCE", 16)
    random = np.random.default_rng(chunk_size)
    origins, facilities = places(random.random((50, 2)), "o"), places(np.zeros((3, 2)), "f")
    origins.to_parquet(stored := tmp_path / "origins.parquet")
    rows = random.integers(3, size=60)
    pairs = pd.DataFrame({"id": random.choice(origins["id"], 60), "facility_id": rows})
    pairs["facility_id"] = "f" + pairs["facility_id"].astype("str")
    pairs.to_csv(file := tmp_path / "pairs.csv", index=False)
    chunks = [pd.read_parquet(c.path) for c in read_pairs(file, stored, facilities, chunk_size)]
    assert {len(chunk) for chunk in chunks[:-1]} <= {chunk_size}
    expected = pairs[["id"]].merge(origins, "left").assign(facility=rows.astype("int32"))
    pd.testing.assert_frame_equal(pd.concat(chunks, ignore_index=True), expected)

    pairs.loc[57, "id"] = "o50"
    pairs.to_csv(file, index=False)
    with pytest.raises(InputError, match=r"pairs\.csv, line 59: column 'id' names no known origin"):
        read_pairs(file, stored, facilities, chunk_size)


def test_many_pairs_to_few_facilities_need_no_hierarchy(monkeypatch):
    """A climb for each pair takes longer than a search from each facility."""
    monkeypatch.setattr(routes, "_SEARCHES_A_HIERARCHY_COSTS", 1)
    network = road_network(HELSINKI, cost="time")
    starts, ends = (
        place(network, network.timed, near_roads(network, count, 0), 1000, count == 20).ends
        for count in (2000, 20)
    )
    many = np.arange(2000), np.arange(2000) % 20
    assert not routes.hierarchy_pays(network.timed, starts, ends, *many, 1, paired=True)
    assert routes.hierarchy_pays(network.timed, starts, ends, *many, 1, paired=False)
