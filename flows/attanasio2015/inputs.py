"""The files of the authors' package, and the ready-made tables that can take their place."""

from functools import partial

from ... import Plan, Ref
from ...tasks.attanasio2015 import missing_files, package, sources
from ...tasks.attanasio2015.variables.baseline import check_baseline
from ...tasks.attanasio2015.variables.panel import check_panel


class Files:
    """Files that a ready-made panel or baseline frame replaces are not sought."""

    def __init__(self, plan: Plan) -> None:
        prepared = partial(plan.input, source=sources.PREPARED)
        self.panel = prepared("analysis_panel", package.PANEL, check=check_panel)
        self.baseline = prepared("baseline_frame", package.BASELINE_FRAME, check=check_baseline)
        self._needs = missing_files.list_needs(
            panel_given=self.panel.available, baseline_given=self.baseline.available
        )
        self._absent: list[str] = []  # filled below, before any check is run
        self._files: dict[str, Ref] = {
            name: plan.input(
                name,
                *package.FILES[name].patterns,
                source=sources.BANK if name in package.BANK_FILES else sources.SURVEY,
                check=partial(
                    missing_files.check_package_file, name, self._needs, absent=self._absent
                ),
            )
            for name in missing_files.files_read(self._needs)
        }
        self._absent += [name for name, file in self._files.items() if not file.available]
        if self.panel.available or len(self._absent) < len(self._files):
            for name in self._absent:
                tables = missing_files.tables_that_need(self._needs, name)
                plan.remark(f"{package.FILES[name].name} is absent. It is needed for {tables}.")

    def present(self, *names: str) -> dict[str, Ref]:
        return {name: self._files[name] for name in names if name not in self._absent}

    def surveys_for(self, *tables: str) -> dict[str, Ref]:
        """The survey files of these tables. Only the income file, the roster, must be there."""
        read = missing_files.files_read(self._needs, tables)
        surveys = self.present(*(name for name in read if name in package.SURVEY_FILES))
        return {"income": self._files["income"]} | surveys

    def data_for(self, table: str, data: object) -> object:
        """`data`, or an absent file if no part of the table can be made: its steps are skipped."""
        absent = missing_files.file_that_rules_out(self._needs, table, self._absent)
        return self._files[absent] if absent else data
