"""What was released keeps working. `released_interfaces/` has each release's list."""

import importlib
import inspect
import subprocess
import sys
from pathlib import Path

import interface
import pytest

from replikit.storage.manifests import inline
from replikit.storage.reading import Loader
from replikit.storage.store import ObjectStore
from replikit.tasks.report.page import Image

LISTS = sorted(Path(__file__).with_name("released_interfaces").glob("*.txt"))
RELEASED = [line for file in LISTS for line in file.read_text("utf-8").splitlines()]


def look_up(path):
    module, _, names = path.partition(":")
    value = importlib.import_module(f"replikit.{module}".rstrip("."))
    for name in filter(None, names.split(".")):
        if not hasattr(value, name) and inspect.isclass(value) and name in interface.members(value):
            return None  # a field with no default
        value = getattr(value, name)
    return value


def accepts(now, then):
    """Whether every call that suited the parameters `then` suits the parameters `now`."""

    def by_position(words):
        stars = [place for place, word in enumerate(words) if word.startswith("*")]
        return [word.rstrip("=") for word in words[: stars[0] if stars else None]]

    kept = all(word in now or f"{word}=" in now for word in then if word != "*")
    optional = all(word.endswith("=") or word.startswith("*") for word in set(now) - set(then))
    return kept and optional and by_position(now)[: len(by_position(then))] == by_position(then)


@pytest.mark.parametrize(
    ("now", "then", "fits"),
    [
        ("a b= c= * d=", "a b", True),
        ("a b", "a * b", True),
        ("a c", "a b", False),
        ("b a", "a b", False),
        ("a b", "a b=", False),
        ("a * b", "a b", False),
        ("a b c", "a b", False),
    ],
)
def test_the_rule_for_signatures(now, then, fits):
    assert accepts(now.split(), then.split()) is fits


def test_commands_options_and_settings_remain():
    released = {line for line in RELEASED if line.split()[0] not in ("module", "name", "call")}
    assert len(released) > 300
    assert released - {*interface.command_lines(), *interface.setting_lines()} == set()


def test_modules_names_and_signatures_remain():
    broken = []
    for kind, path, *then in map(str.split, RELEASED):
        if kind in ("module", "name", "call"):
            try:
                value = look_up(path)
            except (ImportError, AttributeError) as error:
                broken.append(f"{path}: {error}")
                continue
            if kind == "call" and not accepts(now := interface.parameters(value), then):
                broken.append(f"{path}: took {then}, takes {now}")
    assert broken == []


def test_an_old_path_is_the_same_module_in_a_new_process():
    code = (
        "import replikit.tasks.scripts as old, replikit.tasks.packages.scripts as new\n"
        "from replikit.tasks.readers.tables import read_table, dates\n"
        "from replikit.tasks.readers import dates as old_dates\n"
        "import replikit\n"
        "assert old is new and dates is old_dates and read_table is replikit.read_table\n"
        "assert new.__spec__.name == 'replikit.tasks.packages.scripts'"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


def test_a_stored_result_that_names_a_moved_class_loads(tmp_path):
    store = ObjectStore(str(tmp_path), tmp_path)
    fields = dict.fromkeys(inspect.signature(Image).parameters, inline(1))
    manifest = {"kind": "record", "type": "replikit.tasks.exhibits.report:Image", "fields": fields}
    assert type(Loader(store, tmp_path).load(manifest)) is Image
