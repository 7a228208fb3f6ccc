"""Decodes text whose encoding is not marked: UTF-8, or else a Western European code page."""

import codecs
import re

import pyarrow as pa

from ...core.errors import InputError
from ...core.notes import warn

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
    r"|[^\x00-\x7f\xa0]{4,}"
)
_BYTE_ESCAPES = re.compile("[\udc80-\udcff]")
_SAMPLE_BYTES = 1 << 20


def check_encoding(encoding: str) -> str:
    try:
        b"a".decode(encoding, "ignore")
    except LookupError:
        raise InputError(
            f"'{encoding}' is not a known encoding. Use a name such as utf-8 or cp1252."
        ) from None
    return codecs.lookup(encoding).name


def mark_unreadable(content: bytes, encoding: str) -> str:
    return _BYTE_ESCAPES.sub(UNREADABLE, content.decode(encoding, "surrogateescape"))


def is_garbled(text: str) -> bool:
    """Whether text that was read as Latin-1 is plainly in some other code page."""
    sample = text[:_SAMPLE_BYTES].encode("latin-1").decode("cp1252", "replace")
    odd = sum(map(len, _NOT_WESTERN.findall(sample)))
    return odd > max(3, (len(sample) - len(sample.encode("ascii", "ignore"))) / 10)


def guess_encoding(content: bytes, name: str) -> str:
    """The encoding of some text that is not all ASCII; "ascii" if there is no telling."""
    first = re.search(rb"[\x80-\xff]", content)
    start = max(first.start() - 1, 0) if first else 0
    sample = content[start : start + _SAMPLE_BYTES]
    as_utf8 = mark_unreadable(sample, "utf-8")
    broken = as_utf8.count(UNREADABLE)
    if len(re.findall(r"[^\x00-\x7f]", as_utf8)) >= 2 * broken:
        return "utf-8"
    accented = len(sample) - len(sample.decode("ascii", "ignore"))
    oddities = {
        page: sum(map(len, _NOT_WESTERN.findall(sample.decode(page, "replace"))))
        for page in _CODE_PAGES
    }
    fitting = [page for page, count in oddities.items() if count == 0]
    if oddities["cp1252"] <= accented / 10:
        fitting = ["cp1252"]
    if len({sample.decode(page, "replace") for page in fitting}) != 1:
        return "ascii"
    warn(
        f"{name} is not in UTF-8, and was read as {_CODE_PAGES[fitting[0]]}. If accented letters "
        "come out wrong, set the read option encoding."
    )
    return fitting[0]


def decode_values(values: list[bytes], name: str, declared: str | None = None) -> list[str]:
    """Decode the text fields of a binary file, such as a Stata file or a dBase table.

    Programs declare a code page and then write UTF-8, and the reverse. Legacy text is next to
    never valid UTF-8 throughout, so the bytes are believed before the declaration.
    """
    texts = [mark_unreadable(value, "utf-8") for value in values]
    broken = [index for index, text in enumerate(texts) if UNREADABLE in text]
    if not broken:
        return texts
    if declared not in (None, "utf-8"):
        return [mark_unreadable(value, declared or "") for value in values]
    legacy = b"\n".join(values[index] for index in broken)
    encoding = guess_encoding(legacy, name)
    for index in broken:
        texts[index] = mark_unreadable(values[index], encoding)
        if encoding == "utf-8":  # a field of fixed width may end in the middle of a character
            texts[index] = texts[index].rstrip(UNREADABLE)
    return texts


def decode_cells(cells: pa.Array, name: str, declared: str | None) -> pa.Array:
    """As `decode_values`, for text that was read as Latin-1 to keep its bytes."""
    distinct = cells.dictionary_encode()
    values = [text.encode("latin-1") for text in distinct.dictionary.to_pylist()]
    return pa.array(decode_values(values, name, declared), cells.type).take(distinct.indices)
