"""For the tests that lay files out as a paper's authors ship them."""

import shutil

import replikit
from replikit.flows.runtime.commands.check import check_inputs
from replikit.flows.runtime.request import Request


def zipped(folder):
    return shutil.make_archive(str(folder), "zip", folder)


def made_as_checked(flow, data, out, **settings):
    """The names of the exhibits made, which must be those that `check` lists as possible."""
    findings = check_inputs(Request(flow, str(data), settings=settings))
    assert findings.problems == {}, findings.problems
    record = replikit.run(flow, data=data, out=out, workers=0, **settings)
    made = {exhibit.name for exhibit in record.exhibits if exhibit.files}
    assert made == set(findings.possible), made ^ set(findings.possible)
    return made
