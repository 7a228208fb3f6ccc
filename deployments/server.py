"""The life cycle of the local Prefect server, and the settings that point Prefect at it."""

import base64
import contextlib
import json
import os
import secrets
import socket
import subprocess
import sys
import time
import urllib.request
from collections.abc import Iterator
from pathlib import Path
from typing import Self

import psutil
from filelock import FileLock

from ..core.errors import InputError, ReplikitError
from ..core.processes import environment_with, shielded_from_interrupts
from ..storage.home import OWN_SERVER, Home
from .server_process import PASSWORD_FILE, USERS_PASSWORD

HOST = "127.0.0.1"

_START_WITHIN_S = 300
_STOP_WITHIN_S = 3
_PRIVATE = {
    "DO_NOT_TRACK": "1",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS": "false",
    "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
    # Otherwise a worker that cannot reach the server would start one of its own.
    "PREFECT_SERVER_EPHEMERAL_ENABLED": "false",
}
# A server that lives for one run needs only the services that record it.
_IDLE_SERVICES = (
    "SCHEDULER",
    "LATE_RUNS",
    "FOREMAN",
    "PAUSE_EXPIRATIONS",
    "TRIGGERS",
    "REPOSSESSOR",
)


def standing_api_url(home: Home) -> str | None:
    """The user's own server, or else that of a `replikit serve` in this home."""
    if named := os.environ.get("PREFECT_API_URL"):
        return named
    try:
        served = json.loads(_notice_file(home).read_bytes())
    except (OSError, ValueError):
        return None
    is_up = psutil.pid_exists(served["pid"]) and is_answering(served["api_url"], password_of(home))
    return served["api_url"] if is_up else None


def is_served_from(home: Home, api_url: str) -> bool:
    try:
        return bool(json.loads(_notice_file(home).read_bytes())["api_url"] == api_url.rstrip("/"))
    except (OSError, ValueError):
        return False


def password_of(home: Home) -> str:
    """The user's own password for the server, or else the one that is kept in the home."""
    if own := os.environ.get(USERS_PASSWORD):
        return own
    file = home.prefect / PASSWORD_FILE
    home.prefect.mkdir(mode=0o700, exist_ok=True)
    with FileLock(home.prefect / "password.lock"):
        if not file.exists():
            file.touch(mode=0o600)
        if not file.stat().st_size:
            file.write_text(f"replikit:{secrets.token_urlsafe(24)}", "utf-8")
        return file.read_text("utf-8")


def is_answering(api_url: str, password: str = "") -> bool:
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    opener.addheaders = [("Authorization", f"Basic {base64.b64encode(password.encode()).decode()}")]
    try:
        with opener.open(f"{api_url}/health", timeout=10):
            return True
    except OSError:
        return False


def prefect_environment(home: Home, api_url: str) -> contextlib.AbstractContextManager[None]:
    """For this process and the workers that it starts. A user's own server keeps their profile."""
    variables = _PRIVATE | {"PREFECT_API_URL": api_url, "REPLIKIT_HOME": str(home.folder)}
    if not {"PREFECT_API_URL", "PREFECT_HOME"} <= os.environ.keys():
        variables["PREFECT_HOME"] = str(home.prefect)
    if HOST in api_url:
        # Python prefers the lower-case name, which must not hide what the upper-case one says.
        spared = [os.environ.get(name, "") for name in ("no_proxy", "NO_PROXY")]
        hosts = dict.fromkeys(filter(None, ",".join([*spared, HOST]).split(",")))
        variables["no_proxy"] = variables["NO_PROXY"] = "*" if "*" in hosts else ",".join(hosts)
    if not os.environ.get("PREFECT_API_URL") or is_served_from(home, api_url):
        own = os.environ.get("PREFECT_API_AUTH_STRING")
        variables["PREFECT_API_AUTH_STRING"] = (
            own if own and standing_api_url(home) else password_of(home)
        )
        variables[OWN_SERVER] = "1"
    home.prefect.mkdir(mode=0o700, exist_ok=True)
    return environment_with(variables)


