from replikit.core.settings import FlowSettings, InputPath, Settings, assumed
from replikit.tasks.report.settings_list import list_settings


class Trim(Settings):
    share: float = assumed(0.01)
    """Dropped at
    each end."""
    cuts: tuple[int, ...] = (1, 2)


class Country(Settings):
    name: str
    file: InputPath | None = None
    trim: Trim = Trim()


class Study(FlowSettings):
    seed: int = 1
    server: str | None = None
    heavy: Trim = Trim(share=0.05)
    countries: dict[str, Country] = {}  # noqa: RUF012
    waves: list[Trim] = [Trim(share=0.2)]  # noqa: RUF012


def listed(**values):
    return {line.key: line for line in list_settings(Study(**values))}


def test_defaults_are_unchanged_even_where_a_group_has_its_own():
    lines = listed(seed=1)
    assert not any(line.changed for line in lines.values())
    assert [key for key, line in lines.items() if line.assumed] == ["heavy.share", "waves.0.share"]
    assert [key for key, line in lines.items() if line.is_seed] == ["seed"]
    assert lines["heavy.share"].description == "Dropped at each end."


def test_changes_are_found_at_any_depth_and_paths_and_passwords_stay_out():
    chile = {"name": "Chile", "file": "/private/cl.dta", "trim": {"share": 0.1}}
    lines = listed(
        heavy={"cuts": [3]},
        countries={"CL": chile},
        server="http://me:secret@localhost",
        inputs={"x": "/private/x"},
    )
    assert {key: (line.default, line.value) for key, line in lines.items() if line.changed} == {
        "server": ("not set", "http://me:***@localhost"),
        "heavy.share": ("0.05", "0.01"),
        "heavy.cuts": ("[1, 2]", "[3]"),
        "countries.CL.trim.share": ("0.01", "0.1"),
    }
    assert lines["countries.CL.trim.share"].assumed
    assert "private" not in str(lines)
