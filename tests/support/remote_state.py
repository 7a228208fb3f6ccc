"""A real PostgreSQL server and a server that speaks S3, each made for one test."""

import contextlib
import getpass
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest
from services import background, free_port, is_listening, wait_for


def _postgres_folder():
    packaged = sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"))
    if found := (packaged and packaged[-1]) or shutil.which("initdb"):
        return Path(found).resolve().parent
    return pytest.skip("PostgreSQL is not installed")


class Postgres:
    def __init__(self):
        self._programs = _postgres_folder()
        self._port = free_port()
        self._user = "postgres" if getpass.getuser() == "root" else None  # it refuses root
        self.url = f"postgresql://replikit:db-password@127.0.0.1:{self._port}/postgres"

    def __enter__(self):
        self._folder = Path(tempfile.mkdtemp())
        if self._user:
            shutil.chown(self._folder, self._user)
        self._call("initdb", "-U", "replikit", "-A", "trust", "-E", "UTF8", "--no-sync")
        self.start()
        return self

    def __exit__(self, *_):
        with contextlib.suppress(subprocess.CalledProcessError):
            self.stop()
        shutil.rmtree(self._folder)

    def start(self):
        options = f"-p {self._port} -h 127.0.0.1 -k {self._folder}"
        self._call("pg_ctl", "-w", "-l", self._folder / "log", "-o", options, "start")

    def stop(self):
        self._call("pg_ctl", "-w", "-m", "fast", "stop")

    def _call(self, program, *arguments):
        command = [self._programs / program, "-D", self._folder / "data", *arguments]
        subprocess.run(command, user=self._user, cwd=self._folder, check=True, capture_output=True)


@contextlib.contextmanager
def s3_server(folder, monkeypatch):
    """Points every S3 client of this process, and of its children, at the server."""
    port = free_port()
    for name, value in {
        "AWS_ENDPOINT_URL": f"http://127.0.0.1:{port}",
        "AWS_ACCESS_KEY_ID": "test",
        "AWS_SECRET_ACCESS_KEY": "test",
        "AWS_DEFAULT_REGION": "us-east-1",
        "AWS_EC2_METADATA_DISABLED": "true",
    }.items():
        monkeypatch.setenv(name, value)
    command = [sys.executable, "-m", "moto.server", "-H", "127.0.0.1", "-p", port]
    with background(command, folder / "s3.log"):
        wait_for(lambda: is_listening(port), what="the S3 server")
        import s3fs

        s3fs.S3FileSystem.clear_instance_cache()
        yield s3fs.S3FileSystem()
        s3fs.S3FileSystem.clear_instance_cache()
