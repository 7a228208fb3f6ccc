"""The settings of `replikit reproduce`."""

from pathlib import Path
from typing import Any

from pydantic import Field, field_validator

from ...core.settings import FlowSettings, InputPath
from .languages import LANGUAGES


class ReproduceSettings(FlowSettings):
    scripts: list[str] = []
    """The scripts to run, in order, by their paths in the package. By default they are found."""

    split: bool = False
    """Run a master's scripts as separate steps, each after the master's preamble."""

    programs: dict[str, str] = {}
    """The program for each suffix, such as programs.R = "/opt/conda/envs/paper/bin/Rscript"."""

    timeout_s: float = Field(86_400, gt=0)
    """Seconds after which a script is ended, with all that it started."""

    confidential: bool = False
    """Keep what the scripts print, and the cells of data sets, out of messages and the report."""

    twice: bool = False
    """Run everything a second time, to show unseeded randomness."""

    paper: InputPath | None = None
    """The manuscript as a PDF, in which to look for each regenerated table's numbers."""

    @field_validator("programs", mode="before")
    @classmethod
    def _by_suffix(cls, given: Any) -> Any:
        """A path is made absolute but not resolved: a venv's Python is a link."""
        if not isinstance(given, dict):
            return given
        known = [*(suffix[1:] for suffix in LANGUAGES), "make"]
        programs = {}
        for name, program in given.items():
            if (suffix := name.lower().lstrip(".")) not in known:
                raise ValueError(f"no script ends in .{name}. Choose from {', '.join(known)}")
            is_path = isinstance(program, str) and Path(program).name != program
            programs[suffix] = str(Path(program).expanduser().absolute()) if is_path else program
        return programs
