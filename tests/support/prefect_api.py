"""Asks a Prefect server what it recorded."""

import httpx


class PrefectApi:
    def __init__(self, url):
        self.url = url

    def post(self, path, **body):
        return httpx.post(self.url + path, json=body, timeout=60).raise_for_status().json()

    def get(self, path):
        return httpx.get(self.url + path, timeout=60).raise_for_status().json()

    def flow_run_named(self, name):
        (found,) = self.post("/flow_runs/filter", flow_runs={"name": {"any_": [name]}})
        return found

    def state(self, flow_run):
        return self.get(f"/flow_runs/{flow_run['id']}")["state"]

    def within(self, kind, flow_run):
        return self.post(f"/{kind}/filter", flow_runs={"id": {"any_": [flow_run["id"]]}})

    def task_states(self, flow_run):
        return {task["name"]: task["state_type"] for task in self.within("task_runs", flow_run)}
