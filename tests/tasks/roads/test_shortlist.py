"""Engine `osrm`: its faults on a mock, and its answers on a real server."""

import socket
import time
from email.utils import formatdate
from itertools import count

import numpy as np
import pandas as pd
import pytest
from osrm_mock import MockOsrm, Reply, street_metres
from osrm_server import NOT_INSTALLED, find_osrm, serve_osrm
from pyproj import Geod
from road_maps import agreement, as_layer, degrees, places, read_reference, write_osm

from replikit.core.errors import InputError, PassingFaultError, ReplikitError
from replikit.core.notes import collect_notes
from replikit.tasks.roads import osrm
from replikit.tasks.roads.chunks import append_chunks
from replikit.tasks.roads.nearest import road_distances
from replikit.tasks.roads.shortlist import route_with_osrm

ORIGINS = places(np.random.default_rng(0).uniform(0, 0.1, (150, 2)).round(6), "o")
FACILITIES = places(np.random.default_rng(1).uniform(0, 0.1, (120, 2)).round(6), "f")


@pytest.fixture
def server():
    with MockOsrm() as mock:
        yield mock


def ask(url, origins=ORIGINS, facilities=FACILITIES, **settings):
    usual = {"candidates": 10, "max_snap_m": 1000, "table_places": 100, "timeout_s": 20}
    return route_with_osrm(origins, facilities, url, "car", **usual | settings)


def append(routed, origins):
    return append_chunks([routed["answers"]], origins, "osrm", 1000, 0.5, [routed["shortlisted"]])


@pytest.mark.parametrize("candidates", [1, 3, 500])
def test_each_origin_gets_the_best_of_its_own_shortlist(server, candidates):
    start, end = (table[["lon", "lat"]].to_numpy() for table in (ORIGINS[:40], FACILITIES))
    pairs = np.repeat(start, len(end), axis=0), np.tile(end, (len(start), 1))
    straight_m = Geod(ellps="WGS84").inv(*pairs[0].T, *pairs[1].T)[2].reshape(len(start), -1)
    shortlisted = straight_m.argsort().argsort() < candidates
    road_m = np.where(shortlisted, street_metres(start, end), np.inf)

    answers = ask(server.url, ORIGINS[:40], candidates=candidates)["answers"]
    assert answers["distance_m"].tolist() == road_m.min(axis=1).tolist()
    assert answers["facility_id"].tolist() == [f"f{n}" for n in road_m.argmin(axis=1)]
    assert max(len(r.sources) + len(r.destinations) for r in server.requests) <= 100


def test_neighbours_share_requests_and_each_origin_is_sent_once(server):
    ask(server.url)
    assert len(server.requests) <= 5
    assert sum(len(request.sources) for request in server.requests) == len(ORIGINS)
    assert all("annotations=distance" in request.url for request in server.requests)


@pytest.mark.parametrize("max_places", [4, 30])
def test_a_request_that_is_too_big_is_split_and_not_repeated(server, max_places):
    expected = ask(server.url, ORIGINS[:12])["answers"]
    server.requests, server.max_places = [], max_places
    pd.testing.assert_frame_equal(ask(server.url, ORIGINS[:12])["answers"], expected)
    assert len({request.url for request in server.requests}) == len(server.requests)
    assert sum(len(r.sources) + len(r.destinations) > max_places for r in server.requests) <= 4


def test_the_statuses_and_a_facility_at_sea_that_gives_up_its_place(server):
    origins = places([(0, 4.999), (0, 6), (6, 0), (np.nan, np.nan), (0.5, 0)])
    facilities = places([(0, 5.001), (0, 4.9), (1, 0), (0, 0), (0, 0)], "f")
    with collect_notes() as notes:
        answers = append(ask(server.url, origins, facilities, candidates=1), origins)
    statuses = ["ok", "off_network", "unreachable", "no_coordinates", "ok"]
    assert answers["status"].tolist() == statuses
    assert (answers["facility_id"][0], answers["distance_m"][0]) == ("f1", 9900)
    assert answers["distance_m"][1:4].isna().all()
    assert set(answers["engine"]) == {"osrm"}
    assert notes.warnings[0].startswith("1 of ")
    assert "shortlisted facilities are off the network" in notes.warnings[0]


def test_equal_distances_go_to_the_first_facility(server):
    facilities = places([(0.02, 0), (0.01, 0.01), (0.02, 0)], "f")
    assert ask(server.url, places((0, 0)), facilities)["answers"]["facility_id"].item() == "f0"


def test_a_chunk_without_coordinates_asks_nothing(server):
    answers = ask(server.url, places((np.nan, np.nan)))["answers"]
    assert (answers["status"].item(), server.requests) == ("no_coordinates", [])


@pytest.mark.parametrize("which", ["origins", "facilities"])
def test_points_that_are_all_off_the_map_stop_the_run(server, which):
    tables = {"origins": ORIGINS[:5], "facilities": FACILITIES}
    tables[which] = tables[which].assign(lat=40)
    with pytest.raises(InputError, match=f"{which} are off the network.*swapped"):
        append(ask(server.url, **tables), tables["origins"])


@pytest.mark.parametrize(
    ("reply", "wait_s"),
    [
        (Reply(429, headers={"Retry-After": "7"}), 7),
        (Reply(503, "<html>Busy</html>", {"Retry-After": "soon"}), 0),
        (Reply(500), 0),
        (Reply(200, '{"code": "Ok", "distan'), 0),
        (Reply(200, "{}", {"Content-Length": 900}), 0),
        (Reply(200, {"code": "Ok", "distances": [[1]], "sources": [], "destinations": []}), 0),
    ],
)
def test_passing_faults_are_left_to_the_retries(server, reply, wait_s):
    server.fail_first(reply)
    with pytest.raises(PassingFaultError) as raised:
        ask(server.url)
    assert (raised.value.retry_after_s, len(server.requests)) == (wait_s, 1)


