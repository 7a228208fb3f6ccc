"""A real SLURM of one node, on loopback, made for one test."""

import contextlib
import os
import shutil
import socket
import subprocess
import tempfile
from pathlib import Path

import pytest
from services import background, free_port, wait_for

CONFIGURATION = """
ClusterName=test
SlurmctldHost={host}(127.0.0.1)
SlurmctldPort={controller}
SlurmdPort={node}
CommunicationParameters=NoInAddrAny,NoCtldInAddrAny
SlurmUser=root
AuthInfo=socket={folder}/munge.socket
StateSaveLocation={folder}
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/controller.pid
SlurmdPidFile={folder}/node.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SlurmdParameters=config_overrides
SchedulerParameters=batch_sched_delay=0
ReturnToService=2
KillWait=1
NodeName={host} NodeAddr=127.0.0.1 CPUs=4 RealMemory=64000
PartitionName=short Nodes=ALL Default=YES State=UP
"""


def ask(*command):
    return subprocess.run(command, capture_output=True, text=True).stdout.strip()


@contextlib.contextmanager
def slurm(monkeypatch):
    if not all(map(shutil.which, ("slurmctld", "slurmd", "munged"))) or os.geteuid():
        pytest.skip("needs SLURM and MUNGE, and root to start them")
    with tempfile.TemporaryDirectory() as name, contextlib.ExitStack() as stack:
        folder, host = Path(name), socket.gethostname().partition(".")[0]
        ports = {"controller": free_port(), "node": free_port()}
        (folder / "slurm.conf").write_text(CONFIGURATION.format(host=host, folder=folder, **ports))
        (folder / "key").touch(0o600)
        (folder / "key").write_bytes(os.urandom(64))
        monkeypatch.setenv("SLURM_CONF", str(folder / "slurm.conf"))
        files = {
            "socket": "munge.socket",
            "key-file": "key",
            "pid-file": "pid",
            "seed-file": "seed",
        }
        munge = ["munged", "-F", "-f", *(f"--{o}={folder / file}" for o, file in files.items())]
        stack.enter_context(background(munge, folder / "log"))
        wait_for((folder / "munge.socket").exists, what="MUNGE")
        for daemon in ("slurmctld", "slurmd"):
            stack.enter_context(background([daemon, "-D"], folder / "log"))
        try:
            wait_for(lambda: ask("sinfo", "-h", "-o", "%t") == "idle", 60, "the SLURM node")
            yield
        finally:
            print((folder / "log").read_text()[-3000:])
            ask("scancel", "--partition=short")
