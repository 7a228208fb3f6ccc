"""Writes what came out of a package: its files, the report and the README."""

import shlex
from collections import Counter
from pathlib import Path

from ...core.errors import ReplikitError
from ...core.inputs import caveat
from ...core.record import RunRecord
from ...core.refs import Result
from ...storage.digests import hash_file, stamp_of
from ...storage.reading import Loader
from ...tasks.packages.compare.verdicts import Finding, Outcome
from ...tasks.packages.private_copy import remove_copies
from ...tasks.packages.report import Dossier, render_readme, render_report
from ...tasks.report.verification import CheckedCell
from ..runtime.outputs.folder import FILES
from ..runtime.outputs.publishing import VERIFICATION_FILE, Publisher
from ..runtime.wiring import Wiring
from .walk import COMPARE, PACKAGE, PackageWalk


class PackagePublisher(Publisher):
    def __init__(self, wiring: Wiring, walk: PackageWalk, loader: Loader) -> None:
        super().__init__(wiring, walk.binder, loader)
        self._walk = walk
        self._findings: list[Finding] | None = None

    def publish(self, record: RunRecord) -> None:
        walk, plan = self._walk, self._wiring.plan
        remove_copies(walk.places.copies)
        found = self._fetch(Result(plan.steps[COMPARE])["findings"], list, COMPARE).value
        if found is not None:
            self._findings = [Finding(**one) for one in found]
            tally = Counter(one.verdict for one in self._findings)
            record.outputs = {str(verdict): tally[verdict] for verdict in Outcome}
            ours = {output.path: output.ours for output in walk.outputs}
            for one in self._findings:
                is_ours = one.verdict != Outcome.NOT_REGENERATED and not one.is_data_set
                if is_ours and not one.path.startswith("../"):
                    self.files[f"{FILES}/{one.path}"] = walk.stored_file(
                        ours[one.path]
                    ).read_bytes()
        record.title = _name_of(record, walk.survey.root)
        record.command = _as_typed(record.command)
        if changed := self._changed_in_package():
            self._faults.append(
                ReplikitError(
                    f"{changed} changed in the package itself during the run. If you did not edit "
                    "it, a script reached it by a path that was not repaired: restore it."
                )
            )
        super().publish(record)

    def _give_account(self, record: RunRecord, checked: list[CheckedCell] | None) -> None:
        walk = self._walk
        self.files.pop(VERIFICATION_FILE, None)
        label = caveat([self._wiring.plan.declared_inputs[PACKAGE]])
        dossier = Dossier(record, walk.start, walk.turns, self._findings, walk.settings, label)
        record.versions.update(dossier.versions)
        self.files["report.html"] = render_report(dossier).encode(errors="replace")
        self.files["README.md"] = render_readme(dossier).encode(errors="replace")

    def _changed_in_package(self) -> str:
        places = self._walk.places
        for path, stamp in places.stamps.items():
            file, sha256 = places.root / path, self._walk.start.package[path].sha256
            if not file.exists() or (stamp_of(str(file)) != stamp and hash_file(file) != sha256):
                return path
        return ""


def _name_of(record: RunRecord, root: Path) -> str:
    """What is unpacked into the home lies under a name that says nothing."""
    if record.demo:
        return "The job-training study (a demo)"
    given = Path(next(iter(shlex.split(record.command)[4:5]), root.name)).name
    return given if given.lower().endswith(".zip") and root == Path(str(record.data)) else root.name


def _as_typed(command: str) -> str:
    words = shlex.split(command)
    if words[1:4] != ["run", "reproduce", "--data"]:
        return command
    return shlex.join(["replikit", "reproduce", *words[4:]])
