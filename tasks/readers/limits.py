"""What the readers refuse. Each limit is well above real use; docs/inputs.md lists them."""

from contextlib import suppress
from pathlib import Path

import psutil

from ...core.errors import InputError

MAX_LINE_BYTES = 1 << 20
MAX_COLUMNS = 32_767
MAX_ROWS_ABOVE_HEADER = 50
MAX_WHOLE_TEXT_BYTES = 256 << 20
MAX_ARCHIVE_MEMBERS = 10_000
MAX_UNPACKED_BYTES = 500 << 30
MAX_PACKING_RATIO = 200
ALWAYS_UNPACKED_BYTES = 64 << 20
LESS_AT_ONCE = "Read fewer columns, split the file, or use read_batches."


def unpacking_allowance(packed_bytes: int) -> int:
    """How far a compressed file may grow. Real tables grow 3 to 30 times, bombs 1,000 times."""
    return min(max(packed_bytes * MAX_PACKING_RATIO, ALWAYS_UNPACKED_BYTES), MAX_UNPACKED_BYTES)


def free_memory() -> int:
    """The bytes that this process can still take, under any limit of its container or shell."""
    used, room = psutil.Process().memory_info(), [psutil.virtual_memory().available]
    for limit in ("memory.max", "memory/memory.limit_in_bytes"):
        with suppress(OSError, ValueError):
            room.append(int(Path("/sys/fs/cgroup", limit).read_bytes()) - used.rss)
    for kind, taken in (("RLIMIT_AS", "vms"), ("RLIMIT_DATA", "data")):
        with suppress(AttributeError):  # which not every system has
            most = psutil.Process().rlimit(getattr(psutil, kind))[0]
            room += [most - getattr(used, taken)] * (most > 0)
    return max(min(room), 0)


def check_memory(name: str, needed_bytes: int, remedy: str = LESS_AT_ONCE) -> None:
    if needed_bytes > ALWAYS_UNPACKED_BYTES and needed_bytes > (free := free_memory()):
        sizes = f"it needs at least {needed_bytes >> 20:,} MB more, and {free >> 20:,} MB are free"
        raise InputError(f"{name} is too large for the memory: {sizes}. {remedy}")
