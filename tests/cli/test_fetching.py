import hashlib
import re
from pathlib import Path

import pytest
from mirror import serving

from replikit import Download, InputError, Source

FILES = {"wave 1.csv": b"x\n1\n", "more/wave 2.csv": b"x\n2\n"}
URLS = {name: f"https://data.invalid/v1/{name.replace(' ', '%20')}" for name in FILES}
FIRST = "/v1/wave%201.csv"
LISTED = [(name, URLS[name], hashlib.sha256(FILES[name]).hexdigest()) for name in FILES]
STUDY = f"""
from replikit import Download, Flow, Source, read_table, step

OPEN = Source("Waves", terms="CC0.", citation="Survey Office 2020.")
CLOSED = Source("Tax records", access="Apply to the ministry.", public=False)

@step
def read(file):
    return read_table(file)

def wire(plan, settings):
    plan.input("tax", "tax.csv", source=CLOSED)
    plan.input("ready", "ready.csv", source=Source("Ready-made", alternative=True))
    plan.table("t", plan.step(read, file=plan.input("wave", "wave 1.csv", source=OPEN)), "T")

flow = Flow("mine", "Mine", wire, downloads=[Download(*one, OPEN, 4) for one in {LISTED}])
"""


@pytest.fixture
def mirror(tmp_path, monkeypatch, home):
    monkeypatch.chdir(tmp_path)
    Path("study.py").write_text(STUDY)
    with serving({URLS[name]: content for name, content in FILES.items()}) as server:
        yield server


@pytest.fixture
def fetch(cli, mirror):
    return lambda: cli("fetch", "study.py", "d", "--mirror", mirror.url, "--set", "retry_delay_s=0")


def here():
    files = (file for file in Path("d").rglob("*") if file.is_file())
    return {file.relative_to("d").as_posix(): file.read_bytes() for file in files}


def test_a_study_fetches_once_and_says_what_is_left(fetch, mirror, cli):
    Path("d").mkdir()
    assert "`replikit fetch study.py d` downloads" in cli("check", "study.py", "--data", "d").output
    first = fetch()
    assert (first.status, here()) == (0, FILES)
    for words in ("Terms: CC0.", "Cite: Survey Office", "(not public): tax.csv", "the ministry"):
        assert words in first.output
    assert "Ready-made" not in first.output
    assert "0 downloaded and 2 already there" in fetch().output
    assert len(mirror.asked) == 2
    ran = cli("run", "study.py", "--data", "d", "--workers", 0)
    assert ran.status == 0 and "fetch" not in ran.output


def test_passing_faults_are_retried(fetch, mirror):
    mirror.faults[FIRST] = [503, "cut", 429]
    assert (fetch().status, here()) == (0, FILES)


@pytest.mark.parametrize(
    ("replies", "words"),
    [
        ([b"x\n9\n"], "checksum"),
        ([b"x\n1\n" * 9], "checksum"),
        ([404], "HTTP 404"),
        ([500] * 4, "HTTP 500"),
        (["cut"] * 4, "connection to 127.0.0.1 failed"),
    ],
)
def test_nothing_partial_or_altered_is_kept(fetch, mirror, replies, words):
    mirror.faults[FIRST] = list(replies)
    failed = fetch()
    assert failed.status == 1
    assert re.search(f"Error: wave 1.csv: .*{words}", failed.output)
    assert mirror.asked.count(FIRST) == len(replies)
    assert set(here()) <= {"more/wave 2.csv"}
    assert (fetch().status, here()) == (0, FILES)


def test_an_edited_file_is_replaced_but_not_lost(fetch, mirror, home):
    fetch()
    Path("d/wave 1.csv").write_text("mine")
    mirror.faults[FIRST] = [404]
    assert (fetch().status, here()["wave 1.csv"]) == (1, b"mine")
    again = fetch()
    (kept,) = home.glob("replaced/*/*")
    assert (here(), kept.read_text()) == (FILES, "mine")
    assert str(kept) in again.output


def test_a_flow_with_nothing_public_says_so(cli, mirror):
    result = cli("fetch", "ho2022", "d", "--mirror", mirror.url)
    assert result.status == 0 and "no public files" in result.output
    assert not Path("d").exists() and not mirror.asked


@pytest.mark.parametrize(
    "wrong",
    [{"path": p} for p in ("../a", "/a", "C:a", "b\\..\\..\\a", "")]
    + [{"url": "a"}, {"sha256": "0"}],
)
def test_a_download_must_be_pinned_and_stay_in_the_folder(wrong):
    sound = dict(zip(("path", "url", "sha256"), LISTED[0], strict=True))
    with pytest.raises(InputError, match="The download"):
        Download(**sound | wrong, source=Source("S"))
