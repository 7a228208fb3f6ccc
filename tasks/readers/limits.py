"""What the readers refuse. Each limit is well above real use; docs/inputs.md lists them."""

MAX_LINE_BYTES = 1 << 20
MAX_COLUMNS = 32_767
MAX_ROWS_ABOVE_HEADER = 50
MAX_WHOLE_TEXT_BYTES = 256 << 20
MAX_ARCHIVE_MEMBERS = 10_000
MAX_UNPACKED_BYTES = 500 << 30
MAX_PACKING_RATIO = 200
ALWAYS_UNPACKED_BYTES = 64 << 20


def unpacking_allowance(packed_bytes: int) -> int:
    """How far a compressed file may grow. Real tables grow 3 to 30 times, bombs 1,000 times."""
    return min(max(packed_bytes * MAX_PACKING_RATIO, ALWAYS_UNPACKED_BYTES), MAX_UNPACKED_BYTES)
