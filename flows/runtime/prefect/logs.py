"""Keeps the libraries' logs off the terminal, and their credentials out of the log."""

import contextlib
import logging
from collections.abc import Iterator
from pathlib import Path

from ....core.urls import mask_credentials


class _MaskingFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        return mask_credentials(super().format(record))


class _QuietFileHandler(logging.FileHandler):
    def handleError(self, record: logging.LogRecord) -> None:  # noqa: N802
        """A full disk is reported once, by the run, and not once per line of log."""


@contextlib.contextmanager
def library_logs_to(file: Path, *names: str) -> Iterator[None]:
    """Swap the named loggers' console handlers for a file. Other handlers stay."""
    handler = _QuietFileHandler(file, encoding="utf-8", delay=True)
    handler.setLevel(logging.WARNING)
    handler.setFormatter(_MaskingFormatter("%(asctime)s %(name)s %(levelname)s %(message)s"))
    loggers = [logging.getLogger(name) for name in names]
    earlier = [(logger, logger.handlers, logger.propagate) for logger in loggers]
    for logger in loggers:
        kept = [other for other in logger.handlers if not isinstance(other, logging.StreamHandler)]
        logger.handlers, logger.propagate = [*kept, handler], False
    try:
        yield
    finally:
        for logger, handlers, propagate in earlier:
            logger.handlers, logger.propagate = handlers, propagate
        with contextlib.suppress(OSError):
            handler.close()
