"""Dask workers as SLURM jobs, through dask-jobqueue."""

import contextlib
import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from typing import Any

from ....core.errors import InputError
from ....core.settings import SlurmSettings
from ....storage.home import Home

SLURM = "slurm"
# A worker's pages have no password, and a step may start processes of its own.
_WORKER_SETUP = [
    "umask 077",
    "export DASK_DISTRIBUTED__WORKER__HTTP__ROUTES='[]' DASK_DISTRIBUTED__WORKER__DAEMON=False",
]


@contextlib.contextmanager
def slurm_cluster(settings: SlurmSettings, home: Home) -> Iterator[Any]:
    if not shutil.which("sbatch"):
        raise InputError(
            "--scheduler slurm needs SLURM's sbatch on the PATH. Run it on a login node."
        )
    from dask_jobqueue import SLURMCluster
    from distributed import Security

    home.scratch.mkdir(exist_ok=True)
    # The jobs read their keys from files, in a folder that only the owner can enter.
    with tempfile.TemporaryDirectory(dir=home.scratch, ignore_cleanup_errors=True) as keys:
        cluster = SLURMCluster(
            cores=settings.cores,
            processes=settings.cores,
            memory=f"{settings.memory_gb}GiB",
            walltime=settings.walltime,
            queue=settings.queue,
            account=settings.account,
            interface=settings.interface,
            job_name="replikit",
            job_extra_directives=settings.directives,
            job_script_prologue=[*_WORKER_SETUP, *settings.prologue],
            worker_extra_args=["--no-dashboard", "--dashboard-address", "127.0.0.1:0"],
            log_directory=str(home.logs),
            security=Security.temporary(),
            shared_temp_directory=keys,
            scheduler_options={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        )
        try:
            _submit(cluster, settings.jobs)
            yield cluster
        finally:
            with contextlib.suppress(Exception):  # it raises again whatever stopped a submission
                cluster.close(timeout=30)
            for kind in ("key", "cert", "ca_file"):
                getattr(cluster, f"_job_{kind}").close()


def _submit(cluster: Any, jobs: int) -> None:
    async def submit() -> None:
        cluster.scale(jobs=jobs)
        await cluster

    try:
        cluster.sync(submit)
    except RuntimeError as error:
        cause = error.__cause__ or error
        said = " ".join(str(cause).rpartition("stderr:")[2].split())
        raise InputError(
            f"SLURM refused the job: {said.rstrip('.')}. Check [slurm] in replikit.toml."
        ) from None


def has_jobs(cluster: Any) -> bool:
    """Whether any job is still queued or running. If SLURM does not say, one may be."""
    ours = ",".join(job.job_id for job in cluster.workers.values() if job.job_id)
    ask = ["squeue", "--noheader", "--format=%i", "--states=PD,CF,R,S,RQ", f"--jobs={ours}"]
    if not ours:
        return False
    try:
        listed = subprocess.run(ask, capture_output=True, text=True, timeout=30)
    except (OSError, subprocess.TimeoutExpired):
        return True
    return bool(listed.stdout.strip() or (listed.returncode and "Invalid job" not in listed.stderr))
