"""However a step gets at a value, an edit to that value gives the new number."""

import random
import shutil

import numpy as np
import pandas as pd
import pytest
from edited_study import EditedStudy

import replikit

WORK = "@step\ndef work():\n "
RATE = {"prices.py": "def rate(): return VALUE"}
AGES = "pd.DataFrame({'age': range(9)})"
# The step `work` returns VALUE: its code, and then any other files and its wiring.
WAYS = {
    "query": (f"MOST = VALUE\n{WORK}return len({AGES}.query('age < @MOST'))",),
    "query in a constant": (f"M = VALUE\nQ = 'age < @M'\n{WORK}return len({AGES}.query(Q))",),
    "query in a setting": (
        f"M = VALUE\n@step\ndef work(rule): return len({AGES}.query(rule))",
        {},
        "plan.step(work, rule='age < @M')",
    ),
    "query with a computed name": (
        f"M_A = VALUE\n{WORK}return len({AGES}.query('age < @M_' + 'a'.upper()))",
    ),
    "formula": (
        "import patsy\ndef lift(x): return x * VALUE\n"
        f"{WORK}return int(patsy.dmatrix('0 + lift(age)', {AGES})[1, 0])",
    ),
    "eval": (f"N2 = VALUE\n{WORK}return eval('N' + str(2))",),
    "globals": (f"def f_a(): return VALUE\n{WORK}return globals()['f_' + 'a'.lower()]()",),
    "sys.modules": (f"AB = VALUE\n{WORK}return getattr(sys.modules[__name__], 'ab'.upper())",),
    "subclasses": (f"class A: pass\nclass B(A): n = VALUE\n{WORK}return A.__subclasses__()[0].n",),
    "module handed to a helper": (
        f"import prices\ndef ask(m): return m.rate()\n{WORK}return ask(prices)",
        RATE,
    ),
    "module as a setting": (
        "import prices\n@step\ndef work(m): return m.rate()",
        RATE,
        "plan.step(work, m=prices)",
    ),
    "inner import": (f"{WORK}import prices\n return prices.rate()", RATE),
    "dotted inner import": (
        f"{WORK}import a.b.c\n return a.b.c.N * a.ONE",
        {"a/__init__.py": "ONE = 1", "a/b/c.py": "N = VALUE"},
    ),
    "computed import": (
        f"import importlib\n{WORK}return importlib.import_module('PRICES'.lower()).rate()",
        RATE,
    ),
    "module on an added path": (
        f"sys.path.append(str(HERE / 'lib'))\nimport far\n{WORK}return far.N",
        {"lib/far.py": "N = VALUE"},
    ),
    "registry filled by another module": (
        f"import table, plugin\n{WORK}return table.T['a']()",
        {"table.py": "T = {}", "plugin.py": "import table\ntable.T['a'] = lambda: VALUE"},
    ),
    "state on a function": (f"def f(): return f.n\nf.n = VALUE\n{WORK}return f()",),
    "state on a class": (f"class A: pass\nA.__n__ = VALUE\n{WORK}return A.__n__",),
    "state set while wiring": (
        f"S = {{}}\n{WORK}return S['n']",
        {},
        "S['n'] = VALUE; plan.step(work)",
    ),
    "cached helper": (f"@functools.cache\ndef f(): return VALUE\n{WORK}return f()",),
    "dispatch": (
        "@functools.singledispatch\ndef f(x): pass\n@f.register(int)\ndef g(x): return VALUE\n"
        f"{WORK}return f(1)",
    ),
    "pandas option": (
        f"pd.set_option('display.precision', VALUE)\n{WORK}return pd.options.display.precision",
    ),
    "style in another module": (
        f"import style\n{WORK}import matplotlib\n return matplotlib.rcParams['font.size']",
        {"style.py": "import matplotlib\nS = matplotlib.rc('font', size=VALUE)"},
    ),
    "option in a module that the step imports": (
        f"{WORK}import style\n return pd.options.display.precision",
        {"style.py": "import pandas\npandas.set_option('display.precision', VALUE)"},
    ),
    "option set while wiring": (
        f"{WORK}return np.get_printoptions()['precision']",
        {},
        "np.set_printoptions(VALUE); plan.step(work)",
    ),
    "patched library": (f"pd.Series.n = lambda s: VALUE\n{WORK}return pd.Series().n()",),
    "variable set on import": (
        f"os.environ['EDITED_N'] = 'VALUE'\n{WORK}return int(os.getenv('EDITED_N'))",
    ),
    "category order": (
        f"C = pd.Series([0], dtype=pd.CategoricalDtype([VALUE, 0]))\n"
        f"{WORK}return int(C.cat.categories[0])",
    ),
    "view as a setting": (
        "@step\ndef work(v): return max(v)",
        {},
        "plan.step(work, v={'a': VALUE}.values())",
    ),
    "method of a result": (
        "import dataclasses\n@dataclasses.dataclass\nclass R:\n def n(self): return VALUE\n"
        "@step\ndef make(): return R()\n@step\ndef work(r): return r.n()",
        {},
        "plan.step(work, r=plan.step(make))",
    ),
    "opened file": (f"{WORK}return int((HERE / 'n.txt').read_text())", {"n.txt": "VALUE"}),
    "file read in a thread": (
        f"from concurrent.futures import ThreadPoolExecutor as Pool\n{WORK}"
        "return int(Pool().submit(pd.read_csv, HERE / 'n.csv').result().n[0])",
        {"n.csv": "n\nVALUE"},
    ),
    "file behind a cache that another step filled": (
        "@functools.cache\ndef n(): return int((HERE / 'n.txt').read_text())\n"
        f"@step\ndef first(): n()\n{WORK}return n()",
        {"n.txt": "VALUE"},
        "plan.step(first); plan.step(work)",
    ),
    "folder constant": (
        f"D = HERE / 'vVALUE'\n{WORK}return int((D / 'n').read_text())",
        {"v2/n": "2", "v5/n": "5"},
    ),
    "listed folder": (
        f"{WORK}return max(int(f.stem) for f in (HERE / 'd').glob('*.x'))",
        {"d/VALUE.x": ""},
    ),
    "file that appears": (f"{WORK}return 5 if (HERE / '5.x').exists() else 2", {"VALUE.x": ""}),
    "file that compiled code opens": (
        f"import pyarrow.csv as c\n{WORK}return c.read_csv(str(HERE / 'n.csv'))[0][0].as_py()",
        {"n.csv": "n\nVALUE"},
    ),
    "file in a command": (
        f"import subprocess\n{WORK}return int(subprocess.check_output(['cat', HERE / 'n']))",
        {"n": "VALUE"},
    ),
    "declared dependence": (
        f"import subprocess\n{WORK}replikit.depends_on(HERE / 'd')\n"
        " return int(subprocess.check_output('cat *', shell=True, cwd=HERE / 'd'))",
        {"d/n": "VALUE"},
    ),
}
ON_A_CLUSTER = [
    "query in a setting",
    "globals",
    "dotted inner import",
    "computed import",
    "cached helper",
    "state set while wiring",
    "style in another module",
    "patched library",
    "method of a result",
    "opened file",
]


