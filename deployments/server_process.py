"""The Prefect server, as the script that `PrefectServer` starts. It stops when its input closes.

`prefect server start` would do, but it would outlive a killed parent, and two of them would race
to create one database.
"""

import asyncio
import gc
import os
import signal
import sys
import threading
import time
from pathlib import Path

_GRACE_S = 0.3


def _exit_with_parent() -> None:
    sys.stdin.buffer.read()
    time.sleep(_GRACE_S)
    os._exit(0)  # SQLite's journal makes this safe, and an orderly shutdown takes seconds


def main(host: str, port: int) -> None:
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    gc.disable()  # nothing that start-up builds is garbage, and looking for some is slow

    import uvicorn
    from filelock import FileLock
    from prefect.server.api.server import create_app

    lock = FileLock(Path(os.environ["PREFECT_HOME"], "start.lock"))

    class Server(uvicorn.Server):
        async def startup(self, sockets: list | None = None) -> None:
            with lock:
                await super().startup(sockets)
            gc.freeze()
            gc.enable()
            # Ctrl-C reaches the whole process group, and the run has yet to report that it stops.
            signal.signal(signal.SIGINT, signal.SIG_IGN)

    config = uvicorn.Config(
        create_app(final=True), host, port, log_level="warning", timeout_graceful_shutdown=1
    )
    asyncio.run(Server(config).serve())


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]))
