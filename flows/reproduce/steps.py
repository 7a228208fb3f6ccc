"""The two steps. They open the store themselves, so that no large file is copied on the way."""

import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from ...core.errors import InputError, ReplikitError
from ...core.step import scratch_folder, step
from ...core.uses import Use, note_use
from ...storage.digests import digest_of, hash_file, stamp_of
from ...storage.home import Home
from ...storage.store import ObjectStore
from ...tasks.packages.compare.paper import read_paper
from ...tasks.packages.compare.verdicts import Output, judge, outputs_table
from ...tasks.packages.private_copy import Entry, free_copy
from ...tasks.packages.running import Errand, run_in_copy
from ...tasks.packages.survey.package import Script


@dataclass(frozen=True)
class Places:
    home: Home
    root: Path
    stamps: dict[str, str]
    """Of the package's files, from when their checksums were taken."""

    @property
    def copies(self) -> Path:
        return self.home.scratch / "copies" / digest_of(str(self.root))[:12]

    def shipped(self, path: str, sha256: str) -> Path:
        file = self.root / path
        if stamp_of(str(file)) != self.stamps[path] and hash_file(file) != sha256:
            raise ReplikitError(f"{file} changed during the run. Resume, and it will be used.")
        return file

    def open_store(self) -> ObjectStore:
        return ObjectStore(self.home.store_url, scratch_folder())


@dataclass(frozen=True)
class Ticket:
    """What the walk adds once a script's turn has come."""

    errand: Errand
    places: Places
    if_it_fails: Path
    """Where to leave the account of a failure, since a failed step has no result."""


@step
def run_package_script(script: Script, ticket: Ticket | None = None) -> dict[str, Any]:
    """Run one of the package's scripts in a private copy, and see what it reads and writes."""
    assert ticket, "only the package's own walk can start this step"
    places, store = ticket.places, ticket.places.open_store()

    def fetch(path: str, entry: Entry) -> Path:
        return store.fetch(entry.sha256) if entry.maker else places.shipped(path, entry.sha256)

    if not (places.root.exists() and places.home.folder.exists()):
        raise InputError(
            f"The worker cannot see both {places.root} and {places.home.folder}. Put the package "
            "and REPLIKIT_HOME on a disk that every worker shares."
        )
    with free_copy(places.copies, places.root.name) as copy:
        run = run_in_copy(
            script, ticket.errand, copy, fetch, lambda file: store.put(file, keep_original=True)
        )
    run.package = digest_of(str(places.root))
    if run.problem:
        ticket.if_it_fails.write_text(json.dumps(asdict(run)), encoding="utf-8")
        printed = f"\nIts last lines:\n{run.last_lines}" if run.last_lines else ""
        raise ReplikitError(f"The script {run.problem}. {run.remedy}{printed}")
    return asdict(run)


@step
def compare_outputs(
    outputs: Sequence[Output], paper: Path | None, twice: bool, confidential: bool, places: Places
) -> dict[str, Any]:
    """Compare each table and figure with the shipped one, and with the paper."""
    store, pages = places.open_store(), read_paper(paper) if paper else None
    if any(output.path.lower().endswith(".eps") for output in outputs):
        note_use(Use.PROGRAM, "gs")
    findings = []
    for output in outputs:
        files = {made: store.fetch(made) for made in (output.ours, output.again) if made}
        if output.shipped and output.ours:
            files.setdefault(output.shipped, places.shipped(output.path, output.shipped))
        findings.append(judge(output, files, pages, confidential))
    return {
        "outputs": outputs_table(findings, twice, paper is not None),
        "findings": [asdict(found) | {"verdict": str(found.verdict)} for found in findings],
    }
