import ast
import gc
import importlib
import os
import subprocess
import sys

import pytest

from replikit.storage.keys.code import _parse
from replikit.storage.keys.fingerprint import fingerprint

# Each case: a package whose `main.work` must change when VALUE does, wherever VALUE hides.
HIDING_PLACES = {
    "default": "def work(x=VALUE): return x",
    "keyword default": "N = VALUE\ndef work(*, x=N): return x",
    "comprehension": "N = VALUE\ndef work(): return [N for _ in 'ab']",
    "lambdas on one line": "A = [lambda: 1, lambda: 2]\nB = A[VALUE - 1]\ndef work(): return B()",
    "table of functions": "def f(): return VALUE\nT = {'a': f}\ndef work(): return T['a']()",
    "cached helper": "import functools\n@functools.cache\ndef f(): return VALUE\ndef work(): f()",
    "context manager": "from contextlib import *\n@contextmanager\ndef f(): yield VALUE\n"
    "def work(): f()",
    "own decorator": "import functools\ndef d(f):\n @functools.wraps(f)\n def g():"
    " return f() + VALUE\n return g\n@d\ndef work(): return 1",
    "partial": "import functools\nP = functools.partial(pow, VALUE)\ndef work(): return P(2)",
    "method": "class A:\n def f(self): return VALUE\ndef work(): return A().f()",
    "inherited": "class A:\n def __call__(self): return VALUE\nclass B(A): pass\ndef work(): B()()",
    "property": "class A:\n @property\n def f(self): return VALUE\ndef work(): return A().f",
    "static": "class A:\n @staticmethod\n def f(): return VALUE\ndef work(): return A.f()",
    "class constant": "class A:\n _n = VALUE\ndef work(): return A._n",
    "instance": "class A:\n def __init__(s, n): s.n = n\nI = A(VALUE)\ndef work(): return I.n",
    "dataclass": "from dataclasses import *\n@dataclass(slots=True)\nclass A:\n n: int = VALUE\n"
    "def work(): return A()",
    "named tuple": "import typing\nclass A(typing.NamedTuple):\n n: int = VALUE\ndef work(): A()",
    "enum": "import enum\nclass A(enum.Enum):\n N = VALUE\ndef work(): return A.N.value",
    "settings": "import replikit\nclass A(replikit.Settings):\n n: int = VALUE\ndef work(): A()",
    "array": "import numpy\nN = numpy.pad([VALUE], 9999)\ndef work(): N",
    "frame": "import pandas\nN = pandas.DataFrame({'a': [VALUE]})\ndef work(): return N",
    "timestamp": "import pandas\nN = pandas.Timestamp(2020, 1, VALUE)\ndef work(): return N",
    "pattern": "import re\nN = re.compile('a{VALUE}')\ndef work(): return N",
    "vectorised": "import numpy\nV = numpy.vectorize(lambda x: x + VALUE)\ndef work(): V(1)",
    "mutual recursion": "def f(): return work() + VALUE\ndef work(): return f()",
    "module attribute": "from . import other\ndef work(): return other.f()",
    "computed attribute": "from . import other\ndef work(n): return getattr(other, n)()",
    "local import": "def work():\n from .other import f\n return f()",
    "local module import": "def work():\n from . import other\n return other.f()",
    "file constant": "import pathlib\nF = pathlib.Path(__file__).with_name('other.py')\n"
    "def work(): F",
}


def load(tmp_path, monkeypatch, code, value):
    folder = tmp_path / os.urandom(4).hex()
    (folder / "pkg").mkdir(parents=True)
    files = {"__init__": "", "main": code, "other": "def f(): return VALUE"}
    for name, text in files.items():
        (folder / "pkg" / f"{name}.py").write_text(text.replace("VALUE", str(value)) + "\n")
    monkeypatch.syspath_prepend(folder)
    for name in ("pkg", "pkg.main", "pkg.other"):
        monkeypatch.delitem(sys.modules, name, raising=False)
    return importlib.import_module("pkg.main")


@pytest.mark.parametrize("code", HIDING_PLACES.values(), ids=HIDING_PLACES)
def test_a_change_is_seen_wherever_it_hides(code, tmp_path, monkeypatch):
    first, again, changed = (
        fingerprint(load(tmp_path, monkeypatch, code, value).work).digest for value in (1, 1, 2)
    )
    assert first == again != changed


def test_code_that_was_loaded_counts_and_not_the_file_as_edited_since(tmp_path, monkeypatch):
    stale = load(tmp_path, monkeypatch, "def work(): return VALUE", 1)
    with open(stale.__file__, "w") as file:  # noqa: PTH123
        file.write("def work(): return 22\n")
    fresh = load(tmp_path, monkeypatch, "def work(): return VALUE", 22)
    assert fingerprint(stale.work).digest != fingerprint(fresh.work).digest


def test_functions_with_no_source_are_told_apart():
    scopes = [{}, {}, {}]
    for scope, value in zip(scopes, (1, 1, 2), strict=True):
        exec(f"def work(): return {value}", scope)
    first, again, changed = (fingerprint(scope["work"]).digest for scope in scopes)
    assert first == again != changed


def test_a_library_imported_inside_a_function_is_noted(tmp_path, monkeypatch):
    module = load(tmp_path, monkeypatch, "def work():\n import statsmodels.api", 0)
    assert "statsmodels" in fingerprint(module.work).libraries


def test_every_bundled_step_has_one_fingerprint_in_all_processes():
    program = """
import importlib, pkgutil, replikit.tasks
from replikit.core.step import is_step
from replikit.storage.fingerprint import fingerprint
for found in pkgutil.walk_packages(replikit.tasks.__path__, "replikit.tasks."):
    for name, value in sorted(vars(importlib.import_module(found.name)).items()):
        if is_step(value) and value.__module__ == found.name:
            print(found.name, name, fingerprint(value).digest)
"""
    first, second = (
        subprocess.check_output(
            [sys.executable, "-c", program], env=os.environ | {"PYTHONHASHSEED": seed}, text=True
        ).splitlines()
        for seed in "12"
    )
    assert len(first) > 50
    assert first == second


def test_parsing_survives_a_collection_that_parses_too():
    class Litter:
        def __del__(self):
            ast.parse("1")  # what another thread might do at this moment

    def drop_litter(phase, _):
        litter = Litter()
        litter.cycle = litter

    gc.callbacks.append(drop_litter)
    try:
        assert len(_parse("x = [1, (2, 3)]\n" * 3000).body) == 3000
    finally:
        gc.callbacks.remove(drop_litter)
