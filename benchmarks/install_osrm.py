"""Installs OSRM's programs under .venv/osrm, for the tests and benchmarks that ask a real server.

They come in the package osrm-bindings, which needs Python 3.12, so it gets its own environment.
"""

import os
import shutil
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

HOME = Path(__file__).resolve().parents[1] / ".venv" / "osrm"
REQUIREMENT = "osrm-bindings==26.10.0"


def pythons() -> Iterator[str]:
    yield sys.executable
    yield from filter(None, (shutil.which(f"python3.{minor}") for minor in range(12, 20)))
    if pyenv := shutil.which("pyenv"):
        root = subprocess.run([pyenv, "root"], capture_output=True, text=True).stdout.strip()
        yield from map(str, sorted(Path(root).glob("versions/3.*/bin/python")))


def is_recent(python: str) -> bool:
    probe = [python, "-c", "import sys; sys.exit(sys.version_info < (3, 12))"]
    return subprocess.run(probe, capture_output=True).returncode == 0


def main() -> None:
    if any(HOME.glob("**/osrm/bin/osrm-routed*")):
        return
    if (python := next(filter(is_recent, pythons()), None)) is None:
        sys.exit("OSRM needs Python 3.12 or later. Put one on PATH, or install one with pyenv.")
    subprocess.run([python, "-m", "venv", "--clear", HOME], check=True)
    own_python = HOME / ("Scripts" if os.name == "nt" else "bin") / "python"
    install = ["install", "--quiet", "--disable-pip-version-check", "--only-binary=:all:"]
    subprocess.run([own_python, "-m", "pip", *install, REQUIREMENT], check=True)


if __name__ == "__main__":
    main()
