"""Other accounts on the machine, and other sites' pages, get nothing from what we start."""

import contextlib
import os
import socket
import ssl
import subprocess

import httpx
import psutil
import pytest
from services import wait_for

from replikit.deployments.server import PrefectServer, password_of, prefect_environment
from replikit.storage.home import Home


def status_for_a_stranger(url, *options):
    if os.geteuid():
        pytest.skip("only root can act as another account")
    command = ["curl", "-so", "/dev/null", "-w", "%{http_code}", "--noproxy", "*", *options, url]
    return int(subprocess.run(command, user="nobody", capture_output=True, cwd="/").stdout)


def test_another_account_needs_the_password(shared_services):
    for url in (f"{shared_services.api_url}/hello", f"{shared_services.ui_url}/reports/a.html"):
        assert status_for_a_stranger(url) == 401
        assert status_for_a_stranger(url, "-u", "replikit:guess") == 401
    hello = f"{shared_services.api_url}/hello"
    assert status_for_a_stranger(hello, "-u", password_of(shared_services.home)) == 200
    assert httpx.get(hello).status_code == 200
    assert (shared_services.home.prefect / "password").stat().st_mode & 0o077 == 0


@pytest.mark.parametrize(
    "headers",
    [
        {"Origin": "http://example.org"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
        {"Host": "example.org"},
        {"Host": "127.0.0.1.example.org", "Origin": "http://127.0.0.1.example.org"},
    ],
)
def test_another_sites_page_is_refused(shared_services, headers):
    answer = httpx.post(f"{shared_services.api_url}/flows/filter", headers=headers)
    assert answer.status_code == 403


def test_the_users_password_is_honoured(study, cli, home, monkeypatch, shared_services):
    monkeypatch.setenv("PREFECT_SERVER_API_AUTH_STRING", "ana:open-sesame")
    (place := Home.from_environment()).create()
    with PrefectServer(place) as server, server.announced():
        server.wait_until_ready()
        hello = f"{server.api_url}/hello"
        assert httpx.get(hello).status_code == 401
        assert status_for_a_stranger(hello, "-u", "ana:open-sesame") == 200
        scheduler = ["--scheduler", shared_services.scheduler]
        assert cli(*study.command, *scheduler).status == 0
        done = httpx.post(f"{server.api_url}/task_runs/count", auth=("ana", "open-sesame"))
        assert done.json() == 6
        monkeypatch.delenv("PREFECT_SERVER_API_AUTH_STRING")
        refused = cli(*study.command, *scheduler)
        assert refused.status == 2 and "wants its password" in refused.output


def test_every_port_of_a_run_is_closed_to_a_stranger(study):
    study.order("hang-1")
    with study.started(*study.command, "--workers", 1) as run:
        wait_for(lambda: study.calls or run.poll(), what="the first chunk")
        family = [psutil.Process(run.pid), *psutil.Process(run.pid).children(recursive=True)]
        listening = [c.laddr for p in family for c in p.net_connections() if c.status == "LISTEN"]
        assert {address.ip for address in listening} == {"127.0.0.1"}
        with_tls = 0
        for _, port in listening:
            for page in ("api/hello", "json/counts.json", "info/main/logs.html", "metrics"):
                assert status_for_a_stranger(f"http://127.0.0.1:{port}/{page}") in (0, 401, 404)
            with_tls += wants_a_certificate(port)
        assert with_tls == 3  # the scheduler, the worker and its nanny
        study.calm()
        assert run.wait(120) == 0


def wants_a_certificate(port):
    context = ssl.create_default_context()
    with socket.create_connection(("127.0.0.1", port), 5) as plain:
        try:
            context.wrap_socket(plain, server_hostname="127.0.0.1").close()
        except ssl.SSLCertVerificationError:
            context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
        except OSError:
            return False
    with contextlib.suppress(OSError), socket.create_connection(("127.0.0.1", port), 5) as plain:
        return context.wrap_socket(plain).recv(1) == b""  # Dask greets whomever it admits
    return True


def test_the_users_no_proxy_is_kept(home, monkeypatch):
    monkeypatch.delenv("no_proxy", raising=False)
    monkeypatch.setenv("NO_PROXY", "osrm.lab")
    (place := Home.from_environment()).create()
    with prefect_environment(place, "http://127.0.0.1:1/api"):
        assert os.environ["no_proxy"] == os.environ["NO_PROXY"] == "osrm.lab,127.0.0.1"
