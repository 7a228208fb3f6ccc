import pytest
from mongolia_files import package_paths, write_random_package

from replikit.tasks.attanasio2015.variables.panel import build_panel


@pytest.fixture(scope="session")
def random_root(tmp_path_factory):
    root = tmp_path_factory.mktemp("mongolia")
    write_random_package(root)
    return root


@pytest.fixture(scope="session")
def random_files(random_root):
    return package_paths(random_root)


@pytest.fixture(scope="session")
def random_panel(random_files):
    return build_panel(random_files)


@pytest.fixture(scope="session")
def real_root(shared_data):
    return shared_data / "attanasio2015" / "Analysis files"


@pytest.fixture(scope="session")
def real_panel(real_root):
    return build_panel(package_paths(real_root))
