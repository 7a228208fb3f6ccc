"""How road distances are measured, in any flow, and the settings of the `distances` flow."""

from enum import StrEnum
from typing import Annotated, Literal, Self
from urllib.parse import urlsplit

from pydantic import Field, field_validator, model_validator

from ...core.errors import suggestion
from ...core.settings import FlowSettings, Settings, assumed


class Engine(StrEnum):
    GRAPH = "graph"
    OSRM = "osrm"


class Profile(StrEnum):
    CAR = "car"
    FOOT = "foot"


class Cost(StrEnum):
    DISTANCE = "distance"
    TIME = "time"


# Those of OSRM's car profile.
CAR_SPEEDS_KMH = {
    "motorway": 90,
    "trunk": 85,
    "primary": 65,
    "secondary": 55,
    "tertiary": 40,
    "motorway_link": 45,
    "trunk_link": 40,
    "primary_link": 30,
    "secondary_link": 25,
    "tertiary_link": 20,
    "unclassified": 25,
    "residential": 25,
    "service": 15,
    "living_street": 10,
    "winter_road": 20,
    "ice_road": 15,
    "other": 10,
    "ferry": 5,
}
SLOWEST_KMH = 0.1
_Speed = Annotated[float, Field(ge=SLOWEST_KMH)]
_ORIGINS_PER_CHUNK = {Engine.GRAPH: 250_000, Engine.OSRM: 1_000}


class TravelSettings(Settings):
    """How fast the roads are, where the cost is time and the engine is graph."""

    speeds_kmh: dict[str, _Speed] = {}
    """By car on OpenStreetMap: speeds by class of highway, or for `other` or `ferry`."""

    use_speed_limits: bool = True
    """By car on OpenStreetMap: whether 0.8 of a road's limit replaces the speed of its class."""

    driving_side: Literal["right", "left"] = "right"
    """By car on OpenStreetMap: the side that traffic keeps to. Turning across it takes longer."""

    speed_kmh: _Speed | None = None
    """On a layer of lines or on foot: one speed for all roads. On foot it is 5 by default."""

    speed_column: str | None = None
    """On a layer of lines: the column of speeds, in km/h. speed_kmh fills its blanks."""

    @property
    def walking_kmh(self) -> float:
        return self.speed_kmh or 5.0

    @field_validator("speeds_kmh")
    @classmethod
    def _are_classes(cls, speeds: dict[str, float]) -> dict[str, float]:
        for kind in speeds.keys() - CAR_SPEEDS_KMH:
            raise ValueError(f"'{kind}' is no class of road. {suggestion(kind, CAR_SPEEDS_KMH)}")
        return speeds


class RoadSettings(TravelSettings):
    cost: Cost = assumed(Cost.DISTANCE)
    """distance: the shortest route. time: the quickest, with its duration and its length."""

    engine: Engine = assumed(Engine.GRAPH, alternatives=[])  # a sweep contacts no server unasked
    """graph: search a map file, with no server. osrm: ask the server at osrm_url."""

    profile: Profile = assumed(Profile.CAR)
    """car or foot: which ways of an OpenStreetMap file are open, and in which direction."""

    max_snap_m: float = assumed(1000.0, alternatives=[250.0, 5000.0], gt=0)
    """A point farther than this from a usable road, in metres, is off the network."""

    snap_to_private_drives: bool = assumed(True)
    """Engine graph: whether a point may snap to a private service road. In OSRM none does."""

    max_off_network_share: float = Field(default=0.5, ge=0, le=1)
    """Stop if a larger share of the origins is off the network. 1 never stops."""

    chunk_size: int | None = Field(default=None, ge=1)
    """Origins per chunk; it changes no answer. By default 250,000 (graph) or 1,000 (osrm)."""

    osrm_url: str | None = None
    """The address of your OSRM server, with its port. There is no default."""

    candidates: int = assumed(10, ge=1)
    """Engine osrm: how many facilities, the nearest in a straight line, are tried per origin."""

    osrm_table_places: int = Field(default=100, ge=2)
    """Engine osrm: the most places in one request. Requests that are refused as big are split."""

    osrm_timeout_s: float = Field(default=60.0, gt=0)
    """Engine osrm: the seconds that one request may take."""

    osrm_requests: int = Field(default=4, ge=1)
    """Engine osrm: the most requests in flight at once."""

    @property
    def origins_per_chunk(self) -> int:
        return self.chunk_size or _ORIGINS_PER_CHUNK[self.engine]

    @property
    def travel(self) -> TravelSettings | None:
        """None where the cost is distance."""
        own = self.model_dump(include=set(TravelSettings.model_fields))
        return TravelSettings(**own) if self.cost is Cost.TIME else None

    @property
    def changed_speeds(self) -> list[str]:
        return [*self.model_dump(include=set(TravelSettings.model_fields), exclude_defaults=True)]

    @model_validator(mode="after")
    def _server_has_its_speeds(self) -> Self:
        if self.engine is Engine.OSRM and (given := ", ".join(self.changed_speeds)):
            raise ValueError(f"engine osrm has its server's speeds: leave out {given}")
        return self

    @field_validator("osrm_url")
    @classmethod
    def _is_web_address(cls, url: str | None) -> str | None:
        if url is None:
            return None
        try:
            parts = urlsplit(url.strip())
            valid = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
        except ValueError:
            valid = False
        if not valid:
            raise ValueError("give the server's address as http://HOST:PORT or https://HOST")
        return url.strip().rstrip("/")

    @model_validator(mode="after")
    def _engine_has_its_server(self) -> Self:
        if self.engine is Engine.OSRM and self.osrm_url is None:
            raise ValueError("engine osrm needs osrm_url, the address of your server")
        if self.osrm_url is not None and "engine" not in self.model_fields_set:
            raise ValueError("osrm_url is given, but no engine: set engine to osrm to use it")
        return self


class PointColumnSettings(Settings):
    """Names in a file of points, where the usual ones (id, lon, longitude, …) are not used."""

    id_column: str | None = None
    """The column that names each point. Without one, points are numbered from 1."""

    lon_column: str | None = None
    """The column of longitudes, or of eastings."""

    lat_column: str | None = None
    """The column of latitudes, or of northings."""

    crs: str | None = None
    """The system of the coordinates, such as EPSG:32614, if they are not WGS84 degrees."""


class DistancesSettings(RoadSettings, FlowSettings):
    origins: PointColumnSettings = PointColumnSettings()
    """The columns of the origins' file."""

    facilities: PointColumnSettings = PointColumnSettings()
    """The columns of the facilities' file."""

    roads_layer: str | None = None
    """Which layer holds the roads, in a file that has several, such as a GeoPackage."""

    nearest: int | None = Field(default=None, ge=1)
    """Also list so many nearest facilities of each origin, in nearest.csv."""

    within: float | None = Field(default=None, ge=0)
    """Also count each origin's facilities within so many metres, or seconds if the cost is time."""

    matrix: bool = False
    """Also route every origin to every facility, in matrix.parquet."""

    credit: str = ""
    """Where the map and the points come from. It heads the report."""

    @model_validator(mode="after")
    def _server_replaces_the_map(self) -> Self:
        if self.engine is Engine.OSRM and "roads" in self.inputs:
            raise ValueError("engine osrm uses its server's map: leave out --roads (inputs.roads)")
        return self
