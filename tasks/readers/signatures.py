"""Tells from its first bytes what a file is, whatever its name says."""

import re
from enum import StrEnum

from ...core.errors import InputError

_WEB_PAGE = rb"(?i)(<\?xml[^>]*>\s*)?(<!--[^>]*-->\s*)*<(!doctype html|html|head|body|title|error)"
_R = rb"RD[XAB][23]\r?\n|[XB]\n\0{0,3}[\2\3]\0|A\r?\n[23]\r?\n\d{6}\r?\n\d{6}\r?\n"
_OTHER_ARCHIVE = rb"7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd|.{257}ustar\0"


class Format(StrEnum):
    """Each has words that complete the sentence "The file is ...", and the bytes it starts with."""

    signature: bytes | None

    def __new__(cls, words: str, signature: bytes | None = None) -> "Format":
        member = str.__new__(cls, words)
        member._value_, member.signature = words, signature
        return member

    GZIP = "a gzip file", rb"\x1f\x8b"
    ZIP = "a zip archive", rb"(PK\x07\x08|PK00)?PK(\x03\x04|\x05\x06)"  # or a split one of one part
    BZIP2 = "a bzip2 file", rb"BZh\d1AY"
    XZ = "an xz file", rb"\xfd7zXZ"
    OTHER_ARCHIVE = "an archive of a kind other than zip, gzip, bzip2 or xz", _OTHER_ARCHIVE
    FEATHER = "a Feather file", rb"ARROW1\0\0|FEA1\0"
    SAS = "a SAS data set", rb"\0{12}\xc2\xea\x81\x60"
    SAS_TRANSPORT = "a SAS transport file", rb"HEADER RECORD\*{7}LIB"
    R = "an R data file", _R
    PARQUET = "a Parquet file", rb"PAR1[\0-\x08\x15-\x1f]"
    STATA = "a Stata file", rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01"
    SPSS = "an SPSS file", rb"\$FL[23]"
    OLD_OFFICE = "an old or password-protected Excel or Word file", rb"\xd0\xcf\x11\xe0"
    SHAPEFILE = "a shapefile", rb"\0\0\x27\x0a"
    DBASE = "a dBase table", rb"[\x03\x04\x30\x31\x83\x8b\xf5].[\0-\x0c][\0-\x1f]"
    GEOPACKAGE = "a GeoPackage or SQLite database", rb"SQLite format 3"
    OSM = "an OpenStreetMap extract", rb".{6}OSMHeader"
    IMAGE = "an image or raster", rb"\x89PNG|\xff\xd8\xff|II[*+]\0|MM\0[*+]|GIF8[79]a"
    JSON = "JSON text"
    XML = "XML text"
    OTHER = "plain text, or of an unknown kind"
    # These are only ever named.
    PDF = "a PDF document", rb"%PDF-"
    RTF = "an RTF document", rb"\{\\rtf"
    MATLAB = "a MATLAB file", rb"MATLAB \d"
    HDF = "an HDF5 or NetCDF file", rb"\x89HDF|CDF[\1\2\5]"
    PICKLE = "a Python pickle", rb"\x80[\2-\5]"
    NUMPY = "a NumPy array", rb"\x93NUMPY"
    AVRO = "an Avro file", rb"Obj\x01"
    ORC = "an ORC file", rb"ORC[\0-\x08\x0a-\x1f]"
    ARROW_STREAM = "an Arrow stream", rb"\xff{4}..\0\0"
    DUCKDB = "a DuckDB database", rb".{8}DUCK[\0-@]\0"
    ACCESS = "an Access database", rb"\0\x01\0\0Standard (Jet|ACE)"
    EVIEWS = "an EViews workfile", rb"New MicroTSP|EViews File"
    SAS_CATALOG = "a SAS catalog", rb"\0{12}\xc2\xea\x81\x63"
    SAS_CPORT = "a SAS CPORT file", rb"\*\*COMPRESSED\*\*"
    SPSS_PORTABLE = "an SPSS portable file", rb".{0,200}SPSS PORT FILE"
    LOTUS = "a Lotus or early Excel sheet", rb"\0\0[\2\x1a]\0|\x09[\0\2\4][\4\6]\0\0"
    QS = "an R file in the qs format", rb"\x0b\x0e\x0a[\x0c\xc1]"
    FLATGEOBUF = "a FlatGeobuf layer", rb"fgb\x03"


def _opening_text(head: bytes) -> bytes:
    """The start of the file as ASCII, whether it is in UTF-8, UTF-16 or UTF-32."""
    return head[:2048].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")


def identify(head: bytes) -> Format:
    for kind in Format:
        if kind.signature and re.match(kind.signature, head, re.DOTALL):
            return kind
    if re.match(rb'\{\s*["}]|\[\s*[{\[]', opening := _opening_text(head)):
        return Format.JSON
    return Format.XML if re.match(rb"<(\?xml|osm|kml|gpx|OGRVRT)", opening) else Format.OTHER


def refuse_placeholders(head: bytes, name: str) -> None:
    """Stop at what a failed download or checkout leaves in place of the data."""
    if not head:
        raise InputError(f"{name} is empty. Download or export it again.")
    if (opening := _opening_text(head)).startswith(b"version https://git-lfs"):
        raise InputError(f"{name} is a Git LFS pointer, not the data. Run 'git lfs pull' for it.")
    if re.match(_WEB_PAGE + rb"[\s>]", opening):
        remedy = "It may be an error or sign-in page. Download the file again in a browser."
        raise InputError(f"{name} is a web page (HTML), not data. {remedy}")
