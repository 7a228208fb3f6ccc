"""Prefect answers 503 while its SQLite file is being written. Its UI would not ask again."""

import asyncio
from typing import Any

_TRIES = 6
_BUSY = 503


def retrying(app: Any) -> Any:
    """An ASGI application that asks `app` again. A refused transaction has changed nothing."""

    async def serve(scope: dict[str, Any], receive: Any, send: Any) -> None:
        heard: list[Any] = []

        async def attempt(last: bool) -> bool:
            replay, busy = iter(list(heard)), False

            async def listen() -> Any:
                if (message := next(replay, None)) is None:
                    heard.append(message := await receive())
                return message

            async def answer(message: Any) -> None:
                nonlocal busy
                busy |= message.get("status") == _BUSY and not last
                if not busy:
                    await send(message)

            try:
                await app(dict(scope), listen, answer)
            except Exception:  # Starlette raises the error again once it has answered
                if not busy:
                    raise
            return not busy

        if scope["type"] != "http":
            return await app(scope, receive, send)
        for number in range(_TRIES):
            if await attempt(last=number == _TRIES - 1):
                break
            await asyncio.sleep(0.05 * 2**number)
        return None

    return serve
