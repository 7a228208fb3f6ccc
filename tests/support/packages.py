"""Runs a flow on an authors' package, as a folder or a zip, and holds `check` to its word."""

import shutil
from pathlib import Path

import pandas as pd

import replikit
from replikit.flows.runtime.commands.check import check_inputs
from replikit.flows.runtime.request import Request


def as_downloaded(package, form):
    """A zip has a top folder of its own, and hyphens for spaces, as openICPSR's do."""
    if form == "folder":
        return package
    top = shutil.copytree(package, package.with_name("download") / "114434-V1")
    for file in list(top.rglob("* *")):
        file.rename(file.with_name(file.name.replace(" ", "-")))
    return Path(shutil.make_archive(str(top.parent), "zip", top.parent))


def check_and_run(flow, data, out, **settings):
    """The record, and the names of the exhibits: those that `check` lists are those made."""
    findings = check_inputs(Request(flow, str(data), settings=settings))
    assert findings.problems == {}
    record = replikit.run(flow, data=data, out=out, workers=0, **settings)
    made = {exhibit.name for exhibit in record.exhibits if exhibit.files}
    assert made == set(findings.possible)
    return record, made


def table(record, name):
    return pd.read_csv(Path(record.out, "tables", f"{name}.csv"))