def test_retry_after_may_be_a_date(server):
    server.fail_first(
        Reply(503, headers={"Retry-After": formatdate(time.time() + 200, usegmt=True)})
    )
    with pytest.raises(PassingFaultError) as raised:
        ask(server.url)
    assert 100 < raised.value.retry_after_s <= 200


def test_retry_after_is_capped(server):
    server.fail_first(Reply(503, headers={"Retry-After": "86400"}))
    with pytest.raises(PassingFaultError) as raised:
        ask(server.url)
    assert raised.value.retry_after_s == 300


def test_a_place_that_the_server_finds_no_road_for_is_off_the_network(server):
    origins, facilities = ORIGINS[:30], FACILITIES[:8]
    expected = ask(server.url, origins, facilities.drop(index=3))["answers"]
    lost = np.vstack([origins[["lon", "lat"]].iloc[[0, 17]], facilities[["lon", "lat"]].iloc[3]])

    def refuse(request):
        sent = np.vstack([request.sources, request.destinations])
        return Reply(400, {"code": "NoSegment"}) if np.isin(sent, lost).all(axis=1).any() else None

    server.fault = refuse
    answers = ask(server.url, origins, facilities)["answers"]
    assert np.flatnonzero(answers["status"] == "off_network").tolist() == [0, 17]
    assert answers.loc[[0, 17], ["distance_m", "snap_m"]].isna().all(axis=None)
    pd.testing.assert_frame_equal(answers.drop(index=[0, 17]), expected.drop(index=[0, 17]))


def test_a_server_that_turns_away_every_other_request_loses_no_answers(server, monkeypatch):
    expected, needed = ask(server.url)["answers"], len(server.requests)
    monkeypatch.setattr(osrm, "_PAUSES_IN_PLACE_S", (0,))
    number, busy = count(), Reply(429, headers={"Retry-After": "0.05"})
    server.requests, server.fault = [], lambda request: busy if next(number) % 2 else None
    pd.testing.assert_frame_equal(ask(server.url)["answers"], expected)
    assert len(server.requests) == 2 * needed - 1
    assert server.requests[2].at - server.requests[1].at >= 0.05


@pytest.mark.parametrize("status", [301, 400, 401, 404])
def test_a_permanent_refusal_is_not_repeated_and_quotes_no_secret(server, status):
    server.fault = lambda request: Reply(status, {"code": "InvalidValue", "message": request.url})
    with pytest.raises(ReplikitError, match=rf"HTTP {status} \(InvalidValue\)") as raised:
        ask(server.url.replace("//", "//ana:hunter2@") + "/osrm?key=hunter3")
    (request,) = server.requests
    assert not isinstance(raised.value, PassingFaultError | InputError)
    assert "hunter" not in str(raised.value)
    assert "table/v1" not in str(raised.value)
    assert request.headers["Authorization"] == "Basic YW5hOmh1bnRlcjI="
    assert request.url.startswith("/osrm/table/v1/driving/")
    assert request.url.endswith("&key=hunter3")


@pytest.mark.parametrize("seconds_per_byte", [0.02, 1])
def test_a_slow_or_dripping_reply_times_out(server, seconds_per_byte):
    server.fail_first(Reply(200, " " * 10_000, seconds_per_byte=seconds_per_byte))
    with pytest.raises(PassingFaultError, match=r"timed out after 0\.2 s"):
        ask(server.url, timeout_s=0.2)


def test_a_server_that_is_down_is_a_passing_fault():
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        with pytest.raises(PassingFaultError, match="Check that it is running"):
            ask(f"http://127.0.0.1:{silent.getsockname()[1]}", timeout_s=2)


needs_osrm = pytest.mark.skipif(not find_osrm(), reason=NOT_INSTALLED)


@needs_osrm
def test_a_real_server_and_the_graph_engine_agree_on_a_synthetic_town(tmp_path):
    random, number = np.random.default_rng(3), np.arange(1, 35 * 35 + 1).reshape(35, 35)
    nodes = {n: (90 * x, 120 * y) for (y, x), n in np.ndenumerate(number)}
    oneway = ["no", "yes", "-1"]
    ways = [
        (street, {"highway": "residential", "oneway": oneway[n % 34 % 3 if n < 69 else 0]})
        for n, street in enumerate([*number, *number.T])
    ]
    town = write_osm(tmp_path / "town.osm", nodes, ways)
    origins = places(degrees([*random.uniform(0, 3000, (300, 2)), (0, -50_000)]).round(6))
    facilities = places(degrees(random.uniform(0, 3000, (25, 2))).round(6))
    with serve_osrm(town, max_table_size=20) as url:
        theirs = ask(url, origins, facilities)["answers"]
    ours = road_distances(as_layer(origins), as_layer(facilities), town)
    assert theirs["status"].tolist() == ours["status"].tolist() == ["ok"] * 300 + ["off_network"]
    assert agreement(theirs["distance_m"], ours["distance_m"]) >= 0.99


@needs_osrm
def test_a_real_server_gives_the_reference_answers(shared_data):
    folder = shared_data / "roads"
    origins, facilities, reference = read_reference(folder, "andorra")
    with serve_osrm(folder / "andorra.osm.pbf") as url:
        answers = ask(url, origins, facilities, candidates=60)["answers"]
    np.testing.assert_allclose(answers["distance_m"], reference["shortest_m"], atol=0.11)
