"""`replikit deploy`: every flow's deployment, for the workers of a Prefect work pool."""

import os
from pathlib import Path

from ..core.errors import InputError
from ..storage.home import Home
from .server import prefect_environment


def deploy_to_pool(
    pool: str, studies: list[str], workers: int | None, scheduler: str | None
) -> list[str]:
    """Entry points are module paths, so a worker needs replikit installed and pulls no code."""
    if not (api_url := os.environ.get("PREFECT_API_URL")):
        raise InputError("A work pool lives on a Prefect server. Set PREFECT_API_URL to its API.")
    home = Home.from_environment()
    home.create()
    with prefect_environment(home, api_url):
        from ..flows.runtime.prefect.flow import prefect_pointed_at
        from ..flows.runtime.prefect.ui import require_server
        from .definitions import build_deployments

        with prefect_pointed_at(api_url, home):
            require_server(api_url)
            _require_pool(pool)
            deployments, _ = build_deployments(studies, workers, scheduler, pool=pool)
            for deployment in deployments:
                # A process worker would otherwise run in a temporary folder, and lose the cache.
                deployment.job_variables["working_dir"] = str(Path.cwd())
                deployment.apply()
    return [f"{deployment.flow_name}/{deployment.name}" for deployment in deployments]


def _require_pool(name: str) -> None:
    from prefect import get_client
    from prefect.client.schemas.actions import WorkPoolCreate
    from prefect.exceptions import ObjectNotFound
    from prefect.workers.process import ProcessWorker

    with get_client(sync_client=True) as client:
        try:
            client.read_work_pool(name)
        except ObjectNotFound:
            template = ProcessWorker.get_default_base_job_template()
            client.create_work_pool(
                WorkPoolCreate(name=name, type=ProcessWorker.type, base_job_template=template)
            )
