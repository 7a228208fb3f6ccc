"""Text and tables as Markdown, in which a user's text stays text."""

import re
from collections.abc import Sequence

_ENTITIES = str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;"})
_MARKUP = re.compile(r"[\\`*_\[\]|#~$!]")
_LIST_MARKER = re.compile(r"^(\d+(?=[.)](?: |$))|(?=[-+](?: |$)|--))")


class Markdown(str):
    """Text that is already Markdown, and is not escaped again."""

    __slots__ = ()


def escape_markdown(text: str) -> str:
    escaped = _MARKUP.sub(r"\\\g<0>", " ".join(text.split())).translate(_ENTITIES)
    return _LIST_MARKER.sub(r"\1\\", escaped)


def code_span(text: str) -> Markdown:
    """Text that some reader would take for the end of the span or its cell is escaped instead."""
    plain = re.fullmatch(r"[^`|<>&\n\r]+", text)
    return Markdown(f"`{text}`" if plain else escape_markdown(text))


def code_block(text: str) -> Markdown:
    fence = "`" * max([3, *(len(ticks) + 1 for ticks in re.findall("`+", text))])
    return Markdown(f"{fence}\n{text}\n{fence}")


def markdown_table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    lines = [" | ".join(map(escape_markdown, row)) for row in (header, *rows)]
    lines.insert(1, " | ".join("---" for _ in header))
    return "\n".join(f"| {line} |" for line in lines)
