import os
from pathlib import Path

import pytest
from hypothesis import settings

SHARED_DATA = Path(__file__).resolve().parents[2] / "shared" / "data"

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


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("CI"):
        report.outcome = "failed"
        report.longrepr = f"In CI a skipped test is a failure: {report.longrepr}"
    return report
