"""Numbers, sizes and times in the words of the report, the README and `replikit diff`."""

import math


def show_number(value: float) -> str:
    """Four significant digits, and never fewer than the whole part has."""
    if math.isfinite(value) and 1000 <= abs(value) < 1e15:
        return f"{value:.0f}" if value.is_integer() else f"{value:.1f}"
    return f"{value:.4g}"


def show_seconds(seconds: float) -> str:
    if seconds < 100:
        return f"{seconds:.1f} s" if seconds >= 0.05 else "<0.1 s"
    return f"{seconds / 60:.1f} min" if seconds < 6000 else f"{seconds / 3600:.1f} h"


def show_size(size_bytes: float) -> str:
    for unit, scale in (("TB", 1e12), ("GB", 1e9), ("MB", 1e6), ("kB", 1e3)):
        if size_bytes >= scale:
            return f"{size_bytes / scale:.{int(size_bytes < 10 * scale)}f} {unit}"
    return f"{size_bytes:.0f} B"


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def sentence(text: str) -> str:
    """A reason, which is written to follow a colon, as a sentence of its own."""
    return text[:1].upper() + text[1:] + ("" if text.endswith((".", "?")) else ".")
