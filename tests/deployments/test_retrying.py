import asyncio

import httpx
from starlette.applications import Starlette
from starlette.responses import PlainTextResponse
from starlette.routing import Mount, Route

from replikit.deployments.retrying import retrying


def test_a_busy_database_is_asked_again_with_the_same_request():
    bodies = []

    async def save(request):
        bodies.append(await request.body())
        if len(bodies) < 3:
            raise OSError("database is locked")
        return PlainTextResponse("saved")

    busy = {Exception: lambda *_: PlainTextResponse("busy", 503)}  # as Prefect's server does
    inner = Starlette(routes=[Route("/", save, methods=["POST"])], exception_handlers=busy)
    outer = Starlette(routes=[Mount("/api", inner)])
    client = httpx.AsyncClient(transport=httpx.ASGITransport(retrying(outer)))
    answer = asyncio.run(client.post("http://localhost/api/", content=b"a run"))
    assert (answer.text, bodies) == ("saved", [b"a run"] * 3)
