"""Decodes text files."""

from pathlib import Path

from .files import open_bytes


def read_text(path: Path, *, encoding: str | None = None) -> str:
    with open_bytes(path) as stream:
        return stream.read().decode(encoding or "utf-8-sig")
