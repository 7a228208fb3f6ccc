"""Downloads a flow's public inputs. No other part of replikit downloads anything."""

import logging
import random
import shutil
import tempfile
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path
from typing import BinaryIO
from urllib.parse import urlsplit

import pooch
import requests

from ....core.downloads import Download
from ....core.errors import InputError, ReplikitError
from ....storage.home import Home
from ..schedule.faults import is_passing

_AT_ONCE = 4
_TIMEOUT_S = 30
_LONGEST_WAIT_S = 60

Progress = Callable[[Download, int], None]
"""Told how many bytes of a file are here so far."""


@dataclass
class Fetched:
    downloaded: list[str] = field(default_factory=list)
    already_there: list[str] = field(default_factory=list)
    set_aside: dict[str, Path] = field(default_factory=dict)
    """Where the files went that were in a download's place, with other contents."""
    failed: dict[str, str] = field(default_factory=dict)
    """The reason, by the path of the file. One that was never tried is not listed."""


class _AlteredError(ReplikitError):
    def __init__(self) -> None:
        super().__init__("what arrived does not have the recorded checksum, and was discarded")


class _Meter:
    """A file for pooch to write to, which counts the bytes and can stop the transfer."""

    def __init__(self, fetcher: "Fetcher", download: Download, file: BinaryIO) -> None:
        self._fetcher, self._download, self._file = fetcher, download, file
        self.flush = file.flush

    def write(self, chunk: bytes) -> None:
        if self._fetcher.stopped.is_set():
            raise InterruptedError
        self._file.write(chunk)
        limit = self._download.size_bytes
        if limit is not None and self._file.tell() > limit:
            raise _AlteredError
        self._fetcher.progress(self._download, self._file.tell())


@dataclass
class Fetcher:
    folder: Path
    mirror: str | None = None
    """It takes the place of every address's scheme and host."""
    retries: int = 3
    retry_delay_s: float = 2.0
    progress: Progress = lambda download, size_bytes: None
    stopped: threading.Event = field(default_factory=threading.Event)

    def fetch(self, downloads: Sequence[Download]) -> Fetched:
        """Bring what is not there yet. A file appears in the folder only once it is verified."""
        if self.mirror and not self.mirror.startswith(("https://", "http://")):
            raise InputError(f"--mirror takes an http:// or https:// address, not {self.mirror}.")
        if len({download.path.casefold() for download in downloads}) < len(downloads):
            raise InputError("Two of the flow's downloads have one path. Give each its own.")
        pooch.get_logger().setLevel(logging.WARNING)  # it would log addresses, passwords included
        self.folder.mkdir(parents=True, exist_ok=True)
        fetched = Fetched()
        with (
            tempfile.TemporaryDirectory(prefix=".fetching-", dir=self.folder) as staging,
            ThreadPoolExecutor(_AT_ONCE) as pool,
        ):
            try:
                list(pool.map(lambda one: self._bring(one, Path(staging), fetched), downloads))
            finally:
                self.stopped.set()
        return fetched

    def _bring(self, download: Download, staging: Path, fetched: Fetched) -> None:
        target = self.folder / download.path
        if target.is_file() and pooch.file_hash(str(target)) == download.sha256.lower():
            fetched.already_there.append(download.path)
            self.progress(download, target.stat().st_size)
            return
        if target.is_dir():
            raise InputError(f"{target} is a folder, where a download belongs. Move it away.")
        try:
            arrived = self._download_with_retries(download, staging)
        except InterruptedError:
            return
        except (requests.RequestException, _AlteredError) as error:
            fetched.failed[download.path] = self._reason(download, error)
            if _may_pass(error):  # the server is down, and the other files would wait for it too
                self.stopped.set()
            return
        if target.exists():
            fetched.set_aside[download.path] = _set_aside(target)
        target.parent.mkdir(parents=True, exist_ok=True)
        arrived.chmod(target.parent.stat().st_mode & 0o666)  # pooch's files are private
        shutil.move(arrived, target)
        fetched.downloaded.append(download.path)

    def _download_with_retries(self, download: Download, staging: Path) -> Path:
        attempt, wait_s = 0, 0.0
        while not self.stopped.wait(wait_s):
            try:
                return self._download(download, Path(tempfile.mkdtemp(dir=staging)))
            except requests.RequestException as error:
                if attempt == self.retries or not _may_pass(error):
                    raise
                attempt, wait_s = attempt + 1, self._wait_s(attempt, error)
        raise InterruptedError

    def _address(self, download: Download) -> str:
        if not self.mirror:
            return download.url
        return f"{self.mirror.rstrip('/')}/{download.url.split('/', 3)[-1]}"

    def _download(self, download: Download, folder: Path) -> Path:
        def transfer(url: str, file: str, _: object) -> None:
            with Path(file).open("wb") as stream:
                meter = _Meter(self, download, stream)
                pooch.HTTPDownloader(chunk_size=1 << 16, timeout=_TIMEOUT_S)(url, meter, None)

        known = f"sha256:{download.sha256}"
        try:
            return Path(
                pooch.retrieve(self._address(download), known, "file", folder, downloader=transfer)
            )
        except requests.RequestException:
            raise  # some are ValueErrors too
        except ValueError:
            raise _AlteredError from None

    def _wait_s(self, attempt: int, error: Exception) -> float:
        response = getattr(error, "response", None)
        asked = "" if response is None else response.headers.get("Retry-After", "")
        backoff = self.retry_delay_s * 2**attempt * random.uniform(0.5, 1)
        return min(max(backoff, int(asked) if asked.isdecimal() else 0), _LONGEST_WAIT_S)

    def _reason(self, download: Download, error: Exception) -> str:
        host = urlsplit(self._address(download)).hostname
        if isinstance(error, requests.HTTPError) and error.response is not None:
            return f"{host} answered with HTTP {error.response.status_code}"
        if isinstance(error, _AlteredError):
            return str(error)
        return f"the connection to {host} failed ({type(error).__name__})"


def _may_pass(error: Exception) -> bool:
    return isinstance(error, requests.exceptions.ChunkedEncodingError) or is_passing(error)


def _set_aside(file: Path) -> Path:
    """It may be the user's own edit, so it is kept, but where no run will read it."""
    home = Home.from_environment()
    home.create()
    (home.folder / "replaced").mkdir(exist_ok=True)
    return Path(shutil.move(file, tempfile.mkdtemp(prefix="", dir=home.folder / "replaced")))
