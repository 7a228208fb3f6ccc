"""Real runs, on Prefect and Dask, against a server that fails."""

import json
import threading
import time

import numpy as np
import pandas as pd
import pytest
from osrm_mock import MockOsrm, Reply, street_metres
from road_maps import places

ORIGINS = np.column_stack([np.arange(12) / 100, np.full(12, 0.01)])
FACILITIES = np.array([(0.02, 0), (0.085, 0.03)])


class Study:
    """Twelve origins in three chunks, each of which takes one request."""

    def __init__(self, folder, server, cli, cluster_options):
        self.server, self.cli, self.options, self.out = server, cli, cluster_options, folder / "out"
        self.arguments = ["distances", "--engine=osrm", f"--osrm-url={server.url}"]
        self.arguments += ["--chunk-size=4", "--set=retries=2", "--set=retry_delay_s=0.01"]
        for name, lon_lat in (("origins", ORIGINS), ("facilities", FACILITIES)):
            places(lon_lat).to_csv(folder / f"{name}.csv", index=False)
            self.arguments.append(f"--{name}={folder / name}.csv")

    def run(self, *more):
        return self.cli(*self.arguments, "--out", self.out, *self.options, *more)

    def record(self):
        return json.loads((self.out / "run.json").read_text(encoding="utf-8"))

    def chunks(self, field):
        return [step[field] for step in self.record()["steps"] if step["name"].startswith("route ")]

    def assert_answered(self):
        distances = pd.read_csv(self.out / "tables" / "distances.csv")
        assert (
            distances["distance_m"].tolist() == street_metres(ORIGINS, FACILITIES).min(1).tolist()
        )
        assert set(distances["engine"]) == {"osrm"}


def origins_of(*requests):
    return sorted(round(100 * lon) for request in requests for lon, _ in request.sources)


@pytest.fixture
def study(tmp_path, cli, cluster_options):
    with MockOsrm() as server:
        yield Study(tmp_path, server, cli, cluster_options)


def test_a_busy_server_costs_nothing_but_time(study):
    study.server.fail_first(Reply(429, headers={"Retry-After": "1"}), Reply(503))
    assert study.run().status == 0
    study.assert_answered()
    turned_away, *later = study.server.requests
    assert len(later) == 4
    assert sum(study.chunks("attempts")) == 5
    assert next(r.at for r in later if r.url == turned_away.url) - turned_away.at >= 1


def test_a_failing_chunk_stops_nothing_else_and_is_all_that_resume_asks_for(study):
    study.server.fault = lambda request: Reply(503) if 5 in origins_of(request) else None
    assert study.run().status == 1
    assert study.chunks("state") == ["computed", "failed", "computed"]
    assert study.chunks("attempts") == [1, 3, 1]
    assert not (study.out / "tables" / "distances.csv").exists()
    for status in (study.cli("status"), study.cli("status", study.record()["run_id"])):
        assert "route 2/3" in status.output
        assert "HTTP 503" in " ".join(status.output.split())

    study.server.requests, study.server.fault = [], lambda request: None
    assert study.cli("resume", *study.options).status == 0
    assert origins_of(*study.server.requests) == [4, 5, 6, 7]
    study.assert_answered()


def test_a_permanent_refusal_is_not_repeated_and_requests_in_flight_are_bounded(study):
    alone, overlaps = threading.Lock(), []

    def refuse(request):
        overlaps.append(alone.locked())
        with alone:
            time.sleep(0.3)
        return Reply(400, {"code": "InvalidValue"})

    study.server.fault = refuse
    assert study.run("--set=osrm_requests=1").status == 1
    assert origins_of(*study.server.requests) == list(range(12))
    assert study.chunks("state") == ["failed"] * 3
    assert overlaps == [False] * 3
