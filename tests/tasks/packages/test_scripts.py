import shutil
import sys
from pathlib import Path

import pandas as pd
import pytest

import replikit
from replikit import InputError, run_script
from replikit.core.errors import ReplikitError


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
def test_a_failure_is_told_without_what_the_script_printed(tmp_path, name, code, problem):
    (tmp_path / name).write_text(code)
    with pytest.raises(ReplikitError, match=problem) as failure:
        run_script(tmp_path / name, outputs=["out.csv"], command=[sys.executable])
    assert "SECRET" not in str(failure.value)
    log = Path(str(failure.value).partition("printed is in ")[2].rstrip("."))
    assert "SECRET" in log.read_text()
    shutil.rmtree(log.parent)


def test_what_cannot_run_is_refused():
    with pytest.raises(InputError, match="not on the PATH"):
        run_script(command=["no-such-program"], outputs=[])
    with pytest.raises(InputError, match="inside its own folder"):
        run_script(command=["python"], outputs=["../out.csv"])
