"""The base classes of a flow's settings. A docstring under a field describes it to users."""

from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Any, TypeVar

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, ValidationInfo
from pydantic_core import to_jsonable_python

from .read_options import ReadOptions

Value = TypeVar("Value")


class NamedPath(str):
    """A path or URL from the settings. It is in no cache key: declare it with `plan.input`."""

    __slots__ = ()


def _anchor(text: str, info: ValidationInfo) -> str:
    """Paths in a settings file are relative to it; typed ones, to the working folder."""
    if "://" in text:
        return NamedPath(text)
    context = info.context or {}
    base = Path() if text in context.get("typed", ()) else context.get("folder", Path())
    path = Path(text.replace("\\", "/")).expanduser()
    if isinstance(base, str) and not path.is_absolute():
        return NamedPath(f"{base}/{path.as_posix()}")
    return NamedPath((base / path).absolute())


InputPath = Annotated[str, AfterValidator(_anchor)]


def assumed(
    default: Value,
    *,
    alternatives: Iterable[Any] | None = None,
    fitted: bool = False,
    **constraints: Any,
) -> Value:
    """The default of a setting on which the paper is silent. Reports list these choices.

    A sweep tries the `alternatives`. True-or-false and named choices know their own, unless some
    are given; with `[]` none is tried. `fitted` marks a default that was chosen because it gives
    the paper's numbers.
    """
    marks: dict[str, Any] = {"assumed": True} | ({"fitted": True} if fitted else {})
    if alternatives is not None:
        listed = [alternatives] if isinstance(alternatives, str) else list(alternatives)
        marks["alternatives"] = to_jsonable_python(listed)
    field: Any = Field(default, json_schema_extra=marks, **constraints)
    return field


class Settings(BaseModel):
    """A group of settings. Passed whole to a step, a change to any of them reruns that step."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        use_attribute_docstrings=True,
        coerce_numbers_to_str=True,
        validate_by_name=True,
        serialize_by_alias=True,
        allow_inf_nan=False,
    )


class SlurmSettings(Settings):
    """The jobs that `--scheduler slurm` submits."""

    jobs: int = Field(default=1, ge=1)
    """How many jobs to submit."""

    cores: int = Field(default=4, ge=1)
    """Cores of each job. Each core gets a worker."""

    memory_gb: float = Field(default=16, gt=0)
    """Memory of each job."""

    walltime: str = Field(default="04:00:00", pattern=r"^[\d:-]+$")
    """The time limit of each job."""

    queue: str | None = Field(default=None, pattern=r"^\S+$")
    """The partition."""

    account: str | None = Field(default=None, pattern=r"^\S+$")
    """The account to charge."""

    interface: str | None = Field(default=None, pattern=r"^[\w.:-]+$")
    """The network interface between the nodes, such as ib0."""

    directives: list[str] = []
    """Further options of sbatch, such as ["--qos=long"]."""

    prologue: list[str] = []
    """Shell lines that each job runs first, such as ["module load R"]."""


class FlowSettings(Settings):
    """The settings that every flow has."""

    inputs: dict[str, InputPath] = {}
    """Where an input is, by its name, when it is not at its usual place in the data folder."""

    read: dict[str, ReadOptions] = {}
    """How to read an input, by its name, when its file does not tell: the sheet, say."""

    synthetic: list[str] = []
    """Names of the inputs that are made up (* for all). What derives from them says so."""

    stand_in: list[str] = []
    """Names of the inputs that are real but not the paper's own. What derives from them says so."""

    min_cell: int = Field(2, ge=1)
    """Blank a result that rests on fewer confidential persons or accounts. 1 blanks none."""

    retries: int = Field(3, ge=0, le=100)
    """How many more times to try a step after a passing fault, such as a time-out."""

    retry_delay_s: float = Field(2.0, ge=0)
    """Seconds before the first retry. The wait doubles each time, with jitter."""

    worker_wait_s: float = Field(120, ge=0)
    """Seconds to wait for a new worker once all of a cluster's are gone. Then the run fails."""

    slurm: SlurmSettings = SlurmSettings()
    """The jobs that --scheduler slurm submits."""


def read_options(settings: FlowSettings) -> dict[str, ReadOptions]:
    """A study may have a setting of its own named `read`, which means something else."""
    given = settings.read if isinstance(settings.read, dict) else {}
    return {name: how for name, how in given.items() if isinstance(how, ReadOptions)}
