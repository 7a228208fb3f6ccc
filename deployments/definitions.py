"""A deployment named FLOW/default for every flow, with its settings as a typed form."""

import json
from pathlib import Path
from typing import Any

import prefect
from prefect.deployments.runner import EntrypointType, RunnerDeployment

from .. import __version__
from ..core.errors import InputError
from ..core.flow import Flow
from ..flows.runtime.registry import find_flow, flow_names, study_file
from . import entrypoints
from .form import settings_form

DEPLOYMENT_NAME = "default"


def build_deployments(
    studies: list[str],
    workers: int | None,
    scheduler: str | None,
    *,
    pool: str | None = None,
    folder: Path | None = None,
) -> tuple[list[RunnerDeployment], dict[str, str]]:
    """The deployments, and the environment that their runs need. Paths start from `folder`."""
    flows = {name: find_flow(name) for name in flow_names()}
    paths = {}
    for study in studies:
        flow = find_flow(study)
        if flow.name in flows or not flow.name.isidentifier():
            raise InputError(
                f"The study {study} cannot be deployed as '{flow.name}'. Give its Flow a name "
                "that no other flow has, of letters, digits and underscores."
            )
        flows[flow.name], paths[flow.name] = flow, str(study_file(study))
    options = {"studies": paths, "workers": workers, "scheduler": scheduler}
    environment = {
        entrypoints.OPTIONS_VARIABLE: json.dumps(options | {"folder": folder and str(folder)})
    }
    variables = {"env": environment} if pool else None
    return [_deployment(n, flow, pool, variables) for n, flow in flows.items()], environment


def _deployment(name: str, flow: Flow, pool: str | None, variables: Any) -> Any:
    def parameters(data: str = "", out: str = "", settings: Any = {}) -> None:  # noqa: B006
        """Prefect builds the form from this signature and these descriptions.

        Args:
            data: The folder of input files. Leave it empty to run the demo.
            out: The folder for the results. By default, results/FLOW.
            settings: Changes to the settings. Those left empty come from the data folder's
                replikit.toml, or else are the defaults.
        """

    parameters.__module__, parameters.__name__ = entrypoints.__name__, name
    deployment: Any = prefect.Flow(parameters, name=name, description=flow.title).to_deployment(
        DEPLOYMENT_NAME,
        description=flow.summary or flow.title,
        version=__version__,
        entrypoint_type=EntrypointType.MODULE_PATH,
        # The server would refuse a dotted key, or a group that the settings file completes.
        enforce_parameter_schema=False,
        work_pool_name=pool,
        job_variables=variables,
    )
    fields = deployment._parameter_openapi_schema.properties
    told = {key: fields["settings"][key] for key in ("description", "position")}
    fields["settings"] = settings_form(flow.settings) | told
    return deployment
