"""A careful client of OSRM's table service. Its messages never quote a coordinate or a password."""

from __future__ import annotations

import json
import re
import time
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from typing import TYPE_CHECKING, Any

import numpy as np

from ...core.errors import PassingFaultError, ReplikitError
from .settings import Cost, Profile

if TYPE_CHECKING:
    import httpx

_PROFILE_IN_URL = {Profile.CAR: "driving", Profile.FOOT: "foot"}
_LOOPBACK = ("localhost", "127.0.0.1", "::1")
_MAX_REPLY_BYTES = 1 << 28
_PAUSES_IN_PLACE_S = (0.25, 0.5, 1.0)
_MAX_PAUSE_IN_PLACE_S = 60.0
_MAX_RETRY_AFTER_S = 300.0


@dataclass(frozen=True)
class DistanceTable:
    distance_m: np.ndarray
    """From each source to each destination; NaN where there is no route."""
    source_snap_m: np.ndarray
    destination_snap_m: np.ndarray
    duration_s: np.ndarray | None = None
    """Only where the cost is time."""


class _TooBigError(ReplikitError):
    pass


class _NoSegmentError(ReplikitError):
    pass


class OsrmClient:
    """One connection, with one request in flight."""

    def __init__(
        self,
        url: str,
        profile: Profile,
        timeout_s: float,
        max_places: int,
        cost: Cost = Cost.DISTANCE,
    ) -> None:
        import httpx

        address = httpx.URL(url)
        self.max_places, self.cost = max_places, cost
        self._measures = ["distance", "duration"][: 1 + (cost is Cost.TIME)]
        self._server = f"The OSRM server at {address.netloc.decode()}"
        base = address.copy_with(userinfo=b"", query=None, fragment=None)
        self._service = f"{str(base).rstrip('/')}/table/v1/{_PROFILE_IN_URL[profile]}/"
        self._own_query = f"&{address.query.decode()}" if address.query else ""
        self._timeout_s = timeout_s
        self._has_answered = False
        self._off: set[tuple[float, ...]] = set()
        self._http = httpx.Client(
            auth=(address.username, address.password) if address.userinfo else None,
            timeout=timeout_s,
            trust_env=address.host not in _LOOPBACK,
            verify=address.scheme == "https",  # loading certificates takes longer than a table
        )

    def close(self) -> None:
        self._http.close()

    def table(self, sources: np.ndarray, destinations: np.ndarray) -> DistanceTable:
        """Both are rows of longitude and latitude. What is too big for the server is halved.

        A place that the server finds no road for is infinitely far from one.
        """
        while True:
            on = [
                np.array([tuple(place) not in self._off for place in side.tolist()])
                for side in (sources, destinations)
            ]
            try:
                if on[0].all() and on[1].all():
                    return self._table(sources, destinations)
                return self._table_of_some(sources, destinations, *on)
            except _NoSegmentError:
                known = len(self._off)
                self._find_off(np.vstack([sources[on[0]], destinations[on[1]]]))
                if len(self._off) == known:
                    raise

    def _find_off(self, places: np.ndarray) -> None:
        """By halves, since the server refuses a whole request for one such place."""
        for half in np.array_split(places, min(len(places), 2)):
            try:
                self._table(half, half[:1])
            except _NoSegmentError:
                if len(half) > 1:
                    self._find_off(half)
                else:
                    self._off.add(tuple(half[0].tolist()))

    def _table_of_some(
        self, sources: np.ndarray, destinations: np.ndarray, rows: np.ndarray, columns: np.ndarray
    ) -> DistanceTable:
        distance_m, *duration_s = np.full((len(self._measures), len(rows), len(columns)), np.nan)
        snap_m = np.full(len(rows), np.inf), np.full(len(columns), np.inf)
        if len(known := np.vstack([sources[rows], destinations[columns]])):
            # A side with no place left borrows one, so that the other still learns its snaps.
            sides = (sources[rows], destinations[columns])
            some = self._table(*(side if len(side) else known[:1] for side in sides))
            snap_m[0][rows], snap_m[1][columns] = some.source_snap_m, some.destination_snap_m
            for whole, part in zip(
                [distance_m, *duration_s], [some.distance_m, some.duration_s], strict=False
            ):
                whole[np.ix_(rows, columns)] = part
        return DistanceTable(distance_m, *snap_m, *duration_s)

    def _table(self, sources: np.ndarray, destinations: np.ndarray) -> DistanceTable:
        places = len(sources) + len(destinations)
        if places <= self.max_places:
            try:
                return self._ask_patiently(sources, destinations)
            except _TooBigError:
                if places == 2:
                    raise
                self.max_places = max(places // 2, 2)
        axis = int(len(sources) < len(destinations))
        one, other = (
            self._table(sources, half) if axis else self._table(half, destinations)
            for half in np.array_split(destinations if axis else sources, 2)
        )
        joined = {
            name: np.concatenate([part, getattr(other, name)], axis if part.ndim == 2 else 0)
            for name, part in vars(one).items()
            if part is not None and name != ("source_snap_m" if axis else "destination_snap_m")
        }
        return replace(one, **joined)

    def _ask_patiently(self, sources: np.ndarray, destinations: np.ndarray) -> DistanceTable:
        """Once there are answers to lose, wait out a short fault here and spare the chunk a retry.

        Otherwise a server that turns away every tenth request would never let a chunk finish.
        """
        for pause_s in _PAUSES_IN_PLACE_S if self._has_answered else ():
            try:
                return self._ask(sources, destinations)
            except PassingFaultError as fault:
                if fault.retry_after_s > _MAX_PAUSE_IN_PLACE_S:
                    raise
                time.sleep(max(pause_s, fault.retry_after_s))
        return self._ask(sources, destinations)

    def _ask(self, sources: np.ndarray, destinations: np.ndarray) -> DistanceTable:
        places = [*sources.tolist(), *destinations.tolist()]
        numbers = [str(number) for number in range(len(places))]
        response, body = self._get(
            self._service
            + ";".join(f"{lon:.6f},{lat:.6f}" for lon, lat in places)
            + f"?sources={';'.join(numbers[: len(sources)])}"
            + f"&destinations={';'.join(numbers[len(sources) :])}"
            + f"&annotations={','.join(self._measures)}&generate_hints=false{self._own_query}"
        )
        try:
            reply = json.loads(body)
        except ValueError:
            reply = None
        self._check_status(response, reply)
        table = self._parse(reply, len(sources), len(destinations))
        self._has_answered = True
        return table

    def _get(self, url: str) -> tuple[httpx.Response, bytes]:
        import httpx

        late = PassingFaultError(f"{self._server} timed out after {self._timeout_s:g} s.")
        deadline, body = time.monotonic() + self._timeout_s, bytearray()
        try:
            with self._http.stream("GET", url) as response:
                # The client's own time-out starts anew with every byte that arrives.
                for part in response.iter_bytes():
                    body += part
                    if time.monotonic() > deadline:
                        raise late
                    if len(body) > _MAX_REPLY_BYTES:
                        raise ReplikitError(f"{self._server} sends an endless reply.")
        except httpx.InvalidURL:
            raise _TooBigError(f"{self._server} cannot be sent so long an address.") from None
        except httpx.TimeoutException:
            raise late from None
        except httpx.RequestError as error:
            raise PassingFaultError(
                f"{self._server} gave no answer ({type(error).__name__}). "
                "Check that it is running, and osrm_url."
            ) from None
        return response, bytes(body)

    def _check_status(self, response: httpx.Response, reply: Any) -> None:
        status = response.status_code
        code = str(reply.get("code", "")) if isinstance(reply, dict) else ""
        named = f" ({code})" if re.fullmatch(r"[A-Za-z]{1,40}", code) else ""
        answered = f"{self._server} answered HTTP {status}{named}"
        if status in (408, 429) or status >= 500:
            raise PassingFaultError(
                f"{answered}.", min(_retry_after_s(response), _MAX_RETRY_AFTER_S)
            )
        if code == "TooBig" or status in (413, 414):
            raise _TooBigError(f"{answered}, even for one pair. Raise its --max-table-size.")
        if code == "NoSegment":
            raise _NoSegmentError(f"{answered}, but takes each of the places alone.")
        if status != 200 or code not in ("Ok", ""):
            raise ReplikitError(
                f"{answered}, which asking again will not change. Check osrm_url, and that the "
                "server offers the table service with distances."
            )

    def _parse(self, reply: Any, sources: int, destinations: int) -> DistanceTable:
        try:
            tables = [np.array(reply[f"{measure}s"], dtype=float) for measure in self._measures]
            source_snap_m, destination_snap_m = (
                np.array([float(waypoint["distance"]) for waypoint in reply[side]])
                for side in ("sources", "destinations")
            )
            shapes = [(len(source_snap_m), len(destination_snap_m)), *(t.shape for t in tables)]
        except (KeyError, TypeError, ValueError):
            shapes = [(0, 0)]
        if any(shape != (sources, destinations) for shape in shapes):
            raise PassingFaultError(
                f"{self._server} sent a reply that is not a whole table of distances. "
                "If this goes on, check that osrm_url names an OSRM server."
            )
        # OSRM can come out a few decimetres below zero for two points at one place.
        distance_m, *duration_s = np.maximum(tables, 0)
        return DistanceTable(distance_m, source_snap_m, destination_snap_m, *duration_s)


def _retry_after_s(response: httpx.Response) -> float:
    """The header gives either seconds or a date."""
    text = response.headers.get("Retry-After", "").strip()
    if re.fullmatch(r"\d{1,9}(\.\d+)?", text):
        return float(text)
    try:
        moment = parsedate_to_datetime(text)
    except ValueError:
        return 0.0
    moment = moment.replace(tzinfo=moment.tzinfo or UTC)
    return max((moment - datetime.now(UTC)).total_seconds(), 0.0)
