"""Stands before our Prefect server, and keeps out other accounts and other sites' pages."""

import base64
import contextlib
import hmac
import os
import re
import socket
import sys
from collections import OrderedDict
from pathlib import Path
from typing import Any

import psutil

# Any port, since an SSH tunnel may end on another.
_OWN_HOST = re.compile(r"(127\.0\.0\.1|localhost|\[::1\])(:\d+)?")
_REPORT = re.compile(r"/reports/([\w-]+\.html)")
_CONNECTIONS_KEPT = 512
_ESTABLISHED = "01"

Address = tuple[str, int]


class Guard:
    """An ASGI application. It also serves the reports that the UI links to."""

    def __init__(self, app: Any, passwords: list[str], reports: Path) -> None:
        self._app = app
        self._headers = [b"Basic " + base64.b64encode(word.encode()) for word in passwords]
        self._reports = reports
        self._known: OrderedDict[int, tuple[Address, bool]] = OrderedDict()

    async def __call__(self, scope: dict[str, Any], receive: Any, send: Any) -> None:
        if scope["type"] == "lifespan":
            return await self._app(scope, receive, send)
        headers = dict(scope["headers"])
        host, origin = (headers.get(name, b"").decode("latin-1") for name in (b"host", b"origin"))
        if not _OWN_HOST.fullmatch(host) or origin not in ("", f"http://{host}"):
            return await _answer(scope, send, 403, b"This server answers only its own pages.")
        given = headers.get(b"authorization", b"")
        if not any(hmac.compare_digest(given, h) for h in self._headers) and not self._ours(scope):
            text = b"This server is another account's. Its password is in that replikit home."
            return await _answer(scope, send, 401, text, {"www-authenticate": "Basic"})
        if report := _REPORT.fullmatch(scope["path"]):
            try:
                page = (self._reports / report[1]).read_bytes()
            except OSError:
                return await _answer(scope, send, 404, b"This run's report is no longer kept.")
            # A report holds users' text, and must not act in the UI's name.
            kind = {
                "content-type": "text/html; charset=utf-8",
                "content-security-policy": "sandbox",
            }
            return await _answer(scope, send, 200, page, kind)
        return await self._app(scope, receive, send)

    def _ours(self, scope: dict[str, Any]) -> bool:
        # A connection keeps one address object. Another account may reuse its port.
        client = scope["client"]
        if id(client) not in self._known:
            self._known[id(client)] = (
                client,
                is_our_account(tuple(client), tuple(scope["server"])),
            )
            if len(self._known) > _CONNECTIONS_KEPT:
                self._known.popitem(last=False)
        return self._known[id(client)][1]


def is_our_account(client: Address, server: Address) -> bool:
    """Whether the other end of a loopback connection belongs to the account that runs us."""
    if sys.platform == "linux":
        return _owner_on_linux(client, server) == os.geteuid()
    account = psutil.Process().username()
    for process in psutil.process_iter(["username"]):
        with contextlib.suppress(psutil.Error, OSError):
            if process.info["username"] == account and any(
                (tuple(found.laddr), tuple(found.raddr)) == (client, server)
                for found in process.net_connections("tcp4")
            ):
                return True
    return False


def _owner_on_linux(client: Address, server: Address) -> int | None:
    def spelled(address: Address) -> str:
        return f"{int.from_bytes(socket.inet_aton(address[0]), sys.byteorder):08X}:{address[1]:04X}"

    mapped = "0" * 16 + f"{int.from_bytes(bytes([0, 0, 255, 255]), sys.byteorder):08X}"
    for table, prefix in (("tcp", ""), ("tcp6", mapped)):
        # A closed socket is listed as root's, so only an open one counts.
        ends = f" {prefix}{spelled(client)} {prefix}{spelled(server)} {_ESTABLISHED} "
        with contextlib.suppress(OSError, StopIteration), Path("/proc/net", table).open() as lines:
            fields = next(line for line in lines if ends in line).split()
            return int(fields[7]) if fields[9] != "0" else None
    return None


async def _answer(
    scope: dict[str, Any], send: Any, status: int, body: bytes, more: dict[str, str] | None = None
) -> None:
    if scope["type"] == "websocket":
        return await send({"type": "websocket.close", "code": 1008})
    named = {"content-type": "text/plain"} | (more or {})
    headers = [(name.encode(), value.encode()) for name, value in named.items()]
    await send({"type": "http.response.start", "status": status, "headers": headers})
    return await send({"type": "http.response.body", "body": body})
