"""The Prefect server, as the module that `PrefectServer` runs. It stops when its input closes.

`prefect server start` would do, but it would outlive a killed parent, and two of them would race
to create one database.
"""

import asyncio
import contextlib
import gc
import os
import signal
import sys
import threading
import time
from pathlib import Path

from filelock import FileLock

from ..core.file_systems import is_on_a_network
from . import prefect_database
from .guard import Guard
from .retrying import retrying

PASSWORD_FILE = "password"
REPORTS_FOLDER = "reports"
USERS_PASSWORD = "PREFECT_SERVER_API_AUTH_STRING"
_GRACE_S = 0.1
_ROUTES_OF_A_RUN = {"", "/admin", "/artifacts", "/csrf-token", "/events", "/flows", "/flow_runs"}
_ROUTES_OF_A_RUN |= {"/logs", "/task_runs"}


def _exit_with_parent() -> None:
    if sys.platform == "win32":
        import _winapi
        import msvcrt

        # A thread that waits in a read of the input would block the loading of every DLL.
        with contextlib.suppress(OSError):
            while _winapi.PeekNamedPipe(msvcrt.get_osfhandle(0)):
                time.sleep(0.1)
    else:
        sys.stdin.buffer.read()
    time.sleep(_GRACE_S)
    os._exit(0)  # SQLite's journal makes this safe, and an orderly shutdown takes seconds


def main(host: str, port: int) -> None:
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    gc.disable()  # nothing that start-up builds is garbage, and looking for some is slow
    folder = Path(os.environ["PREFECT_HOME"])
    database, lock = folder / "prefect.db", FileLock(folder / "start.lock")
    if is_on_a_network(folder):
        prefect_database.without_wal()
    os.environ["PREFECT_SERVER_DATABASE_MIGRATE_ON_START"] = "false"

    import uvicorn
    from prefect.server.api import server as api
    from prefect.server.database import provide_database_interface

    if os.environ["PREFECT_SERVER_UI_ENABLED"] == "False":
        # FastAPI takes a second to prepare the routes that one run never asks for.
        api.API_ROUTERS = tuple(r for r in api.API_ROUTERS if r.prefix in _ROUTES_OF_A_RUN)  # type: ignore[assignment]

    class Server(uvicorn.Server):
        async def startup(self, sockets: list | None = None) -> None:
            with lock:
                if not prefect_database.is_ready(database):
                    was_new = not database.exists()
                    await provide_database_interface().create_db()
                    prefect_database.after_migration(database, was_new)
            await super().startup(sockets)
            gc.freeze()
            gc.enable()
            # Ctrl-C reaches the whole process group, and the run has yet to report that it stops.
            signal.signal(signal.SIGINT, signal.SIG_IGN)

    password = os.environ.get(USERS_PASSWORD) or (folder / PASSWORD_FILE).read_text("utf-8")
    config = uvicorn.Config(
        Guard(retrying(api.create_app(final=True)), [password], folder / REPORTS_FOLDER),
        host,
        port,
        log_level="warning",
        timeout_graceful_shutdown=1,
        interface="asgi3",
        proxy_headers=False,  # they would let a client name another's address as its own
    )
    asyncio.run(Server(config).serve())


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]))
