"""Past a limit, a file is refused quickly and without much memory."""

import bz2
import gzip
import json
import subprocess
import sys
import zipfile

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from replikit.core.errors import InputError
from replikit.tasks.readers import limits
from replikit.tasks.readers.limits import MAX_COLUMNS, MAX_LINE_BYTES
from replikit.tasks.readers.tables import delimited
from replikit.tasks.readers.tables.read import Column, read_batches, read_table

MEMORY_CAP_MB = 400  # beyond what the imports take; the bombs unpack to ten times as much
CPU_CAP_S = 20

# A process of its own, which ends itself at either cap.
READER = f"""
import json, os, sys, threading, time, psutil
from pathlib import Path
from replikit.core.errors import InputError
from replikit.tasks.readers.layers import read_layer
from replikit.tasks.readers.tables import Column, read_table

process = psutil.Process()
memory, cpu = process.memory_info().rss, time.process_time()

def watch():
    while process.memory_info().rss < memory + {MEMORY_CAP_MB} * 2**20:
        if time.process_time() > cpu + {CPU_CAP_S}:
            os._exit(4)
        time.sleep(0.005)
    os._exit(3)

threading.Thread(target=watch, daemon=True).start()
messages = {{}}
for path in Path(sys.argv[1]).iterdir():
    try:
        (read_layer if "geojson" in path.name else read_table)(path, [Column("id")])
    except InputError as error:
        messages[path.name] = str(error)
print(json.dumps(messages))
"""


@pytest.fixture(scope="module")
def messages(tmp_path_factory):
    folder = tmp_path_factory.mktemp("past the limits")
    rows = b"1,abcdefghijklm\n" * (1 << 16)
    with (folder / "line.csv").open("wb") as file:
        file.write(b"id,x\n1,2\n")
        for _ in range(64):
            file.write(b"x" * (1 << 20))
    (folder / "wide.csv").write_text("id" + ",x" * MAX_COLUMNS + "\n")
    (folder / "quote.csv").write_bytes(b'id,x\n1,"' + rows * 32)
    # Streams of many gzip members, whose last bytes do not give the size away.
    (folder / "line.csv.gz").write_bytes(gzip.compress(b"x" * (1 << 20)) * 4000)
    blank = gzip.compress(b" " * (1 << 20)) * 300
    (folder / "a.geojson.gz").write_bytes(gzip.compress(b'{"features": [') + blank)
    (folder / "members.csv.gz").write_bytes(gzip.compress(b"id,x\n") + gzip.compress(rows) * 4000)
    (folder / "members.csv.bz2").write_bytes(bz2.compress(b"id,x\n") + bz2.compress(rows) * 9000)
    (folder / "rows.csv.gz").write_bytes(gzip.compress(b"id,x\n" + rows * 70))
    for name, member in (("rows.zip", "a.csv"), ("book.xlsx", "xl/workbook.xml")):
        with zipfile.ZipFile(folder / name, "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr(member, rows * 70)
    with zipfile.ZipFile(folder / "many.zip", "w") as archive:
        for number in range(10_001):
            archive.writestr(str(number), "")
    done = subprocess.run([sys.executable, "-c", READER, folder], capture_output=True, text=True)
    assert done.returncode == 0, f"3 is the cap on memory, 4 on time. {done.stderr}"
    return json.loads(done.stdout)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("line.csv", "line 3: the line is longer than 1,048,576 bytes"),
        ("line.csv.gz", "line 1: the line is longer"),
        ("wide.csv", "more than 32,767 columns"),
        ("quote.csv", "line 2: a quotation mark"),
        ("rows.csv.gz", "unpacks to more than 64 MB"),
        ("members.csv.gz", "unpacks to more than"),
        ("members.csv.bz2", "unpacks to more than"),
        ("a.geojson.gz", "unpacks to more than"),
        ("rows.zip", "unpacks to more than 64 MB"),
        ("book.xlsx", "unpacks to more than 64 MB"),
        ("many.zip", "more than 10,000 files"),
    ],
)
def test_refused_under_the_caps(name, message, messages):
    assert message in messages[name]


def test_a_table_at_the_limits_is_read(tmp_path):
    path = tmp_path / "t.csv"
    path.write_text("id,note\n1," + "x" * (MAX_LINE_BYTES - 2) + "\n2,y\n", newline="")
    assert read_table(path, [Column("note")])["note"].str.len().tolist() == [MAX_LINE_BYTES - 2, 1]
    names = [f"v{number}" for number in range(MAX_COLUMNS)]
    path.write_text(",".join(names) + "\n" + ",".join(names).replace("v", "") + "\n")
    assert read_table(path, [Column("v32766", "integer")])["v32766"].tolist() == [32766]


def test_rows_that_cannot_fit_in_memory_are_refused_but_can_be_streamed(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "free_memory", lambda: 100 << 20)
    pq.write_table(pa.table({"n": pa.repeat(pa.scalar(1, pa.int8()), 10**7)}), tmp_path / "t")
    for columns in (None, [Column("n", "number")]):
        with pytest.raises(InputError, match="too large for the memory: it needs at least 152 MB"):
            read_table(tmp_path / "t", columns)
    assert len(next(read_batches(tmp_path / "t", ["n"], batch_rows=5))) == 5


@pytest.mark.parametrize("columns", [None, [Column(f"v{n}", "number") for n in range(300)]])
def test_a_wide_file_is_not_read_once_for_each_column(columns, tmp_path, monkeypatch):
    path, passes, read_blocks = tmp_path / "t.csv", [], delimited.read_blocks
    path.write_text(";".join(f"v{n}" for n in range(300)) + "\n0,5" + ";1.234" * 299 + "\n")
    monkeypatch.setattr(
        delimited, "read_blocks", lambda *a, **k: passes.append(1) or read_blocks(*a, **k)
    )
    assert read_table(path, columns)["v299"][0] == 1234
    assert len(passes) <= 3
