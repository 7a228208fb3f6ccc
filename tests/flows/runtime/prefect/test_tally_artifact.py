import json

from prefect_api import PrefectApi
from schools_study import write_study


def test_prefect_shows_the_tally(tmp_path, cli, cluster_options, shared_services):
    assert (
        cli("run", write_study(tmp_path), "--out", tmp_path / "out", *cluster_options).status == 0
    )
    api = PrefectApi(shared_services.api_url)
    run_id = json.loads((tmp_path / "out" / "run.json").read_bytes())["run_id"]
    artifacts = {a["key"]: a["data"] for a in api.within("artifacts", api.flow_run_named(run_id))}
    assert "4 published numbers: 3 match, 0 rounding, 1 known" in artifacts["schools-results"]
