"""Builds the wheel, installs it in a new environment, and runs every demo outside the checkout.

Give the path of another Python to check the wheel there, with unpinned dependencies.
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
LARGEST_WHEEL_BYTES = 10_000_000


def call(*command: object, folder: Path) -> str:
    environment = {k: v for k, v in os.environ.items() if not k.startswith(("REPLIKIT", "PREFECT"))}
    words = list(map(str, command))
    return subprocess.check_output(words, cwd=folder, env=environment, text=True)


def build_wheel(folder: Path) -> Path:
    """From a copy of the tracked files, so that no stale build folder gets in."""
    for name in call("git", "ls-files", folder=ROOT).splitlines():
        (folder / "source" / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(ROOT / name, folder / "source" / name)
    call(sys.executable, "-m", "build", "--wheel", "--outdir", ".", "source", folder=folder)
    shutil.rmtree(folder / "source")
    (wheel,) = folder.glob("*.whl")
    with zipfile.ZipFile(wheel) as archive:
        tops = {name.partition("/")[0] for name in archive.namelist()}
    assert {top for top in tops if not top.endswith(".dist-info")} == {"replikit"}, tops
    assert wheel.stat().st_size < LARGEST_WHEEL_BYTES
    print(f"{wheel.name}: {wheel.stat().st_size / 1e6:.1f} MB", flush=True)
    return wheel


def run_demos(replikit: Path, folder: Path) -> None:
    for flow in (line.split()[0] for line in call(replikit, "list", folder=folder).splitlines()):
        for again in (False, True):
            call(replikit, "demo", flow, folder=folder)
            record = json.loads((folder / "results" / flow / "run.json").read_bytes())
            states = {step["state"] for step in record["steps"]}
            assert ("computed" in states) != again, states
            assert "skipped" not in states
            print(f"{flow}: {', '.join(sorted(states))} in {record['seconds']:.0f} s", flush=True)
    call(replikit, "new", "mine", folder=folder)
    call(replikit, "run", "mine/study.py", "--strict", "--workers", 0, folder=folder)


def main(other_python: str | None = None) -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        wheel = build_wheel(folder)
        call(other_python or sys.executable, "-m", "venv", "environment", folder=folder)
        programs = folder / "environment" / ("Scripts" if os.name == "nt" else "bin")
        pins = [] if other_python else ["--constraint", ROOT / "constraints.txt"]
        install = ["-m", "uv", "pip", "install", "--quiet", "--python", programs / "python"]
        call(sys.executable, *install, *pins, wheel, folder=folder)
        run_demos(programs / "replikit", folder)


if __name__ == "__main__":
    main(*sys.argv[1:])
