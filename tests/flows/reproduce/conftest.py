import functools

import pytest
from deposits import Deposit

from replikit.core.programs import describe_program
from replikit.tasks.packages.survey import package

described_once = functools.cache(describe_program)


@pytest.fixture
def deposit(tmp_path, home, cli, monkeypatch):
    monkeypatch.setattr(package, "describe_program", described_once)
    return Deposit(tmp_path, cli)
