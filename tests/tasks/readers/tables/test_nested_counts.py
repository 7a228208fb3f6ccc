import gzip
import json

import pytest

from replikit.core.errors import InputError
from replikit.tasks.readers.tables.nested_counts import read_nested_counts

TREE = {"day": {"S.A.S. Nagar": {"delta": {"cases": 4}, "meta": {"note": "late, sorry"}}}}
FLAT = 'name,value\nday.S.A.S. Nagar.delta.cases,4\nday.S.A.S. Nagar.meta.note,"late, sorry"\n'


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.csv", FLAT.encode()),
        ("a.csv", FLAT.encode("utf-16")),
        ("a.json", json.dumps(TREE).encode("utf-8-sig")),
        ("a.json", json.dumps(TREE, indent=1).encode("utf-16")),
        ("a.json.gz", gzip.compress(json.dumps(TREE).encode(), mtime=0)),
    ],
    ids=range(5),
)
def test_nested_and_flat_files_give_the_same_entries(tmp_path, name, content):
    (tmp_path / name).write_bytes(content)
    entries = read_nested_counts(tmp_path / name, r"\.delta\.")
    assert entries.to_numpy().tolist() == [["day.S.A.S. Nagar.delta.cases", 4.0]]


@pytest.mark.parametrize(
    ("content", "words"),
    [('{"day": {"delta":', "not valid JSON"), ('{"delta": {"cases": "many"}}', "delta.cases")],
)
def test_a_damaged_file_names_the_place(tmp_path, content, words):
    (tmp_path / "a.json").write_text(content)
    with pytest.raises(InputError, match=words):
        read_nested_counts(tmp_path / "a.json", "delta")


def test_grouped_digits_are_read_unless_they_could_be_decimals(tmp_path):
    (tmp_path / "a.csv").write_text(
        'name,value\na,"1,200"\nb,1\xa0200\nc,1200.0\nd,−3\ne,1.200\nf,\n', encoding="utf-8"
    )
    assert read_nested_counts(tmp_path / "a.csv", "[abcdf]")["value"].fillna(0).tolist() == [
        1200,
        1200,
        1200,
        -3,
        0,
    ]
    with pytest.raises(InputError, match="'e' is not a whole number"):
        read_nested_counts(tmp_path / "a.csv", "e")