@pytest.fixture
def edited(tmp_path, home):
    return EditedStudy(tmp_path / "study")


def follows_edits(study, way):
    code, files, *wiring = (*WAYS[way], {})[: max(2, len(WAYS[way]))]
    for value in (2, 5):
        named = {name.replace("VALUE", str(value)): text for name, text in files.items()}
        study.write(code, named, *wiring, value=value)
        assert study.run().result("work") == value
    assert study.computed() == {}


@pytest.mark.parametrize("way", WAYS)
def test_an_edit_is_followed(edited, way):
    follows_edits(edited, way)


def test_edits_are_followed_on_a_standing_cluster(tmp_path, cluster_options):
    for way in ON_A_CLUSTER:
        follows_edits(EditedStudy(tmp_path / way, scheduler=cluster_options[1]), way)


def test_a_variable_counts_and_its_value_is_not_kept(edited, home, monkeypatch, cli):
    edited.write(f"{WORK}return len(os.environ.get('EDITED_' + 'key'.upper(), ''))")
    assert edited.run().result("work") == 0
    first = edited.last
    monkeypatch.setenv("EDITED_KEY", "hunter-two")
    assert "variable EDITED_KEY changed" in cli("run", edited.folder, "--dry-run").output
    assert edited.run().result("work") == 10
    assert first.result("work") == 0
    assert not any(b"hunter-two" in f.read_bytes() for f in home.rglob("*") if f.is_file())
    monkeypatch.delenv("EDITED_KEY")
    assert edited.computed() == {}


def test_an_undeclared_file_is_warned_of_and_a_copy_of_the_study_reads_its_own(edited, tmp_path):
    edited.write(f"{WORK}return (HERE / 'n.txt').read_text()", {"n.txt": "old"})
    (warning,) = edited.run().steps[0].warnings
    assert "n.txt" in warning and "plan.bundled" in warning
    copy = EditedStudy(shutil.copytree(edited.folder, tmp_path / "copy"))
    (copy.folder / "n.txt").write_text("new")
    assert copy.run().result("work") == "new"
    (edited.folder / "n.txt").write_text("newer")
    assert "n.txt" in edited.computed()["work"]


