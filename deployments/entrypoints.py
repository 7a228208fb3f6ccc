"""What a deployment runs: `replikit.deployments.entrypoints.NAME` is the Prefect flow of NAME."""

import functools
import json
import logging
import os
from typing import Any

from prefect import Flow
from prefect.exceptions import CancelledRun, FailedRun
from prefect.settings import PREFECT_API_URL
from prefect.states import Failed, State

from ..core.errors import InputError
from ..core.urls import mask_credentials
from ..flows.runtime.package_places import kept_outside
from ..flows.runtime.prefect.cluster import Cluster
from ..flows.runtime.prefect.flow import carry_out, final_state
from ..flows.runtime.progress import Listener
from ..flows.runtime.request import Request
from ..flows.runtime.run import Run
from .form import given_in
from .launch import names_inputs

# How `serve` and `deploy` tell a run what is not a parameter: its studies, workers and scheduler.
OPTIONS_VARIABLE = "REPLIKIT_DEPLOYMENT"


def __getattr__(name: str) -> Flow[..., Any]:
    if name.startswith("_"):
        raise AttributeError(name)
    return _prefect_flow(name)


@functools.cache
def _prefect_flow(name: str) -> Flow[..., Any]:
    def deployed(data: Any = None, out: Any = None, settings: Any = None) -> State[Any]:
        return _run_deployed(name, data, out, settings or {})

    # replikit checks the settings itself, once they are joined with the settings file.
    return Flow(deployed, name=name, validate_parameters=False, persist_result=False)


def _run_deployed(name: str, data: Any, out: Any, settings: dict[str, Any]) -> State[Any]:
    logging.getLogger("prefect.flow_runs").addFilter(_is_not_our_own_failure)
    options = json.loads(os.environ.get(OPTIONS_VARIABLE, "{}"))
    reference = options.get("studies", {}).get(name, name)
    if folder := options.get("folder"):
        os.chdir(folder)
    try:
        changes = given_in(settings)
        request = Request(
            reference,
            data or None,
            out or None,
            settings=changes,
            demo=not data and not names_inputs(changes),
            workers=options.get("workers"),
            scheduler=options.get("scheduler"),
        )
        run = Run(kept_outside(request), Listener())
        run.begin()
    except InputError as error:
        return Failed(message=mask_credentials(str(error)))
    with Cluster(run) as cluster:
        carry_out(run, cluster, PREFECT_API_URL.value())
    return final_state(run.record)


def _is_not_our_own_failure(record: logging.LogRecord) -> bool:
    """Prefect logs a returned Failed state with a traceback, which would bury the real error."""
    return not (record.exc_info and isinstance(record.exc_info[1], FailedRun | CancelledRun))
