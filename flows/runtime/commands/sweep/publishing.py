"""The files of a sweep's output folder."""

from collections.abc import Mapping

from .....core.plan import ExhibitKind
from .....core.record import ExhibitRecord, RunRecord
from .....core.refs import Result
from .....storage.reading import Loader
from .....storage.saving import Saver
from .....tasks.exhibits.csv_tables import CAVEAT_COLUMN, to_csv
from .....tasks.exhibits.pictures import Picture
from .....tasks.report.account import Account
from .....tasks.report.verification import CheckedCell
from .....tasks.sweep.curves import Curve
from .....tasks.sweep.findings import Findings
from .....tasks.sweep.page import render_sweep
from .....tasks.sweep.results import Key
from .....tasks.sweep.tables import TITLES, joined_caveats, sweep_tables
from ...outputs.publishing import Publisher, figure_names
from ...schedule.binding import Binder
from ...wiring import Wiring
from .planning import CURVES_STEP

TABLE_FILES = [f"tables/{name}.csv" for name in TITLES]


class SweepPublisher(Publisher):
    """As a run's, it verifies the baseline. The exhibits and the report are the sweep's own."""

    def __init__(
        self,
        wiring: Wiring,
        binder: Binder,
        loader: Loader,
        saver: Saver,
        findings: Findings,
        curves: Mapping[str, tuple[Key, Curve]],
    ) -> None:
        super().__init__(wiring, binder, loader)
        self._saver = saver
        self._findings = findings
        self._curves = curves
        self._drawn: dict[Key, bytes] = {}
        self._exhibits: list[ExhibitRecord] = []

    def publish(self, record: RunRecord) -> None:
        self._add_tables()
        self._add_curves()
        try:
            super().publish(record)
        finally:
            record.exhibits = self._exhibits

    def _add_tables(self) -> None:
        self.tables = sweep_tables(self._findings)
        for (name, table), file in zip(self.tables.items(), TABLE_FILES, strict=True):
            self.files[file] = to_csv(table)
            exhibit = ExhibitRecord(
                kind=ExhibitKind.TABLE,
                name=name,
                title=TITLES[name],
                headline=name == "sweep_assumptions",
                files=[file],
                caveat=joined_caveats(table.get(CAVEAT_COLUMN, ())),
                stored=self._saver.save(table),  # for `replikit diff`
            )
            self._exhibits.append(exhibit)

    def _add_curves(self) -> None:
        drawn = Result(self._wiring.plan.steps[CURVES_STEP])
        for name, (key, curve) in self._curves.items():
            found = self._fetch(drawn.chunk(name), Picture, name)
            files = figure_names(name) if found.value else []
            if found.value:
                self._drawn[key] = found.value.png
                self.files |= dict(zip(files, (found.value.png, found.value.pdf), strict=True))
            exhibit = ExhibitRecord(
                kind=ExhibitKind.FIGURE,
                name=name,
                title=f"Specification curve: {curve.title}",
                step=CURVES_STEP,
                files=files,
                reason=found.reason,
                caveat=curve.caveat,
            )
            self._exhibits.append(exhibit)

    def _give_account(self, record: RunRecord, checked: list[CheckedCell] | None) -> None:
        super()._give_account(record.model_copy(update={"exhibits": self._exhibits}), checked)

    def _report(self, account: Account) -> str:
        return render_sweep(account, self._findings, self._drawn)