def test_temporary_files_and_warnings_leave_a_step_cached(edited):
    code = (
        f"import tempfile, warnings, traceback\n{WORK}"
        "with tempfile.TemporaryDirectory() as d:\n  (f := Path(d, 'a')).write_text('1')\n"
        "  f.read_text()\n traceback.format_stack()\n return 1\n"
    )
    edited.write(code)
    assert edited.run().steps[0].warnings == []
    edited.write(code + "# a comment\n@step\ndef other(): return 1")
    assert edited.computed() == {}


def test_a_removed_setting_does_not_linger_in_the_session(edited):
    look = f"{WORK}return [pd.get_option('display.precision'), hasattr(pd.Series, 'mine')]"
    edited.write(f"pd.options.display.precision = 2\npd.Series.mine = 1\n{look}")
    assert edited.run().result("work") == [2, True]
    edited.write(look)
    assert edited.run().result("work") == [6, False]


def test_a_study_and_the_session_keep_their_own_options(edited):
    edited.write(f"pd.options.display.max_rows = 7\n{WORK}return pd.options.display.precision")
    with pd.option_context("display.precision", 1):
        assert edited.run().result("work") == 6
        assert (pd.options.display.precision, pd.options.display.max_rows) == (1, 60)
    assert edited.computed() == {}


def test_a_seed_at_the_top_gives_its_draws_and_chunks_get_their_own(edited):
    code = (
        "np.random.seed(VALUE)\nRNG = np.random.default_rng(0)\n"
        "@step\ndef work(n=0): return [np.random.rand(), RNG.random()]"
    )
    wiring = "plan.step(work, 'a', n=1); plan.step(work); plan.step(work, 'c', n=each([0, 0]))"
    for seed in (2, 5):
        edited.write(code, wiring=wiring, value=seed)
        expected = [np.random.RandomState(seed).rand(), np.random.default_rng(0).random()]
        assert edited.run().result("work") == expected
        assert len(np.unique(edited.last.result("c"))) == 4


def test_a_step_cannot_change_what_a_later_one_sees(edited):
    code = """
DATA = pd.DataFrame({"x": [0]})
class Tally: seen = []
@step
def file():
    (path := replikit.scratch_folder() / "t").write_text("a")
    return path
@step
def work(n, path, base, kept=[]):
    DATA["x"] += n; base["x"] += n; Tally.seen.append(n); kept.append(n)
    with path.open("a") as opened: opened.write("b")
    return [int(DATA.x[0]), int(base.x[0]), Tally.seen, kept, path.read_text()]
"""
    edited.write(
        code, wiring="plan.step(work, n=each([1, 2]), path=plan.step(file), base=DATA + 0)"
    )
    assert edited.run().result("work") == [[n, n, [n], [n], "ab"] for n in (1, 2)]
    assert edited.computed() == {}


def test_a_step_does_not_draw_on_an_earlier_ones_figure(edited):
    code = "import matplotlib.pyplot as p\n@step\ndef work(n): return len(p.plot(n)[0].axes.lines)"
    edited.write(code, wiring="plan.step(work, n=each([1, 2]))")
    assert edited.run().result("work") == [1, 1]


def test_tables_with_any_labels_are_written_exported_and_compared(edited, cli, tmp_path):
    code = f"""{WORK}data = pd.DataFrame({{'y': [1.0, VALUE], 'arm': [False, True]}})
 return data.groupby(pd.cut(data.y, [0, 1, 9])).agg({{'y': ['mean', 'size'], 'arm': 'max'}})"""
    runs = []
    for value in (2, 5):
        edited.write(code, wiring="plan.table('t', plan.step(work), 'T')", value=value)
        runs.append(edited.run().run_id)
    assert '"(1, 9]",5.0,1,True' in (tmp_path / "out" / "tables" / "t.csv").read_text()
    assert "(1, 9]" in cli("diff", *runs).output
    for kind in ("csv", "parquet", "dta"):
        assert cli("export", "edited", "work", "--to", tmp_path / f"t.{kind}").status == 0


def test_the_folder_of_an_input_counts_if_the_step_looks_at_it(edited):
    wiring = "plan.step(work, f=each([plan.input(y, y + '/w.csv') for y in ('2019', '2020')]))"
    files = {"2019/w.csv": "x", "2020/w.csv": "x"}
    edited.write("@step\ndef work(f): return f.parent.name", files, wiring)
    assert edited.run().result("work") == ["2019", "2020"]


