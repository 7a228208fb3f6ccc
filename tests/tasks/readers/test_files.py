import gzip
import zipfile

import pytest

from replikit.core.errors import InputError
from replikit.core.step import scratch_space
from replikit.tasks.readers.files import open_bytes, plain_file
from replikit.tasks.readers.text import read_text

TABLE = b"".join(b"%d,%d\n" % (n, n * n) for n in range(5000))


def write_zip(path, members, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(path, "w", method) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return path


def read_all(path, suffixes=()):
    with open_bytes(path, suffixes) as stream:
        return stream.read()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        (gzip.compress(b""), "is empty"),
        (b"version https://git-lfs.github.com/spec/v1\noid sha256:00\n", "Git LFS pointer"),
        (b"\n\n<!DOCTYPE html>\n<html>", "web page"),
        ("<HTML lang='en'>".encode("utf-16"), "web page"),
        (b'<?xml version="1.0"?>\n<Error><Code>AccessDenied', "web page"),
        (gzip.compress(TABLE)[:-200], "truncated"),
        (gzip.compress(TABLE)[:-8] + bytes(8), "damaged"),
        (gzip.compress(gzip.compress(TABLE)), "packed twice"),
        (b"PK\x03\x04" + bytes(100), "truncated"),
        (b"7z\xbc\xaf\x27\x1c", "Unpack it"),
    ],
    ids=range(11),
)
def test_what_cannot_be_data_is_refused(content, message, tmp_path):
    (tmp_path / "data.csv").write_bytes(content)
    with pytest.raises(InputError, match=f"data.csv.*{message}"):
        read_all(tmp_path / "data.csv")


def test_a_folder_or_an_absent_file_is_refused(tmp_path):
    with pytest.raises(InputError, match="is a folder"):
        read_all(tmp_path)
    with pytest.raises(InputError, match="does not exist"):
        read_all(tmp_path / "absent.csv")


def test_the_member_of_an_archive_is_chosen_by_suffix_and_never_by_chance(tmp_path):
    path = write_zip(tmp_path / "a.zip", {"a.txt": "1", "b.csv": "2", "c.txt": "3"})
    assert read_all(path, (".csv", ".txt")) == b"2"
    with pytest.raises(InputError, match=r"2 files \(a.txt, c.txt\)"):
        read_all(path, (".txt",))


def test_unpacking_brings_the_sidecars(tmp_path):
    members = {"d/Rain.bil": "cells", "d/RAIN.HDR": "header", "d/other.hdr": "no"}
    unpacked = plain_file(write_zip(tmp_path / "a.zip", members), (".bil",))
    assert {file.name: file.read_text() for file in unpacked.parent.iterdir()} == {
        "Rain.bil": "cells",
        "Rain.hdr": "header",
    }
    (tmp_path / "rain.bil.gz").write_bytes(gzip.compress(b"cells"))
    (tmp_path / "rain.HDR").write_text("header")
    assert plain_file(tmp_path / "rain.bil.gz").with_suffix(".hdr").read_text() == "header"


@pytest.mark.parametrize("member", ["../out.csv", "a/../../out.csv", "..\\out.csv", "C:/out.csv"])
def test_an_archive_cannot_write_outside_its_folder(member, tmp_path):
    for name in (member, str(tmp_path / "out.csv")):
        path = write_zip(tmp_path / "a.zip", {name: TABLE})
        with scratch_space(tmp_path / "scratch"), pytest.raises(InputError, match="outside"):
            plain_file(path)
    assert not list(tmp_path.rglob("*out.csv"))


def test_a_link_in_an_archive_stays_a_plain_file(tmp_path):
    link = zipfile.ZipInfo("table.csv")
    link.external_attr = 0o120777 << 16
    unpacked = plain_file(write_zip(tmp_path / "a.zip", {link: "../elsewhere"}))
    assert not unpacked.is_symlink()
    assert unpacked.read_text() == "../elsewhere"


def test_compression_that_cannot_be_bounded_is_refused(tmp_path):
    with pytest.raises(InputError, match="unusual kind"):
        read_all(write_zip(tmp_path / "a.zip", {"a.csv": TABLE}, zipfile.ZIP_BZIP2))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_read_text(encoding, tmp_path):
    (tmp_path / "a.txt").write_bytes("Peñón\r\n“5 €”\rend".encode(encoding))
    assert read_text(tmp_path / "a.txt") == "Peñón\n“5 €”\nend"
