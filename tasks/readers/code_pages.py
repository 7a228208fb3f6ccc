"""Decodes text whose encoding is not marked: UTF-8, or else a Western European code page."""

import re
from pathlib import Path

import pyarrow as pa

from ...core.notes import warn
from ...core.read_options import options_for

UNREADABLE = "\uffff"
"""Stands for a byte of unknown meaning. It is an error only in a column that is read."""

REMEDY = "Set the read option encoding (such as cp1251 or gbk), or save the file as UTF-8."

_CODE_PAGES = {"cp1252": "Windows-1252", "cp850": "DOS code page 850", "mac_roman": "Mac Roman"}
_LOWER = "a-zßàáâãäåæçèéêëìíîïñòóôõöøùúûüœ"
_CAPITALS = "ÀÁÂÃÄÅÆÇÈÉÊËÌÍÎÏÑÒÓÔÕÖØÙÚÛÜŒ"
_SIGNS = "\xa0“”„‘–—…•€£°¿¡«»§©®™²³½¼¾×±µ"
_NOT_WESTERN = re.compile(
    f"[^\\x00-\\x7f{_LOWER}{_CAPITALS}{_SIGNS}’´·ºªšžýðþŠÞ]"
    f"|(?<=[{_LOWER}])[{_CAPITALS}]"
    f"|(?<=[A-Z{_LOWER}])[„£¿¡³½¼¾±](?=[A-Z{_LOWER}])"
    f"|(?<=[{_LOWER}])[\xa0“”–—…]+(?=[{_LOWER}])"
    r"|[^\x00-\x7f\xa0]{4,}|\b[À-ÿ]{3}\b"
)
_BYTE_ESCAPES = re.compile("[\udc80-\udcff]")
_SAMPLE_BYTES = 1 << 20


def check_encoding(encoding: str) -> str:
    return str(options_for(Path("The text"), encoding=encoding).encoding)


def mark_unreadable(content: bytes, encoding: str) -> str:
    return _BYTE_ESCAPES.sub(UNREADABLE, content.decode(encoding, "surrogateescape"))


def is_garbled(text: str) -> bool:
    """Whether text that was read as Latin-1 is plainly in some other code page."""
    sample = text[:_SAMPLE_BYTES].encode("latin-1")
    return _oddities(sample, "cp1252") > max(3, _accented(sample) / 10)


def _oddities(sample: bytes, page: str) -> int:
    return sum(map(len, _NOT_WESTERN.findall(sample.decode(page, "replace"))))


def _accented(sample: bytes) -> int:
    return len(sample.translate(None, bytes(range(128))))


def guess_encoding(content: bytes, name: str) -> str:
    """The encoding of some text that is not all ASCII; "ascii" if there is no telling."""
    start = max(len(content) - len(content.lstrip(bytes(range(128)))) - 1, 0)
    as_utf8 = mark_unreadable(sample := content[start : start + _SAMPLE_BYTES], "utf-8")
    if len(re.findall(r"[^\x00-\x7f]", as_utf8)) >= 2 * as_utf8.count(UNREADABLE):
        return "utf-8"
    is_usual = _oddities(sample, "cp1252") <= _accented(sample) / 10
    fitting = ["cp1252"] if is_usual else [p for p in _CODE_PAGES if not _oddities(sample, p)]
    if len({sample.decode(page, "replace") for page in fitting}) != 1:
        return "ascii"
    remedy = "If accented letters come out wrong, set the read option encoding."
    warn(f"{name} is not in UTF-8, and was read as {_CODE_PAGES[fitting[0]]}. {remedy}")
    return fitting[0]


def decode_values(values: list[bytes], name: str, declared: str | None = None) -> list[str]:
    """Decode the text fields of a binary file, such as a Stata file or a dBase table.

    Programs declare a code page and then write UTF-8, and the reverse. Legacy text is next to
    never valid UTF-8 throughout, so the bytes are believed before the declaration.
    """
    texts = [mark_unreadable(value, "utf-8") for value in values]
    broken = [value for value, text in zip(values, texts, strict=True) if UNREADABLE in text]
    if broken and declared and declared != "utf-8":
        return [mark_unreadable(value, declared) for value in values]
    if not broken or (page := guess_encoding(b"\n".join(broken), name)) == "utf-8":
        return [text.rstrip(UNREADABLE) for text in texts]  # a field may end within a character
    legacy = {value: mark_unreadable(value, page) for value in broken}
    return list(map(legacy.get, values, texts))


def decode_cells(cells: pa.Array, name: str, declared: str | None) -> pa.Array:
    """As `decode_values`, for text that was read as Latin-1 to keep its bytes."""
    distinct = cells.dictionary_encode()
    values = [text.encode("latin-1") for text in distinct.dictionary.to_pylist()]
    return pa.array(decode_values(values, name, declared), cells.type).take(distinct.indices)
