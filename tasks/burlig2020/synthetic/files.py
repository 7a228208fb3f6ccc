"""Writes workbooks and archives whose bytes do not depend on when they were written."""

import io
import re
import zipfile
from collections.abc import Iterable, Sequence
from pathlib import Path


def write_zip(path: Path, members: dict[str, bytes]) -> None:
    with zipfile.ZipFile(path, "w") as archive:
        for name in sorted(members):
            archive.writestr(zipfile.ZipInfo(name), members[name], zipfile.ZIP_DEFLATED)


def write_sheet(path: Path, rows: Iterable[Sequence[object]]) -> None:
    from openpyxl import Workbook

    workbook, saved = Workbook(), io.BytesIO()
    for row in rows:
        workbook.worksheets[0].append(list(row))
    workbook.save(saved)
    with zipfile.ZipFile(saved) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    stamp, properties = rb"\d{4}-\d\d-\d\dT[\d:.]+Z", "docProps/core.xml"
    members[properties] = re.sub(stamp, b"2020-10-01T00:00:00Z", members[properties])
    path.parent.mkdir(parents=True, exist_ok=True)
    write_zip(path, members)
