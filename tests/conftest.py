import os
from pathlib import Path
from types import SimpleNamespace

import pytest
from hypothesis import settings
from services import running_services
from troubled import TroubledStudy

from replikit.cli.main import main

SHARED_DATA = Path(__file__).resolve().parents[2] / "shared" / "data"

os.environ["MPLBACKEND"] = "agg"
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared_data():
    """The folder of real inputs and reference values that may not ship with the project."""
    if not SHARED_DATA.is_dir():
        pytest.skip("the reference data in ../shared/data are absent")
    return SHARED_DATA


@pytest.fixture(scope="session", autouse=True)
def private_home(tmp_path_factory):
    """Keeps tests away from the developer's own catalog, store and server."""
    with pytest.MonkeyPatch.context() as patch:
        for name in ("REPLIKIT_DATABASE_URL", "REPLIKIT_STORE_URL", "PREFECT_API_URL"):
            patch.delenv(name, raising=False)
        patch.setenv("REPLIKIT_HOME", str(tmp_path_factory.mktemp("home")))
        yield


@pytest.fixture
def home(tmp_path, monkeypatch):
    """An empty home, for a test that counts what is computed."""
    monkeypatch.setenv("REPLIKIT_HOME", str(tmp_path / "home"))
    return tmp_path / "home"


@pytest.fixture
def study(tmp_path, home):
    """A small chunked study, whose chunks can be told to misbehave."""
    return TroubledStudy(tmp_path)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """When tests run in parallel, those that share a server or a module's fixture stay together."""
    items.sort(key=lambda item: "shared_services" not in item.fixturenames)  # the longest first
    for item in items:
        on_server = "shared_services" in item.fixturenames
        item.add_marker(pytest.mark.xdist_group("services" if on_server else item.path.stem))


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("CI"):
        report.outcome = "failed"
        report.longrepr = f"In CI a skipped test is a failure: {report.longrepr}"
    return report


@pytest.fixture(scope="session")
def shared_services(tmp_path_factory):
    """One Prefect server and one Dask cluster for all the tests that need them."""
    with running_services(tmp_path_factory.mktemp("services")) as services:
        yield services


@pytest.fixture
def cluster_options(shared_services, home, monkeypatch):
    """Options that put a command's run on the shared server and cluster, in an empty home."""
    monkeypatch.setenv("PREFECT_API_URL", shared_services.api_url)
    return ["--scheduler", shared_services.scheduler]


@pytest.fixture
def cli(capsys):
    """Calls the command line in this process: `cli("status")` has `.status` and `.output`."""

    def call(*arguments):
        capsys.readouterr()
        with pytest.raises(SystemExit) as stopped:
            main([str(argument) for argument in arguments])
        printed = capsys.readouterr()
        return SimpleNamespace(status=stopped.value.code, output=printed.out + printed.err)

    return call
