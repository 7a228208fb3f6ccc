"""Tells from its first bytes what a file is, whatever its name says."""

import re
from enum import StrEnum

from ...core.errors import InputError


class Format(StrEnum):
    """Each value completes the sentence "The file is ..."."""

    GZIP = "a gzip file"
    ZIP = "a zip archive"
    BZIP2 = "a bzip2 file"
    XZ = "an xz file"
    OTHER_ARCHIVE = "an archive of a kind other than zip, gzip, bzip2 or xz"
    FEATHER = "a Feather file"
    SAS = "a SAS data set"
    SAS_TRANSPORT = "a SAS transport file"
    R = "an R data file"
    PARQUET = "a Parquet file"
    STATA = "a Stata file"
    SPSS = "an SPSS file"
    DBASE = "a dBase table"
    OLD_OFFICE = "an old or password-protected Excel or Word file"
    SHAPEFILE = "a shapefile"
    GEOPACKAGE = "a GeoPackage or SQLite database"
    OSM = "an OpenStreetMap extract"
    JSON = "JSON text"
    XML = "XML text"
    PDF = "a PDF document"
    IMAGE = "an image or raster"
    OTHER = "plain text, or of an unknown kind"


_SIGNATURES = {
    Format.GZIP: rb"\x1f\x8b",
    Format.ZIP: rb"(PK\x07\x08|PK00)?PK(\x03\x04|\x05\x06)",  # a split archive of one part
    Format.OTHER_ARCHIVE: rb"7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd|.{257}ustar\0",
    Format.BZIP2: rb"BZh\d1AY",
    Format.XZ: rb"\xfd7zXZ",
    Format.FEATHER: rb"ARROW1\0\0|FEA1\0",
    Format.SAS: rb"\0{12}\xc2\xea\x81\x60",
    Format.SAS_TRANSPORT: rb"HEADER RECORD\*{7}LIB",
    Format.R: rb"RD[XAB][23]\r?\n|[XB]\n\0{0,3}[\2\3]\0|A\r?\n[23]\r?\n\d{6}\r?\n\d{6}\r?\n",
    Format.PARQUET: rb"PAR1[\0-\x08\x15-\x1f]",
    Format.STATA: rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01",
    Format.SPSS: rb"\$FL[23]",
    Format.OLD_OFFICE: rb"\xd0\xcf\x11\xe0",
    Format.SHAPEFILE: rb"\0\0\x27\x0a",
    Format.DBASE: rb"[\x03\x04\x30\x31\x83\x8b\xf5].[\0-\x0c][\0-\x1f]",
    Format.GEOPACKAGE: rb"SQLite format 3",
    Format.OSM: rb".{6}OSMHeader",
    Format.PDF: rb"%PDF-",
    Format.IMAGE: rb"\x89PNG|\xff\xd8\xff|II[*+]\0|MM\0[*+]|GIF8[79]a",
}
# Formats that are only ever named.
_UNREAD = {
    "a MATLAB file": rb"MATLAB \d",
    "an HDF5 or NetCDF file": rb"\x89HDF|CDF[\1\2\5]",
    "a Python pickle": rb"\x80[\2-\5]",
    "a NumPy array": rb"\x93NUMPY",
    "an Avro file": rb"Obj\x01",
    "an ORC file": rb"ORC[\0-\x08\x0a-\x1f]",
    "an Arrow stream": rb"\xff{4}..\0\0",
    "a DuckDB database": rb".{8}DUCK[\0-@]\0",
    "an Access database": rb"\0\x01\0\0Standard (Jet|ACE)",
    "an EViews workfile": rb"New MicroTSP|EViews File",
    "a SAS catalog": rb"\0{12}\xc2\xea\x81\x63",
    "a SAS CPORT file": rb"\*\*COMPRESSED\*\*",
    "an SPSS portable file": rb".{0,200}SPSS PORT FILE",
    "a Lotus or early Excel sheet": rb"\0\0[\2\x1a]\0|\x09[\0\2\4][\4\6]\0\0",
    "an R file in the qs format": rb"\x0b\x0e\x0a[\x0c\xc1]",
    "a FlatGeobuf layer": rb"fgb\x03",
    "an RTF document": rb"\{\\rtf",
}
_WEB_PAGE = re.compile(
    rb"(<\?xml[^>]*>\s*)?(<!--[^>]*-->\s*)*<(!doctype html|html|head|body|title|error)[\s>]", re.I
)


def _opening_text(head: bytes) -> bytes:
    """The start of the file as ASCII, whether it is in UTF-8, UTF-16 or UTF-32."""
    return head[:2048].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")


def identify(head: bytes) -> Format:
    for candidate, signature in _SIGNATURES.items():
        if re.match(signature, head, re.DOTALL):
            return candidate
    opening = _opening_text(head)
    if re.match(rb'\{\s*["}]|\[\s*[{\[]', opening):
        return Format.JSON
    return Format.XML if re.match(rb"<(\?xml|osm|kml|gpx|OGRVRT)", opening) else Format.OTHER


def unread_format(head: bytes) -> str | None:
    """What the file is, if it is of a known format that no reader takes."""
    return next((kind for kind, mark in _UNREAD.items() if re.match(mark, head, re.DOTALL)), None)


def refuse_placeholders(head: bytes, name: str) -> None:
    """Stop at what a failed download or checkout leaves in place of the data."""
    if not head:
        raise InputError(f"{name} is empty. Download or export it again.")
    opening = _opening_text(head)
    if opening.startswith(b"version https://git-lfs"):
        raise InputError(
            f"{name} is a Git LFS pointer, not the data. Run 'git lfs pull' in its repository, "
            "or download the file itself."
        )
    if _WEB_PAGE.match(opening):
        raise InputError(
            f"{name} is a web page (HTML), not data: probably an error or sign-in page that was "
            "saved in its place. Download the file again in a browser."
        )
