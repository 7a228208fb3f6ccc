"""Reads rectangular IPUMS extracts: fixed-width text, laid out by its DDI codebook.

The codebook gives missing codes only in prose, so they arrive as the numbers that they are.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import astuple, dataclass
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, ParseError

import pandas as pd
from defusedxml import DefusedXmlException
from defusedxml.ElementTree import fromstring

from ....core.errors import InputError
from ..files import read_head
from ..limits import MAX_COLUMNS, MAX_LINE_BYTES
from ..tables.frames import to_pandas
from ..text import wide_encoding
from .fixed_width import Field, FixedWidthReader, Layout, check_fixed_width

MAX_CODEBOOK_BYTES = 64 << 20
_MAX_DIGITS = 18
_BATCH_BYTES = 1 << 24
_DOWNLOAD = "Save the extract's DDI link from the IPUMS download page again, as an .xml file."


@dataclass(frozen=True)
class Variable:
    name: str
    first: int
    last: int
    """Positions in the line, from 1, both included."""
    decimals: int = 0
    numeric: bool = True
    label: str = ""


@dataclass(frozen=True)
class Codebook:
    file_name: str
    variables: dict[str, Variable]
    """By name in upper case."""

    def variable(self, name: str) -> Variable:
        """The variable of that name, in any letter case."""
        if found := self.variables.get(name.strip().upper()):
            return found
        remedy = f"It has: {', '.join(self.variables)}. Name one, or add it to the extract."
        raise InputError(f"{self.file_name} has no variable '{name}'. {remedy}")


def read_codebook(path: Path) -> Codebook:
    """Parse a DDI file. Entities are refused, so it can neither expand nor fetch anything."""
    root = _parse_xml(path)
    elements = root.findall("{*}dataDscr/{*}var")
    if not root.tag.endswith("codeBook") or not elements:
        raise InputError(f"{path.name} is not a DDI codebook: it lists no variables. {_DOWNLOAD}")
    if len(elements) > MAX_COLUMNS:
        raise InputError(f"{path.name} lists over {MAX_COLUMNS:,} variables. Request fewer.")
    structure = root.find("{*}fileDscr/{*}fileTxt/{*}fileStrc")
    if structure is not None and structure.get("type", "rectangular").lower() != "rectangular":
        remedy = "Request it from IPUMS again with the data structure 'rectangular (person)'."
        raise InputError(f"{path.name} describes a hierarchical extract. {remedy}")
    variables: dict[str, Variable] = {}
    for number, element in enumerate(elements, start=1):
        variable = _variable(element, f"{path.name}, variable {number}")
        if variables.setdefault(variable.name, variable) is not variable:
            raise InputError(f"{path.name} lists '{variable.name}' twice. {_DOWNLOAD}")
    return Codebook(path.name, variables)


def read_ipums_batches(
    path: Path, codebook: Codebook, names: Sequence[str] | None = None
) -> Iterator[pd.DataFrame]:
    """The named variables (default: all), a batch of persons at a time, under the names as given.

    Implied decimals are applied. Whole numbers are int64, or float64 in a batch with a blank or a
    decimal point. A line that does not fit is an InputError, at the latest after the last batch.
    """
    reader = FixedWidthReader(path, _layout(codebook, names), block_bytes=_BATCH_BYTES)
    yield from map(to_pandas, reader)


def read_ipums(path: Path, codebook: Codebook, names: Sequence[str] | None = None) -> pd.DataFrame:
    """The whole extract as one frame. See `read_ipums_batches`, which streams it."""
    return pd.concat(read_ipums_batches(path, codebook, names), ignore_index=True)


def check_ipums(path: Path, codebook: Codebook, names: Sequence[str] | None = None) -> None:
    """Raise InputError unless the variables exist and the head of the extract fits them."""
    check_fixed_width(path, _layout(codebook, names), max_malformed_share=0.0)


def _layout(codebook: Codebook, names: Sequence[str] | None) -> Layout:
    fields, names = [], [names] if isinstance(names, str) else names
    for name in codebook.variables if names is None else dict.fromkeys(names):
        _, first, last, decimals, numeric, _ = astuple(codebook.variable(name))
        short = "integer" if last - first < _MAX_DIGITS else "text"
        kind: Any = "text" if not numeric else "number" if decimals else short
        fields.append(Field(name, first, last, kind, decimals, may_have_point=numeric))
    # Exact widths expose a codebook from another extract. Only text can lose trailing blanks.
    known = codebook.variables.values()
    shortest = max((variable.last for variable in known if variable.numeric), default=0)
    return Layout(fields, min_width=shortest, max_width=max(variable.last for variable in known))


def _parse_xml(path: Path) -> Any:
    if len(content := read_head(path, MAX_CODEBOOK_BYTES + 1, (".xml",))) > MAX_CODEBOOK_BYTES:
        raise InputError(f"{path.name} is over {MAX_CODEBOOK_BYTES >> 20} MB. {_DOWNLOAD}")
    # An editor that saves in another encoding leaves the XML declaration as it was.
    text = content.decode(wide_encoding(content) or "utf-8", "replace").lstrip("\ufeff \t\r\n")
    try:
        return fromstring(text, forbid_dtd=True)
    except DefusedXmlException:
        fault = "declares a document type or entities, which no DDI codebook does"
    except ParseError as error:
        fault = f"is not well-formed XML at line {error.position[0]}"
    raise InputError(f"{path.name} {fault}. {_DOWNLOAD}")


def _variable(element: Element, place: str) -> Variable:
    def whole_number(holder: Element | None, key: str, highest: int, default: str = "") -> int:
        text = default if holder is None else holder.get(key, default).strip()
        if not re.fullmatch(r"[0-9]{1,9}", text) or int(text) > highest:
            raise InputError(f"{place} has no usable {key}. {_DOWNLOAD}")
        return int(text)

    name = (element.get("name") or element.get("ID") or "").strip().upper()
    location, kind = element.find("{*}location"), element.find("{*}varFormat")
    first = whole_number(location, "StartPos", MAX_LINE_BYTES)
    last = whole_number(location, "EndPos", MAX_LINE_BYTES)
    width = whole_number(location, "width", MAX_LINE_BYTES, default=str(abs(last - first) + 1))
    if not name or not 1 <= first <= last or width != last - first + 1:
        raise InputError(f"{place} has no name, or positions that do not agree. {_DOWNLOAD}")
    decimals = whole_number(element, "dcml", _MAX_DIGITS, default="0")
    numeric = kind is None or kind.get("type") != "character"
    label = element.findtext("{*}labl", "").strip()
    return Variable(name, first, last, decimals, numeric, label)
