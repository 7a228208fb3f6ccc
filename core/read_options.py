"""What a user can say about a file that the readers cannot tell, or would tell wrongly."""

import codecs
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field, ValidationError, field_validator

from .errors import InputError, suggestion


class ReadOptions(BaseModel):
    """How to read one input. Whatever is left out is told from the file."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, use_attribute_docstrings=True, coerce_numbers_to_str=True
    )

    member: str | None = None
    """The file in a zip archive, or the data frame in an .RData file."""

    sheet: str | None = None
    """The sheet of a workbook: its name, or its position from 1."""

    layer: str | None = None
    """The layer of a GeoPackage."""

    header_row: int | None = Field(default=None, ge=1)
    """The number of the line or row that names the columns, as an editor shows it."""

    skip_below_header: int | None = Field(default=None, ge=0, le=50)
    """Rows to leave out below the header, such as units. 0 says that the first row is data."""

    skip_footer: int | None = Field(default=None, ge=0)
    """Rows to leave out at the foot, empty ones aside. 0 says that the last row is data."""

    encoding: str | None = None
    """The encoding of the text, such as utf-8, cp1251 or gbk."""

    separator: str | None = None
    """The character between cells, or "tab", or "space" for any run of blanks."""

    decimal: Literal[".", ","] | None = None
    """The decimal mark of numbers that are written as text."""

    day_first: bool | None = None
    """Whether 01/02/2024 is the first of February."""

    missing: tuple[str, ...] = ()
    """Further marks of a missing value, in every column, such as ["..", "-99"]."""

    crs: str | None = None
    """The coordinate system of points or of a layer, such as EPSG:32614."""

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str | None) -> str | None:
        try:
            b"a".decode(name or "ascii", "ignore")
        except LookupError:
            raise ValueError(f"'{name}' is not a known encoding: use one such as cp1252") from None
        return name and codecs.lookup(name).name

    @field_validator("separator")
    @classmethod
    def _one_character(cls, text: str | None) -> str | None:
        text = text and {"tab": "\t", r"\t": "\t", "space": " "}.get(text.lower(), text)
        if text is not None and not (len(text) == 1 and text.isascii() and text not in '"\r\n\0'):
            raise ValueError('give one character, such as ";", or "tab" or "space"')
        return text

    @field_validator("missing", mode="before")
    @classmethod
    def _one_or_several(cls, marks: Any) -> Any:
        return (marks,) if isinstance(marks, str | int | float) else marks


_given: ContextVar[tuple[tuple[str, ReadOptions], ...]] = ContextVar("read_options", default=())


@contextmanager
def reading_with(options_by_path: Mapping[Any, ReadOptions]) -> Iterator[None]:
    """Have the readers use these options for each path, and for all files in it if it holds any."""
    added = [(os.path.abspath(path), options) for path, options in options_by_path.items()]  # noqa: PTH100
    token = _given.set((*_given.get(), *added))
    try:
        yield
    finally:
        _given.reset(token)


def options_for(path: Path, **keywords: Any) -> ReadOptions:
    """The options in force for a file or its nearest folder. Keywords that are not None win."""
    found = ReadOptions()
    # A step may have resolved a link in the path that it was given.
    for spell in (os.path.abspath, os.path.realpath) if _given.get() else ():
        given = {Path(spell(place)): options for place, options in _given.get()}
        file = Path(spell(path))
        if places := [place for place in (file, *file.parents) if place in given]:
            found = given[places[0]]
            break
    known = list(ReadOptions.model_fields)
    if unknown := [name for name in keywords if name not in known]:
        raise InputError(f"There is no read option '{unknown[0]}'. {suggestion(unknown[0], known)}")
    try:
        return ReadOptions(**dict(found) | {k: v for k, v in keywords.items() if v is not None})
    except ValidationError as error:
        fault = error.errors()[0]
        problem = fault["msg"].removeprefix("Value error, ")
        raise InputError(f"{Path(path).name}, read option {fault['loc'][0]}: {problem}.") from None
