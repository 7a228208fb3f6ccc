"""Keeps the credentials in URLs out of everything that is shown or stored."""

import re
from typing import Any

MASK = "***"

# Greedy up to the last @ of the word, since passwords may hold an unescaped @ or /.
_PASSWORD = re.compile(r"(://[^\s/:@]*:)\S*@")
_BARE_TOKEN = re.compile(r"(://)[^\s/:@]+@")
_SECRET_PARAMETER = re.compile(
    r"([?&][\w-]*(?:key|token|secret|password|passwd|pwd|signature|credential)=)[^\s&'\"]+", re.I
)


def mask_credentials(text: str) -> str:
    text = _PASSWORD.sub(rf"\1{MASK}@", text)
    text = _BARE_TOKEN.sub(rf"\1{MASK}@", text)
    return _SECRET_PARAMETER.sub(rf"\1{MASK}", text)


def mask_within(value: Any) -> Any:
    """A JSON value with every text in it masked."""
    if isinstance(value, dict):
        return {key: mask_within(item) for key, item in value.items()}
    if isinstance(value, list):
        return [mask_within(item) for item in value]
    return mask_credentials(value) if isinstance(value, str) else value


def is_url(location: str) -> bool:
    return "://" in location
