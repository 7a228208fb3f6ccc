"""The commands that serve deployments and look after the store."""

from typing import Annotated

import typer
from typer import Argument, Option

from ..core.errors import ExitStatus
from .options import Scheduler, Workers

Studies = Annotated[
    list[str] | None, Argument(metavar="[STUDY]...", help="Paths of your own studies, to add.")
]


def serve(
    studies: Studies = None,
    port: Annotated[int, Option(metavar="N", min=0, max=65535, help="For the UI and API.")] = 4200,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Start the Prefect UI, with a deployment per flow.

    Each deployment is named FLOW/default. Ctrl-C stops everything.

    \b
    Example:
      replikit serve --port 4300
    """
    from ..deployments.serving import serve_flows

    serve_flows(studies or [], port, workers, scheduler, lambda text: print(text, flush=True))


def deploy(
    pool: Annotated[str, Option(metavar="NAME", help="A work pool of type `process`.")],
    studies: Studies = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Hand the deployments to a Prefect work pool.

    The pool is created if the server at PREFECT_API_URL lacks it.

    \b
    Example:
      replikit deploy --pool lab
      prefect worker start --pool lab
    """
    from ..deployments.work_pool import deploy_to_pool

    for name in deploy_to_pool(pool, studies or [], workers, scheduler):
        print(f"Deployed {name}")
    print(f"Start a worker where replikit is installed: prefect worker start --pool {pool}")


def verify() -> None:
    """Check every stored result against its hash.

    A damaged result is removed, so that the next run computes it again, and the exit status is 1.

    \b
    Example:
      replikit verify
    """
    from ..core.urls import mask_credentials
    from ..storage.cache import Cache
    from ..storage.housekeeping import audit

    found = audit(Cache.from_environment())
    for location, step in found.damaged.items():
        print(f"missing or damaged: {mask_credentials(location)} (from {step})")
    outcome = f"{len(found.damaged)} bad. Run the flow again to replace them"
    print(
        f"Checked {found.objects} files of {found.results} results: "
        f"{outcome if found.damaged else 'all intact'}."
    )
    raise typer.Exit(ExitStatus.FAILED if found.damaged else ExitStatus.DONE)


def gc(
    keep: Annotated[
        int, Option(metavar="N", min=0, help="Runs to keep per flow and output folder.")
    ] = 3,
    dry_run: Annotated[
        bool, Option("--dry-run", help="Say what would go; remove nothing.")
    ] = False,
) -> None:
    """Free the results that no kept run needs.

    Unless --keep is 0, the last completed run is kept as well. Output folders are not touched.

    \b
    Example:
      replikit gc --keep 1 --dry-run
    """
    from ..storage.cache import Cache
    from ..storage.housekeeping import collect_garbage

    sweep = collect_garbage(Cache.from_environment(), keep, dry_run)
    if sweep.live_runs:
        print(f"Nothing was removed: run {sweep.live_runs[0]} is at work. Try again when it ends.")
    else:
        print(
            f"{'Would free' if dry_run else 'Freed'} {sweep.size_bytes / 1e6:,.1f} MB: "
            f"{sweep.results} results, and the records of {sweep.runs} runs."
        )
