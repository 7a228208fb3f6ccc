"""Sets up troubled_study.py in a test's folder, and gives it orders."""

import contextlib
import json
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import psutil
from services import wait_for

UNDISTURBED = (
    b"x,y\n1.0,0.3333333333333333\n2.0,1.3333333333333333\n3.0,3.0\n4.0,5.333333333333333\n"
)


class TroubledStudy:
    def __init__(self, folder):
        self.folder = folder
        self.data, self.control, self.out = folder / "data", folder / "control", folder / "out"
        self.data.mkdir()
        self.control.mkdir()
        self.file = self.data / "study.py"
        shutil.copy(Path(__file__).with_name("troubled_study.py"), self.file)
        (self.data / "numbers.txt").write_text("1 2 3 4")
        (self.data / "replikit.toml").write_text(
            f"control = '{self.control}'\nretry_delay_s = 0.01\n"
        )
        self.command = ["run", self.file, "--out", self.out]

    def order(self, *orders):
        for order in orders:
            (self.control / order).touch()

    def calm(self):
        """Withdraw every order, and forget the calls so far."""
        for file in self.control.iterdir():
            file.unlink()

    @property
    def calls(self):
        log = self.control / "calls"
        return sorted(map(int, log.read_text().split())) if log.exists() else []

    @property
    def table(self):
        return (self.out / "tables" / "powers.csv").read_bytes()

    @property
    def record(self):
        return json.loads((self.out / "run.json").read_text())

    def states(self):
        return {step["name"]: step["state"] for step in self.record["steps"]}

    @contextlib.contextmanager
    def started(self, *arguments):
        """`replikit` as a real process, leading a process group as it does in a terminal."""
        log = self.folder / f"terminal-{os.urandom(4).hex()}.log"
        with log.open("wb") as output:
            process = subprocess.Popen(
                [sys.executable, "-m", "replikit", *map(str, arguments)],
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                cwd=self.folder,
                start_new_session=True,
            )
        process.printed = log.read_text
        try:
            yield process
        finally:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
            process.wait()
            print(log.read_text())

    def wait_until_only_one_hangs(self, cli, computed=4):
        """With one chunk ordered to hang: until the other three are in the catalog."""
        wait_for(lambda: self.calls == [1, 2, 3, 4], what="the start of every chunk")
        wait_for(
            lambda: f"{computed} computed" in cli("status").output.splitlines()[1],
            what="three chunks",
        )


def survivors(leader):
    """The live processes in the session that `leader` began."""
    alive = []
    for process in psutil.process_iter():
        with contextlib.suppress(psutil.Error, OSError):
            if os.getsid(process.pid) == leader.pid and process.status() != psutil.STATUS_ZOMBIE:
                alive.append(process)
    return alive
