"""Fills the templates beside this file. Whatever they insert is escaped for their language."""

from functools import cache
from pathlib import Path
from typing import Any
from urllib.parse import quote

import jinja2

from .markdown import Markdown, code_block, code_span, escape_markdown
from .wording import counted, sentence, show_seconds, show_size

_TEMPLATES = Path(__file__).with_name("templates")


def fill_template(name: str, folder: Path = _TEMPLATES, /, **values: Any) -> str:
    """A template in another `folder` may include those that are here."""
    return _environment(name.endswith(".html"), folder).get_template(name).render(values)


@cache
def _environment(html: bool, folder: Path) -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader([folder, _TEMPLATES]),
        autoescape=html,
        finalize=None if html else _as_markdown,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
        optimized=False,  # each template is filled once, and optimising costs more than it saves
    )
    environment.filters |= {
        "code": code_span,
        "code_block": code_block,
        "counted": counted,
        "link": quote,
        "number": "{:,}".format,
        "seconds": show_seconds,
        "sentence": sentence,
        "size": show_size,
    }
    return environment


def _as_markdown(value: Any) -> str:
    return value if isinstance(value, Markdown) else escape_markdown(str(value))
