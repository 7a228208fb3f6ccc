import pytest

from replikit import FlowSettings, InputError, Settings
from replikit.core.loading import load_settings, parse_assignment, without_defaults
from replikit.core.urls import mask_credentials


class Bootstrap(Settings):
    draws: int = 100
    levels: list[float] = [0.05]  # noqa: RUF012


class Country(Settings):
    population: int | None = None


class Example(FlowSettings):
    title: str = ""
    bootstrap: Bootstrap = Bootstrap()
    countries: dict[str, Country] = {}  # noqa: RUF012


def load(file=None, *assignments):
    return load_settings(
        Example, file and file.as_posix(), dict(map(parse_assignment, assignments))
    )


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_file_saved_by_notepad(tmp_path, encoding):
    file = tmp_path / "replikit.toml"
    file.write_bytes("title = 'México'\r\n[inputs]\r\na = 'raw\\año.csv'\r\n".encode(encoding))
    settings = load(file)
    assert settings.title == "México"
    assert settings.inputs == {"a": str(tmp_path / "raw" / "año.csv")}


def test_overrides_go_over_the_file_and_their_paths_start_here(tmp_path, monkeypatch):
    (file := tmp_path / "replikit.toml").write_text("retries = 1\n[bootstrap]\ndraws = 5")
    monkeypatch.chdir(tmp_path.parent)
    settings = load(file, "bootstrap.levels=0.1,0.2", "retries=7", "inputs.a=b.csv", "title=007")
    assert settings.bootstrap == Bootstrap(draws=5, levels=[0.1, 0.2])
    assert (settings.retries, settings.title) == (7, "007")
    assert settings.inputs["a"] == str(tmp_path.parent / "b.csv")


@pytest.mark.parametrize(
    ("assignment", "message"),
    [
        ("retrys=1", "Unknown setting 'retrys'. Did you mean 'retries'?"),
        ("draws=1", "Did you mean 'bootstrap.draws'?"),
        ("bootstrap.drws=1", "Did you mean 'bootstrap.draws'?"),
        ("countries.CI.populaton=1", "Did you mean 'countries.CI.population'?"),
        (
            "bootstrap.draws=many",
            "'bootstrap.draws' cannot be 'many': it should be a valid integer",
        ),
        ("retries", "--set takes KEY=VALUE"),
    ],
)
def test_a_mistake_is_named(assignment, message):
    with pytest.raises(InputError) as refusal:
        load(None, assignment)
    assert message in str(refusal.value)


def test_broken_toml_is_named_with_its_line(tmp_path):
    (file := tmp_path / "replikit.toml").write_text('retries = 1\ntitle = "C:\\data"')
    with pytest.raises(InputError, match=r"replikit.toml .*line 2.*single quotes"):
        load(file)


def test_a_form_full_of_defaults_changes_only_what_was_edited():
    form = Example().model_dump(mode="json")
    form["bootstrap"]["draws"] = 7
    assert without_defaults(Example, form) == {"bootstrap": {"draws": 7}}


@pytest.mark.parametrize(
    ("text", "masked"),
    [
        ("at http://ana:p@ss/w0rd@host:5000/x", "at http://ana:***@host:5000/x"),
        ("postgresql://:pw@db/x", "postgresql://:***@db/x"),
        ("https://t0ken@host/x", "https://***@host/x"),
        ("https://host/x?a=1&api_key=abc&b=2", "https://host/x?a=1&api_key=***&b=2"),
        ("http://127.0.0.1:5000/table", "http://127.0.0.1:5000/table"),
    ],
)
def test_credentials_are_masked(text, masked):
    assert mask_credentials(text) == masked
