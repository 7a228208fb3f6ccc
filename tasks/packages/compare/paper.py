"""Looks for a table's numbers in the manuscript, at the digits printed there."""

import re
from collections import Counter
from dataclasses import dataclass
from decimal import ROUND_HALF_DOWN, ROUND_HALF_UP, Context, Decimal
from pathlib import Path

from ....core.errors import InputError
from .cells import Rows
from .figures import pdfium_lock
from .numbers import Token
from .tables import numbers_in

_MOST_DECIMALS = 8
_SHARE_ON_A_FURTHER_PAGE = 0.2

Page = Counter[tuple[Decimal, int]]
"""How often each number is printed, by its value and its decimals."""


@dataclass
class Sighting:
    share: float
    page: int | None
    missing: list[list[str]]
    """For each number that was not found: its row's label, its column's, and the number."""


def read_paper(file: Path) -> list[Page]:
    import pypdfium2

    try:
        with pdfium_lock, pypdfium2.PdfDocument(file.read_bytes()) as document:
            texts = [page.get_textpage().get_text_range() for page in document]
    except (pypdfium2.PdfiumError, OSError):
        raise InputError(f"{file} cannot be read as a PDF. Give --paper the manuscript.") from None
    if not any(text.strip() for text in texts):
        raise InputError(f"{file} holds no text: it may be a scan. Give --paper a typeset PDF.")
    # Some fonts' minus comes out as a control character. A lone dash is an empty cell.
    texts = [re.sub(r"[\x00-\x08\ufffe](?=\.?\d)", "-", text) for text in texts]
    texts = [re.sub(r"(?<!\S)[-–—] (?=\.?\d)", " ", text) for text in texts]
    return [Counter((t.value, t.decimals) for t in numbers_in(text)) for text in texts]


def find_in_paper(rows: Rows, pages: list[Page]) -> Sighting | None:
    """All on one page, or on pages that follow each other. None if the table has no numbers."""
    has_header = len(rows) > 1 and not any(not t.is_whole for c in rows[0] for t in numbers_in(c))
    has_row_numbers = [row[0] for row in rows[1:]] == [str(n) for n in range(1, len(rows))]
    wanted = [
        (row, column, token)
        for row in rows[has_header:]
        for column, cell in enumerate(row)
        if not _is_label(cell, row, column) and not (has_row_numbers and column == 0)
        for token in numbers_in(cell)
    ]
    if not wanted:
        return None
    forms = [_printed_forms(token) for _, _, token in wanted]

    def unfound(page: int, among: list[int]) -> list[int]:
        left = Counter(pages[page])
        for decimals in range(20, -1, -1):  # the closest forms are taken first
            among = [n for n in among if not _take(left, forms[n].get(decimals, ()))]
        return among

    def weight(missing: list[int]) -> float:
        """Any page holds small whole numbers."""
        return sum(0.1 if wanted[n][2].is_whole and wanted[n][2].digits < 3 else 1 for n in missing)

    everything = list(range(len(wanted)))
    by_page = [unfound(page, everything) for page in range(len(pages))]
    first = best = min(range(len(pages)), key=lambda page: weight(by_page[page]))
    missing = by_page[best]
    for direction in (1, -1):
        page = best + direction
        while 0 <= page < len(pages):
            fewer = unfound(page, missing)
            if weight(missing) - weight(fewer) < max(2, _SHARE_ON_A_FURTHER_PAGE * len(wanted)):
                break
            missing, first, page = fewer, min(first, page), page + direction
    heads = rows[0] if has_header else []
    lost = [
        [row[0] * (column > 0), "".join(heads[column : column + 1]), token.text]
        for row, column, token in (wanted[n] for n in missing)
    ]
    share = 1 - len(missing) / len(wanted)
    return Sighting(share, first + 1 if share else None, lost)


def _is_label(cell: str, row: list[str], column: int) -> bool:
    """A column's number, the stars' legend, or the words that open a row of numbers."""
    opens_row = column == 0 and len(row) > 1 and re.search(r"[^\W\d]{2}", cell)
    return bool(opens_row or re.fullmatch(r"\(\d\d?\)", cell) or re.search(r"p\s*<\s*0?\.", cell))


def _printed_forms(token: Token) -> dict[int, set[tuple[Decimal, int]]]:
    """By decimals. A form of one digit would be found anywhere, so it must be the whole number."""
    forms: dict[int, set[tuple[Decimal, int]]] = {20: {(token.value, token.decimals)}}
    wide = Context(prec=2000 + token.digits)
    for decimals in range(_MOST_DECIMALS + 1):
        for rounding in (ROUND_HALF_UP, ROUND_HALF_DOWN):
            value = token.value.quantize(Decimal(1).scaleb(-decimals), rounding, wide)
            is_telling = decimals > 1 or abs(value) >= (1 if decimals else 10)
            if value == token.value or (is_telling and decimals < token.decimals):
                forms.setdefault(decimals, set()).add((value, decimals))
    return forms


def _take(left: Page, forms: "set[tuple[Decimal, int]] | tuple[()]") -> bool:
    found = next((form for form in forms if left[form] > 0), None)
    if found:
        left[found] -= 1
    return found is not None