@pytest.mark.parametrize(
    ("code", "wiring", "words"),
    [
        ("@step\ndef work(v): pass", "plan.step(work, v=(n for n in 'a'))", "'v'.*generator.*list"),
        (
            f"import sqlite3\nDB = sqlite3.connect(':memory:')\n{WORK}DB",
            "plan.step(work)",
            "'DB' in study.py holds a Connection.*inside the step",
        ),
    ],
)
def test_what_cannot_be_keyed_is_refused(edited, code, wiring, words):
    edited.write(code, wiring=wiring)
    with pytest.raises(replikit.InputError, match=words):
        edited.run()


def test_a_name_that_the_key_missed_is_an_error_and_never_a_stale_number(edited):
    edited.write(
        f"N = 1\n{WORK}return getattr(__builtins__, 'get')('ev' + 'al'.lower())('n'.upper())"
    )
    with pytest.raises(replikit.RunFailedError, match="Mention N in the step"):
        edited.run()


def test_a_script_follows_the_files_and_variables_that_it_names(edited, monkeypatch):
    script = f"cat {edited.folder}/n > o; printf %s $EDITED_N >> o"
    wiring = "plan.step(replikit.run_script, script=plan.bundled(HERE / 's.sh'), outputs=['o'])"
    for number, variable in ("1a", "2a", "2b"):
        monkeypatch.setenv("EDITED_N", variable)
        edited.write("", {"s.sh": script, "n": number}, wiring)
        assert edited.run().result("run_script")["o"].read_text() == number + variable
    assert edited.computed() == {}


class RandomStudy:
    """Steps that add up constants, each reached in one of many ways, and each other's results."""

    REACHES = (
        "K{k}",
        "helper{k}()",
        "tools.T{k}",
        "len(pd.DataFrame({{'a': range(99)}}).query('a < @K{k}'))",
        "globals()['helper' + str({k})]()",
        "__import__('late' + str({k})).N",
        "int((HERE / '{k}.txt').read_text())",
        "int(os.environ['EDITED_{k}'])",
        "Box.items[{k}]",
        "(Box.items.insert(0, 50) or Box.items[0])",
        "pd.get_option('display.precision')",
        "int(np.random.randint(1000))",
    )

    def __init__(self, draw):
        self.draw = draw
        self.numbers = {(kind, k): 1 for kind in "KHTLFEBO" for k in range(2)}
        self.bodies = [self.body() for _ in range(3)]

    def body(self):
        return " + ".join(
            way.format(k=self.draw.randrange(2)) for way in self.draw.sample(self.REACHES, 3)
        )

    def edit(self):
        if self.draw.random() < 0.2:
            self.bodies[self.draw.randrange(3)] = self.body()
        for place in self.draw.sample(sorted(self.numbers), 2):
            self.numbers[place] = self.draw.randrange(1, 4)

    def write(self, study, monkeypatch):
        n = self.numbers
        lines = [f"import tools\nclass Box: items = [{n['B', 0]}, {n['B', 1]}]"]
        lines += [f"pd.options.display.precision = {n['O', 0]}\nnp.random.seed({n['O', 1]})"]
        files = {"tools.py": f"T0, T1 = {n['T', 0]}, {n['T', 1]}"}
        for k in range(2):
            lines.append(f"K{k} = {n['K', k]}\ndef helper{k}(): return {n['H', k]}")
            files |= {f"late{k}.py": f"N = {n['L', k]}", f"{k}.txt": str(n["F", k])}
            monkeypatch.setenv(f"EDITED_{k}", str(n["E", k]))
        for k, body in enumerate(self.bodies):
            lines.append(f"@step\ndef s{k}(x=0): return x + {body}")
        study.write("\n".join(lines), files, "plan.step(s1, x=plan.step(s0)); plan.step(s2)")


@pytest.mark.parametrize("seed", range(5))
def test_random_edits_give_the_same_results_from_the_cache_as_from_nothing(
    seed, edited, tmp_path, monkeypatch
):
    study, states = RandomStudy(random.Random(seed)), set()
    for turn in range(6):
        study.write(edited, monkeypatch)
        results = []
        for home in (f"empty{turn}", "kept"):
            monkeypatch.setenv("REPLIKIT_HOME", str(tmp_path / home))
            run = edited.run()
            results.append([run.result(f"s{k}") for k in range(3)])
        assert results[0] == results[1]
        states |= {step.state for step in run.steps}
        study.edit()
    assert states == {"computed", "cached"}
