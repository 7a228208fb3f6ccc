import contextlib
import shutil
import sys
from pathlib import Path

import pandas as pd
import pytest

import replikit
from replikit import InputError, run_script
from replikit.core.errors import ReplikitError
from replikit.core.step import confidential_if


@pytest.mark.skipif(not shutil.which("Rscript"), reason="R is not installed")
def test_an_r_script_is_a_step_keyed_on_its_contents(tmp_path, home):
    script = tmp_path / "fit.R"
    (tmp_path / "raw.csv").write_text("x,y\n1,3\n2,5\n3,7\n")

    @replikit.step
    def read(file):
        return pd.read_csv(file)

    def wire(plan, _):
        written = plan.step(
            run_script,
            "fit",
            script=plan.bundled(script),
            inputs={"data/in.csv": plan.input("raw", "raw.csv")},
            outputs=["slope.csv"],
        )
        plan.step(read, file=written["slope.csv"])

    def run(formula):
        script.write_text(
            f"b <- coef(lm({formula}, read.csv('data/in.csv')))\n"
            "write.csv(data.frame(slope = b[2]), 'slope.csv')\n"
            "write('spoilt', 'data/in.csv')\n"
        )
        done = replikit.run(replikit.Flow("r", "", wire), tmp_path, tmp_path / "out", workers=0)
        return done.steps[0].state, done.result("read").slope[0]

    assert run("y ~ x") == ("computed", pytest.approx(2))
    assert run("y ~ x") == ("cached", pytest.approx(2))
    assert run("x ~ y") == ("computed", pytest.approx(0.5))


def test_a_bare_command_gets_tables_and_arguments():
    program = "import sys; open('o.txt', 'w').write(open('t.csv').read() + sys.argv[1])"
    written = run_script(
        command=[sys.executable, "-c", program],
        arguments=[7],
        inputs={"t.csv": pd.DataFrame({"a": [1]})},
        outputs=["o.txt"],
    )
    assert written["o.txt"].read_text() == "a\n1\n7"


@pytest.mark.parametrize(
    ("name", "code", "problem"),
    [
        ("a.py", "print('SECRET'); exit(3)", "a.py ended with status 3"),
        ("a.py", "print('SECRET')", "a.py did not write out.csv"),
        # Python plays Stata here, which exits with 0 and reports the error in its log.
        ("a.do", "open('a.log', 'w').write('SECRET\\nr(111);\\n')", "Stata's error 111"),
    ],
)
@pytest.mark.parametrize("confidential", [False, True])
def test_a_failure_shows_its_last_lines_unless_confidential(
    tmp_path, name, code, problem, confidential
):
    (tmp_path / name).write_text(code)
    with confidential_if(confidential), pytest.raises(ReplikitError, match=problem) as failure:
        run_script(tmp_path / name, outputs=["out.csv"], command=[sys.executable])
    assert ("SECRET" in str(failure.value)) != confidential
    log = Path(str(failure.value).partition("printed is in ")[2].splitlines()[0].rstrip("."))
    assert "SECRET" in log.read_text()
    shutil.rmtree(log.parent)


def test_what_cannot_run_is_refused():
    with pytest.raises(InputError, match="not on the PATH"):
        run_script(command=["no-such-program"], outputs=[])
    with pytest.raises(InputError, match="inside its own folder"):
        run_script(command=["python"], outputs=["../out.csv"])


@pytest.fixture
def package(tmp_path):
    for name, text in {"data/x.txt": "4", "out/shipped.csv": "a\n1\n", "code/a.py": ""}.items():
        (tmp_path / "pkg" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "pkg" / name).write_text(text)
    return tmp_path / "pkg"


def test_a_script_keeps_its_place_and_only_what_it_wrote_is_an_output(package):
    script = package / "code" / "a.py"
    script.write_text("open('../out/new.csv', 'w').write(open('../data/x.txt').read())")
    written = run_script(script, inputs={"pkg": package}, outputs=["pkg/out/*.csv"])
    assert {name: file.read_text() for name, file in written.items()} == {"pkg/out/new.csv": "4"}
    with pytest.raises(ReplikitError, match=r"handed in\)\. It wrote pkg/out/new\.csv"):
        run_script(script, inputs={"pkg": package}, outputs=["pkg/out/shipped.csv"])


@pytest.mark.parametrize(
    ("code", "counts"),
    [
        ("open('out/shipped.csv', 'w').write('a\\n1\\n')", True),
        ("import os; os.utime('out/shipped.csv')", False),
    ],
)
def test_rewriting_the_same_bytes_counts_and_touching_does_not(package, code, counts):
    (script := package / "code" / "a.py").write_text(code)
    with contextlib.nullcontext() if counts else pytest.raises(ReplikitError, match="not write"):
        assert run_script(script, inputs={".": package}, outputs=["out/shipped.csv"])


@pytest.mark.skipif(not shutil.which("Rscript"), reason="R is not installed")
@pytest.mark.parametrize("synthetic", [[], ["*"]])
def test_a_scripts_files_are_exhibits(tmp_path, home, cli, synthetic):
    (tmp_path / "raw.csv").write_text("x\n1\n3\n")
    (script := tmp_path / "fit.R").write_text(
        "library(splines); x <- read.csv('raw.csv')$x\n"
        "cat('Mean &', mean(x), file = 't.tex'); pdf('f.pdf'); plot(x); dev.off()\n"
    )

    def wire(plan, _):
        inputs = {"raw.csv": plan.input("raw", "raw.csv")}
        outputs = ["*.tex", "f.pdf"]
        made = plan.step(
            run_script, "fit", script=plan.bundled(script), inputs=inputs, outputs=outputs
        )
        plan.table("means", made["t.tex"], "Means")
        plan.figure("dots", made["f.pdf"], "Dots")

    out = tmp_path / "out"
    replikit.run(replikit.Flow("r", "", wire), tmp_path, out, workers=0, synthetic=synthetic)
    table = (out / "tables" / "means.tex").read_text()
    assert table.startswith("Mean & 2") and ("Synthetic data" in table) == bool(synthetic)
    assert (out / "figures" / "dots.pdf").read_bytes().startswith(b"%PDF")
    assert "data:image/png" in (out / "report.html").read_text()
    readme = (out / "README.md").read_text()
    assert "| R | " in readme and "| splines (R) | " in readme and "rasterio" not in readme
    assert cli("export", "r", "fit", "--to", tmp_path / "mine.tex").status == 0
    assert (tmp_path / "mine.tex").read_text() == "Mean & 2"
