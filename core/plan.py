"""The wiring of a flow: its inputs, its steps and its exhibits. Building it runs nothing."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import StrEnum
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

from .errors import InputError, suggestion
from .finder import Finder, as_location, other_spellings, without_zipped_parts
from .inputs import Check, Input, Member, Source
from .provenance import Provenance
from .refs import Each, Ref, Result, Step, refs_in
from .settings import FlowSettings, read_options
from .small_cells import blank_small_cells
from .step import is_step

_BUNDLED = Source("Files that come with the study")


class ExhibitKind(StrEnum):
    TABLE = "table"
    FIGURE = "figure"


@dataclass(frozen=True)
class Exhibit:
    kind: ExhibitKind
    name: str
    title: str
    content: Ref
    printed: Ref | None = None
    caption: str = ""
    headline: bool = False
    as_parquet: bool = False


@dataclass(frozen=True)
class Comparison:
    cells: Ref
    exhibits: tuple[str, ...]


@dataclass(frozen=True)
class Headline:
    """Which numbers of a table are headline estimates. `Plan.headline` explains the fields."""

    table: str
    estimate: str
    se: str | None = None
    interval: tuple[str, str] | None = None
    p_value: str | None = None
    where: Mapping[str, Any] = field(default_factory=dict)
    title: str | None = None
    published: tuple[str, str] | None = None


class Plan:
    """What a flow's `wire` function fills in."""

    def __init__(self, data: str | None, settings: FlowSettings, finder: Finder) -> None:
        self._data = data
        self._settings = settings
        self._finder = finder
        self.declared_inputs: dict[str, Input] = {}
        self.steps: dict[str, Step] = {}
        self.exhibits: list[Exhibit] = []
        self.comparisons: list[Comparison] = []
        self.headlines: list[Headline] = []
        self.remarks: list[str] = []

    def input(
        self,
        name: str,
        *patterns: str,
        source: Source | None = None,
        path: str | None = None,
        check: Check | None = None,
        stand_in: bool = False,
    ) -> Input:
        """One file or folder: the first that fits a pattern in the data folder, in any letter case.

        A `.csv` pattern also finds the table zipped or as `.xlsx`, `.dta` or Parquet, and a
        `.shp` pattern the layer in other formats. `path` (from a setting) or the user's
        `inputs.NAME` replaces the search, and must exist. `check` looks at the head of the file
        for `replikit check`, and raises InputError. If the file is absent, its steps are skipped.
        """
        found = self._named(name, path) or next(filter(None, self._search(patterns)), [])
        if len(found) > 1:
            raise InputError(
                f"Input '{name}' could be {found[0]} or {found[1]}. "
                f"Choose one with --set inputs.{name}=PATH."
            )
        absent = Input(name, " or ".join(patterns), source or Source(name), check=check)
        return self._declare(absent, found[0] if found else None, stand_in)

    def inputs(
        self,
        name: str,
        *patterns: str,
        source: Source | None = None,
        path: str | None = None,
        check: Check | None = None,
        stand_in: bool = False,
        outside: str | None = None,
    ) -> dict[str, Input]:
        """Every file or folder that fits any pattern, by file name, in order of name.

        With none, the dict holds one absent input under "", so that its steps are still listed,
        as skipped. Otherwise as `input`; `path` and `inputs.NAME` may hold wildcards.
        The search passes over any folder whose path ends in `outside`.
        """
        absent = Input(name, " or ".join(patterns), source or Source(name), check=check)
        found = self._named(name, path) or [
            location
            for some in self._search(patterns)
            for location in some
            if not outside or f"/{outside}/".lower() not in location.lower()
        ]
        by_name: dict[str, str] = {}
        for location in dict.fromkeys(found):
            file_name = location.rpartition("/")[2]
            if (twin := by_name.setdefault(file_name, location)) != location:
                raise InputError(
                    f"Input '{name}' has two files of one name, {twin} and {location}. "
                    "Remove or rename one."
                )
        if not by_name:
            return {"": self._declare(absent, None, stand_in)}
        return {
            file_name: self._declare(replace(absent, name=f"{name}/{file_name}"), at, stand_in)
            for file_name, at in sorted(by_name.items())
        }

    @property
    def data(self) -> str | None:
        """Where the data folder is, for wiring that looks through it by itself."""
        return self._data

    def folder(
        self, name: str, location: str | None, sizes: Mapping[str, int], *, source: Source
    ) -> Input:
        """A folder as one input, made of just these files. `sizes` has their paths within it."""
        declared = Input(name, "a folder", source)
        if location is not None:
            members = (Member(f"{name}/{at}", f"{location}/{at}", n) for at, n in sizes.items())
            provenance = self._provenance(declared, f"{location}/{next(iter(sizes), '')}", False)
            declared = replace(
                declared, location=location, members=tuple(members), provenance=provenance
            )
        return self._declare(declared, None, False)

    def find(self, *patterns: str) -> list[str]:
        """Where the first pattern that fits anything leads, for wiring that depends on it."""
        return next(filter(None, self._search(patterns)), [])

    def bundled(self, path: Path, *, source: Source = _BUNDLED, stand_in: bool = False) -> Input:
        """A file that comes with the flow's code, such as a lookup table or a script."""
        location = as_location(path)
        if not path.exists():
            raise InputError(f"{path} does not exist, and the flow needs it. Restore it.")
        if earlier := next((i for i in self._all_bundled() if i.location == location), None):
            return earlier
        name = path.name if path.name not in self.declared_inputs else "/".join(path.parts[-2:])
        return self._declare(Input(name, path.name, source, bundled=True), location, stand_in)

    def step(
        self, function: Callable[..., Any], name: str | None = None, /, **arguments: Any
    ) -> Result:
        """Call a step, named after its function unless `name` is given.

        Arguments that are references (alone, or in lists and dicts) are its dependencies. The
        others are its settings, and are part of its key.
        """
        name = name or function.__name__
        if not is_step(function):
            raise InputError(f"Step '{name}' lacks its marker. Put @step above the function.")
        if name in self.steps:
            raise InputError(f"Two steps are named '{name}'. Use plan.step(function, NAME, ...).")
        try:
            inspect.signature(function).bind(**arguments)
        except TypeError as error:
            raise InputError(f"Step '{name}' is wired wrongly: {error}.") from None
        absence = next(filter(None, map(_absence, arguments.values())), None)
        self.steps[name] = Step(name, function, arguments, absence)
        return Result(self.steps[name])

    def limit(self, result: Result, at_most: int) -> None:
        """Run no more than `at_most` chunks of a step at a time, to spare a server."""
        self.steps[result.step.name] = replace(result.step, at_most=at_most)

    def blank(
        self,
        name: str,
        frame: Ref,
        count: str | Sequence[str],
        *,
        keep: Sequence[str] | None = None,
        show_count: bool = True,
    ) -> Result:
        """The table with its small rows blanked, as step `blank_NAME`: to write, print and draw.

        A row is small if `count`, the column of the persons or accounts behind it (or any of
        several), is above 0 and below the setting `min_cell`. Its index and the columns in `keep`
        stay; by default those are the text columns that open the table.
        """
        return self.step(
            blank_small_cells,
            f"blank_{name}",
            table=frame,
            name=name,
            count=[count] if isinstance(count, str) else list(count),
            keep=None if keep is None else list(keep),
            show_count=show_count,
            min_cell=self._settings.min_cell,
        )

    def table(
        self,
        name: str,
        frame: Ref,
        title: str,
        *,
        printed: Ref | None = None,
        caption: str = "",
        headline: bool = False,
        count: str | None = None,
    ) -> None:
        """Write a tidy DataFrame as `tables/NAME.csv`, and a PrintedTable as `tables/NAME.tex`.

        A `headline` table (a small one) is also shown in the Prefect UI. `count` names the column
        of the persons or accounts behind each row, and small rows are then blanked as by `blank`.
        """
        if count is not None:
            if printed is not None:
                raise InputError(
                    f"The printed form of '{name}' would show its small cells. In place of count=, "
                    "call plan.blank, and make both the table and its printed form from the result."
                )
            frame = self.blank(name, frame, count)
        self._exhibit(Exhibit(ExhibitKind.TABLE, name, title, frame, printed, caption, headline))

    def parquet(self, name: str, chunks: Result, title: str) -> None:
        """Write a chunked step's DataFrames as one `tables/NAME.parquet`, a chunk at a time."""
        self._exhibit(Exhibit(ExhibitKind.TABLE, name, title, chunks.as_path(), as_parquet=True))

    def figure(self, name: str, figure: Ref, title: str, *, caption: str = "") -> None:
        """Write a matplotlib Figure as `figures/NAME.png` and `.pdf`."""
        self._exhibit(Exhibit(ExhibitKind.FIGURE, name, title, figure, caption=caption))

    def draw(
        self,
        name: str,
        title: str,
        function: Callable[..., Any],
        step_name: str | None = None,
        /,
        *,
        caption: str = "",
        **arguments: Any,
    ) -> None:
        """Call a step that returns a Figure, and write it: `step` and `figure` in one."""
        self.figure(name, self.step(function, step_name, **arguments), title, caption=caption)

    def compare(self, cells: Ref, *exhibits: str) -> None:
        """Set our numbers beside the published ones of the named exhibits.

        `cells` is a DataFrame of `exhibit, cell, ours`. One synthetic or stand-in input behind it
        makes all its cells not comparable, so keep apart the cells that have different inputs.
        """
        self.comparisons.append(Comparison(cells, exhibits))

    def headline(
        self,
        table: str,
        estimate: str,
        *,
        se: str | None = None,
        interval: tuple[str, str] | None = None,
        p_value: str | None = None,
        where: Mapping[str, Any] | None = None,
        title: str | None = None,
        published: tuple[str, str] | None = None,
    ) -> None:
        """Name the estimates that a sweep follows: a column of a table given to `plan.table`.

        `se`, `interval` (at 95%) and `p_value` name further columns. `where` keeps the rows with
        a value, or one of a list of values, in a column. `published` is the exhibit and the cell
        of the published number. In it and in `title`, `{COLUMN}` stands for the row's value.
        """
        tables = [e.name for e in self.exhibits if e.kind is ExhibitKind.TABLE and not e.as_parquet]
        if table not in tables:
            raise InputError(
                f"plan.headline names the table '{table}', which no plan.table before it writes. "
                f"{suggestion(str(table), tables)}"
            )
        for name, pair in (("interval", interval), ("published", published)):
            if pair is not None and (isinstance(pair, str) or len(pair) != 2):
                raise InputError(f"plan.headline takes two names for '{name}', in a tuple.")
        self.headlines.append(
            Headline(table, estimate, se, interval, p_value, where or {}, title, published)
        )

    def remark(self, text: str) -> None:
        """Something that every reader of this run's results must know. It heads the report."""
        self.remarks.append(text)

    def _exhibit(self, exhibit: Exhibit) -> None:
        if any(mark in exhibit.name for mark in '/\\:*?"<>|') or exhibit.name.startswith("."):
            raise InputError(f"'{exhibit.name}' cannot be a file's name. Use letters and digits.")
        if any((e.kind, e.name) == (exhibit.kind, exhibit.name) for e in self.exhibits):
            raise InputError(f"Two {exhibit.kind}s are named '{exhibit.name}'. Rename one.")
        self.exhibits.append(exhibit)

    def _all_bundled(self) -> list[Input]:
        return [declared for declared in self.declared_inputs.values() if declared.bundled]

    def _named(self, name: str, path: str | None) -> list[str]:
        if (named := self._settings.inputs.get(name, path)) is None:
            return []
        if found := without_zipped_parts(self._finder.match_named(named)):
            return found
        raise InputError(f"Input '{name}' is set to {named}, which does not exist. Check the path.")

    def _search(self, patterns: tuple[str, ...]) -> list[list[str]]:
        """For each pattern, what fits it. Punctuation is ignored only if nothing fits otherwise."""
        strictly = [self._fitting(pattern, False) for pattern in patterns if self._data]
        if any(strictly) or not self._data:
            return strictly
        return [self._fitting(pattern, True) for pattern in patterns]

    def _fitting(self, pattern: str, loosely: bool) -> list[str]:
        """Of one file in several forms, the first form counts."""
        by_stem: dict[str, list[str]] = {}
        for spelling in other_spellings(pattern):
            in_this_form: dict[str, list[str]] = {}
            found = self._finder.match(self._data or "", spelling, loosely=loosely)
            for location in without_zipped_parts(found):
                folder, _, file_name = location.rpartition("/")
                stem = f"{folder}/{file_name.partition('.')[0].casefold()}"
                in_this_form.setdefault(stem, []).append(location)
            by_stem = in_this_form | by_stem
        return sorted(location for some in by_stem.values() for location in some)

    def _declare(self, declared: Input, location: str | None, stand_in: bool) -> Input:
        if declared.name in self.declared_inputs:
            raise InputError(f"Two inputs are named '{declared.name}'. Rename one.")
        if location is not None:
            declared = replace(
                declared,
                location=location,
                members=self._finder.members(location),
                provenance=self._provenance(declared, location, stand_in),
                read=read_options(self._settings).get(declared.name.partition("/")[0]),
            )
        self.declared_inputs[declared.name] = declared
        return declared

    def _provenance(self, declared: Input, location: str, stand_in: bool) -> Provenance:
        def listed(patterns: list[str]) -> bool:
            group = declared.name.partition("/")[0]
            return not declared.bundled and any(fnmatchcase(group, p) for p in patterns)

        marked = self._finder.provenance(location)
        if marked is Provenance.SYNTHETIC or listed(self._settings.synthetic):
            return Provenance.SYNTHETIC
        return Provenance.STAND_IN if stand_in or listed(self._settings.stand_in) else marked


def _absence(argument: Any) -> str | None:
    """Why a step cannot have this argument. A fan-out lives as long as one chunk does."""
    if isinstance(argument, Each) and not isinstance(argument.items, Ref):
        items = argument.items
        reasons = [
            _absence(item) for item in (items.values() if hasattr(items, "values") else items)
        ]
        return reasons[0] if reasons and all(reasons) else None
    return next(filter(None, (ref.absence for ref in refs_in(argument))), None)
