import pytest

from replikit.core.programs import Program
from replikit.tasks.packages.settings import ReproduceSettings
from replikit.tasks.packages.survey import package


@pytest.fixture
def survey(tmp_path, monkeypatch):
    monkeypatch.setattr(package, "program_for", lambda *_: "program")
    monkeypatch.setattr(package, "describe_program", Program)

    def of(files, **settings):
        for name, text in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(text, newline="")
        return package.Survey(tmp_path, ReproduceSettings(**settings))

    return of


@pytest.mark.parametrize(
    ("files", "steps"),
    [
        (dict.fromkeys(["10A.R", "9A.R", "2.R", "10.R"], ""), "2.R 9A.R 10.R 10A.R"),
        (
            {"a.py": "from lib import tools", "lib/tools.py": "", "b.R": "# source('a.py')"},
            "a.py b.R",
        ),
        ({"00_setup.R": "", "01_a.R": "source('00_setup.R')", "02_b.R": ""}, "01_a.R 02_b.R"),
        ({"00_get.R": "source('f.R')", "01_a.R": "source('f.R')", "f.R": ""}, "00_get.R 01_a.R"),
        ({"Master.do": 'do "$root/code/a"\n', "code/a.do": "", "code/b.do": ""}, "Master.do"),
        ({"main.R": "for (f in list.files('R')) source(f)", "R/a.R": "", "R/1.R": ""}, "main.R"),
        ({"run_all.sh": "for f in c/*.py; do python $f; done", "c/1.py": ""}, "run_all.sh"),
        ({"main.R": "", "appendix.R": ""}, "appendix.R main.R"),
        ({"Makefile": "paper.pdf:\n\tpdflatex paper\n", "a.R": ""}, "a.R"),
        ({"a.R": "source('f.R')", "b.R": "source('f.R'); stop('run a.R')", "f.R": ""}, "a.R b.R"),
        ({"a.m": "x = f(1);", "f.m": "function y = f(x)", "g.m": "function g()"}, "a.m"),
        ({"a.py": "", "venv/pyvenv.cfg": "", "venv/b.py": "", "old/c.py": ""}, "a.py"),
    ],
)
def test_the_steps(survey, files, steps):
    assert [script.name for script in survey(files).scripts] == steps.split()


@pytest.mark.parametrize(
    ("name", "code", "repaired"),
    [
        ("a.R", 'setwd("~/Dropbox/My Paper/code")', 'setwd("@/code")'),
        ("a.R", 'root <- "PATH/TO/FOLDER"', 'root <- "@/"'),
        (
            "a.R",
            'd <- "D:/p/"; read.csv(paste0(d, "data/x.csv"))',
            'd <- "@/"; read.csv(paste0(d, "data/x.csv"))',
        ),
        ("a.R", 'read.csv(paste0(root, "/Data/x.csv"))', 'read.csv(paste0(root, "/data/x.csv"))'),
        (
            "a.R",
            "setwd(dirname(rstudioapi::getSourceEditorContext()$path))",
            'setwd(dirname("@/code/a.R"))',
        ),
        ("a.R", 'title("Data"); gsub("/a/b/", "", x)', None),
        ("a.R", 'cat("\\\\begin{data}\\\\hline")', None),
        ("a.py", 'open(r"C:\\Users\\e\\p\\data\\new.csv", "w")', 'open(r"@/data/new.csv", "w")'),
        (
            "a.py",
            'BASE = Path("/home/e/p")\nBASE / "DATA" / "X.csv"',
            'BASE = Path("@")\nBASE / "data" / "x.csv"',
        ),
        ("a.py", 'open(f"{root}/Data/{name}.csv")', 'open(f"{root}/data/{name}.csv")'),
        ("a.py", 'open("data\\\\x.csv")', 'open("data/x.csv")'),
        ("a.py", 'get("https://host/Data/x.csv"); run("/usr/bin/env")', None),
        ("a.do", 'global root ""\nuse "$root/data/x"', 'global root "@/"\nuse "$root/data/x"'),
        ("a.do", "cd C:\\work\\p\n* cd /old/place", 'cd "@"\n* cd /old/place'),
        ("a.do", "global root /Users/e/p\nuse $root/data/x", 'global root "@"\nuse $root/data/x'),
        ("a.m", "y = x'; cd('/Users/e/p'); f('data/X.csv')", "y = x'; cd('@'); f('data/x.csv')"),
        ("a.sh", "ROOT=/scratch/e/p\ncat $ROOT/data/x.csv", 'ROOT="@"\ncat $ROOT/data/x.csv'),
    ],
)
def test_repairs(survey, name, code, repaired):
    found = survey({f"code/{name}": code, "data/x.csv": ""}).texts.get(f"code/{name}")
    assert (found and found.replace("/PRIVATE_COPY", "@")) == repaired


def test_each_script_starts_where_its_paths_fit(survey):
    files = {"p/code/a.R": "read.csv('data/x.csv')", "p/code/b.R": "read.csv('../data/x.csv')"}
    found = survey(files | {"p/code/c.R": "read.csv('p/data/x.csv')", "p/data/x.csv": ""})
    assert [script.folder for script in found.scripts] == ["p", "p/code", "."]


def test_outputs_are_told_from_data(survey):
    code = "d = pd.read_csv('data/raw.csv')\nout = Path('data') / 'clean.dta'\nd.to_stata(out)\n"
    code += "d.to_csv(f'data/{name}.csv'); plt.savefig(f'plot_{n}.png')"
    code += "\nplt.savefig('paper/trend.png')"
    made = [
        "data/clean.dta",
        "paper/old.png",
        "paper/trend.png",
        "plot_1.png",
        "results/any.xlsx",
        "table2.csv",
    ]
    kept = ["data/raw.csv", "data/other.csv", "results/README.md", "paper.pdf", "docs/map.png"]
    assert sorted(survey(dict.fromkeys(made + kept, "") | {"a.py": code}).shipped) == made
