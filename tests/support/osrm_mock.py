"""A stand-in for OSRM's table service on loopback, whose faults a test can script."""

import json
import threading
import time
from contextlib import suppress
from dataclasses import dataclass, field
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs, urlsplit

import numpy as np

METRES_PER_DEGREE = 100_000
SEA_LATITUDE = 5
ISLAND_LONGITUDE = 5


@dataclass
class Request:
    sources: np.ndarray
    destinations: np.ndarray
    url: str
    headers: dict
    at: float = field(default_factory=time.monotonic)


@dataclass
class Reply:
    status: int = 200
    body: object = ""
    headers: dict = field(default_factory=dict)
    seconds_per_byte: float = 0


def street_metres(sources, destinations):
    """Along a grid of streets, so the nearest by road is often not the nearest by air."""
    metres = np.abs(sources[:, None] - destinations).sum(axis=2) * METRES_PER_DEGREE
    apart = (sources[:, None, 0] > ISLAND_LONGITUDE) != (destinations[:, 0] > ISLAND_LONGITUDE)
    return np.where(apart, np.nan, metres.round(1))


def street_seconds(sources, destinations):
    """Streets that run north are slow, so the quickest facility is often not the nearest."""
    seconds = np.abs(sources[:, None] - destinations) @ [0.05, 0.2] * METRES_PER_DEGREE
    return np.where(np.isnan(street_metres(sources, destinations)), np.nan, seconds.round(1))


class MockOsrm(ThreadingHTTPServer):
    """`fault` takes a Request, and gives a Reply or else None for the right answer."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.requests = []
        self.fault = lambda request: None
        self.max_places = 100

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()

    def fail_first(self, *replies):
        waiting = iter(replies)
        self.fault = lambda request: next(waiting, None)

    def answer(self, request):
        if len(request.sources) + len(request.destinations) > self.max_places:
            return Reply(400, {"code": "TooBig", "message": "Too many table coordinates"})
        metres = street_metres(request.sources, request.destinations)
        body = {"code": "Ok", "distances": np.where(np.isnan(metres), None, metres).tolist()}
        if "duration" in request.url:
            seconds = street_seconds(request.sources, request.destinations)
            body["durations"] = np.where(np.isnan(seconds), None, seconds).tolist()
        for side in ("sources", "destinations"):
            latitudes = getattr(request, side)[:, 1]
            body[side] = [{"distance": 9e4 if lat > SEA_LATITUDE else 2.5} for lat in latitudes]
        return Reply(200, body)


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        url = urlsplit(self.path)
        places = np.array([pair.split(",") for pair in url.path.rsplit("/")[-1].split(";")], float)
        sides = (parse_qs(url.query)[side][0].split(";") for side in ("sources", "destinations"))
        request = Request(
            *(places[np.array(side, int)] for side in sides), self.path, dict(self.headers)
        )
        self.server.requests.append(request)
        reply = self.server.fault(request) or self.server.answer(request)
        body = (reply.body if isinstance(reply.body, str) else json.dumps(reply.body)).encode()
        with suppress(ConnectionError):
            self.send_response(reply.status)
            for name, value in ({"Content-Length": len(body)} | reply.headers).items():
                self.send_header(name, str(value))
            self.end_headers()
            for part in [bytes([byte]) for byte in body] if reply.seconds_per_byte else [body]:
                time.sleep(reply.seconds_per_byte)
                self.wfile.write(part)

    def log_message(self, *_):
        pass
