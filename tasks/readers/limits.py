"""What the readers refuse. Each limit is well above real use; docs/inputs.md lists them."""

MAX_LINE_BYTES = 1 << 20
MAX_COLUMNS = 32_767
MAX_UNPACKED_BYTES = 500 << 30
MAX_ARCHIVE_MEMBERS = 10_000
