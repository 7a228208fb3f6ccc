"""The columns that a step asks of a table or layer."""

from dataclasses import KW_ONLY, dataclass
from typing import Literal

Kind = Literal["text", "number", "integer", "date"]


@dataclass(frozen=True)
class Column:
    name: str
    kind: Kind = "text"
    aliases: tuple[str, ...] = ()
    required: bool = True
    unique: bool = False
    _: KW_ONLY
    filled: bool = False
    lenient: bool = False
    missing: tuple[str, ...] = ()
    day_first: bool | None = None
    width: int | None = None
