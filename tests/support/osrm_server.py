"""Prepares a map with the real OSRM and serves it on loopback, for tests and benchmarks."""

import os
import re
import shutil
import socket
import subprocess
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

_HOME = Path(__file__).resolve().parents[2] / ".venv" / "osrm"
OSRM_PYTHON = _HOME / ("Scripts" if os.name == "nt" else "bin") / "python"
NOT_INSTALLED = "OSRM is not installed: run python benchmarks/install_osrm.py"


def find_osrm():
    """The folder that holds OSRM's `bin` and `share`, or None."""
    routed = next(_HOME.glob("**/osrm/bin/osrm-routed*"), None)
    return routed and routed.parents[1]


def prepare_osrm(map_file, folder, weight="distance"):
    """Extracts and contracts a map, with the car profile's weight set to distance or duration."""
    osrm = find_osrm()
    profile = shutil.copytree(osrm / "share" / "profiles", Path(folder, "profiles")) / "car.lua"
    stock = profile.read_text(encoding="utf-8")
    changed, changes = re.subn(r"(weight_name +=) 'routability'", rf"\1 '{weight}'", stock)
    assert changes == 1
    profile.write_text(changed, encoding="utf-8")
    copy = shutil.copyfile(map_file, Path(folder, "map" + "".join(map_file.suffixes)))
    prepared = Path(folder, "map.osrm")
    for command in (
        [osrm / "bin" / "osrm-extract", "--profile", profile, copy],
        [osrm / "bin" / "osrm-contract", prepared],
    ):
        done = subprocess.run(command, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
    return prepared


@contextmanager
def serve_osrm(map_file, max_table_size=100, weight="distance"):
    """Gives the server's address."""
    osrm = find_osrm()
    with tempfile.TemporaryDirectory() as folder:
        prepared = prepare_osrm(map_file, folder, weight)
        with socket.create_server(("127.0.0.1", 0)) as probe:
            port = probe.getsockname()[1]
        options = ["--ip=127.0.0.1", f"--port={port}", f"--max-table-size={max_table_size}"]
        server = subprocess.Popen(
            [osrm / "bin" / "osrm-routed", prepared, "--verbosity=ERROR", *options],
            stdout=subprocess.DEVNULL,
            env=os.environ | {"DISABLE_ACCESS_LOGGING": "1"},
        )
        try:
            _wait_for(server, port)
            yield f"http://127.0.0.1:{port}"
        finally:
            server.kill()
            server.wait()


def _wait_for(server, port):
    deadline = time.monotonic() + 60
    while server.poll() is None and time.monotonic() < deadline:
        try:
            return socket.create_connection(("127.0.0.1", port), timeout=1).close()
        except OSError:
            time.sleep(0.05)
    raise RuntimeError("osrm-routed did not start")
