"""Workers as the jobs of a real SLURM."""

from services import wait_for
from slurm import ask, slurm
from troubled import UNDISTURBED

SETTINGS = """
worker_wait_s = 1
[slurm]
cores = 1
memory_gb = 4
interface = "lo"
"""


def test_a_job_that_reaches_its_time_limit_leaves_the_run_resumable(
    study, cli, home, monkeypatch, shared_services
):
    monkeypatch.setenv("PREFECT_API_URL", shared_services.api_url)
    with (study.data / "replikit.toml").open("a") as file:
        file.write(SETTINGS)
    with slurm(monkeypatch):
        refused = cli(*study.command, "--scheduler", "slurm", "--set", "slurm.queue=nowhere")
        assert refused.status == 2
        assert "SLURM refused the job" in refused.output and "partition" in refused.output

        study.order("hang-4")
        with study.started(*study.command, "--scheduler", "slurm") as process:
            wait_for(lambda: 4 in study.calls or process.poll(), what="the chunk that hangs")
            job = ask("squeue", "-h", "-o", "%i")
            assert " tls://127.0.0.1:" in ask("scontrol", "write", "batch_script", job, "-")
            ask("scontrol", "update", f"JobId={job}", "EndTime=now+1")
            assert process.wait(150) == 1
        assert "JobState=TIMEOUT" in ask("scontrol", "show", "job", job)
        assert "All Dask workers are gone. SLURM ends a job" in process.printed()
        assert "none came back in 1 s" in process.printed()
        assert "Traceback" not in process.printed()

        study.calm()
        resumed = cli("resume")
        assert resumed.status == 0, resumed.output
        assert 4 in study.calls and study.states()["split"] == "cached"
        assert study.table == UNDISTURBED
        wait_for(lambda: not ask("squeue", "-h"), what="the end of the job")
    assert not [file for file in (home / "scratch").rglob("*") if "dask-jobqueue" in file.name]


def test_without_slurm_it_says_so(study, cli, cluster_options, monkeypatch):
    monkeypatch.setenv("PATH", "")
    refused = cli(*study.command, "--scheduler", "slurm")
    assert refused.status == 2
    assert "needs SLURM's sbatch" in refused.output