class PrefectServer:
    """A real Prefect server in a child process. Entering returns at once, before it is ready."""

    def __init__(self, home: Home, port: int = 0, *, with_ui: bool = False) -> None:
        self._home = home
        self._with_ui = with_ui
        self.port = _free_port(port)
        self.ui_url = f"http://{HOST}:{self.port}"
        self.api_url = f"{self.ui_url}/api"
        self._log = home.logs / "server.log"

    def __enter__(self) -> Self:
        self._home.prefect.mkdir(mode=0o700, exist_ok=True)
        self._password = password_of(self._home)
        with self._log.open("ab") as log, shielded_from_interrupts():
            # It exits when this pipe closes, so it cannot outlive us even if we are killed.
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", f"{__package__}.server_process", HOST, str(self.port)],
                stdin=subprocess.PIPE,
                stdout=log,
                stderr=log,
                cwd=self._home.prefect,
                env=self._environment(),
            )
        return self

    def __exit__(self, *_: object) -> None:
        assert self._process.stdin
        self._process.stdin.close()
        try:
            self._process.wait(_STOP_WITHIN_S)
        except subprocess.TimeoutExpired:
            self._process.kill()
            self._process.wait()

    @property
    def pid(self) -> int:
        return self._process.pid

    @property
    def is_running(self) -> bool:
        return self._process.poll() is None

    def wait_until_ready(self) -> None:
        deadline = time.monotonic() + _START_WITHIN_S
        while not is_answering(self.api_url, self._password):
            if not self.is_running or time.monotonic() > deadline:
                raise ReplikitError(f"The Prefect server did not start. See {self._log}.")
            time.sleep(0.05)

    @contextlib.contextmanager
    def announced(self) -> Iterator[None]:
        """Let other runs in this home find the server."""
        notice = _notice_file(self._home)
        notice.write_text(json.dumps({"pid": self.pid, "api_url": self.api_url}), "utf-8")
        try:
            yield
        finally:
            notice.unlink(missing_ok=True)

    def _environment(self) -> dict[str, str]:
        # The user's own Prefect settings, such as a database, are meant for their own server.
        variables = {k: v for k, v in os.environ.items() if not k.startswith("PREFECT_")}
        variables |= _PRIVATE | {
            "PREFECT_HOME": str(self._home.prefect),
            "PREFECT_API_URL": self.api_url,
            "PREFECT_UI_API_URL": "/api",
            "PREFECT_UI_STATIC_DIRECTORY": str(self._home.prefect / "ui"),
            "PREFECT_SERVER_UI_ENABLED": str(self._with_ui),
            "PREFECT_SERVER_REGISTER_BLOCKS_ON_START": "false",
            "PREFECT_SERVER_DATABASE_TIMEOUT": "60",
            "PREFECT_SERVER_CORS_ALLOWED_ORIGINS": self.ui_url,
            "PREFECT_SERVER_SERVICES_EVENT_PERSISTER_FLUSH_INTERVAL": "1",
            "PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_BATCH_SIZE": "100",
            # Prefect rounds this down to whole seconds, and spins if that gives 0.
            "PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_FLUSH_INTERVAL": "1",
        }
        variables["PREFECT_API_AUTH_STRING"] = self._password
        if os.environ.get(USERS_PASSWORD):
            variables[USERS_PASSWORD] = self._password
        if not self._with_ui:
            variables |= {f"PREFECT_SERVER_SERVICES_{n}_ENABLED": "false" for n in _IDLE_SERVICES}
        return variables


def _notice_file(home: Home) -> Path:
    return home.folder / "serve.json"


def _free_port(port: int) -> int:
    with socket.socket() as probe:
        if os.name == "posix":  # a port that was just released counts as free
            probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            probe.bind((HOST, port))
        except OSError as error:
            raise InputError(
                f"Port {port} on {HOST} is busy or not allowed ({error.strerror}). "
                "Stop what is using it, or choose another with --port."
            ) from None
        return int(probe.getsockname()[1])
