"""The `distances` command."""

from typing import Annotated

from typer import Option

from ..core.errors import InputError
from .options import (
    Assignments,
    Config,
    Data,
    DryRun,
    Force,
    Out,
    Scheduler,
    Strict,
    Workers,
    settings_from,
)
from .running import build_request, carry_out

_LAYER = "a table with lon and lat, or a layer of points or polygons"


def distances(
    roads: Annotated[
        str | None, Option(metavar="FILE", help="An OpenStreetMap file, or any line layer.")
    ] = None,
    origins: Annotated[str | None, Option(metavar="FILE", help=f"From where: {_LAYER}.")] = None,
    facilities: Annotated[str | None, Option(metavar="FILE", help=f"To where: {_LAYER}.")] = None,
    out: Out = None,
    engine: Annotated[
        str | None, Option(metavar="graph|osrm", help="How to route. [default: graph]")
    ] = None,
    osrm_url: Annotated[str | None, Option(metavar="URL", help="Your OSRM server.")] = None,
    profile: Annotated[
        str | None, Option(metavar="car|foot", help="Who travels. [default: car]")
    ] = None,
    chunk_size: Annotated[int | None, Option(metavar="N", help="Origins per chunk.")] = None,
    data: Data = None,
    config: Config = None,
    assignments: Assignments = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    force: Force = None,
    dry_run: DryRun = False,
    strict: Strict = False,
    pairs: Annotated[
        str | None, Option(metavar="FILE", help="Also route these: a table of id and facility_id.")
    ] = None,
) -> None:
    """Find each origin's nearest facility by road.

    With --set: cost=time for the quickest routes, nearest=K, within=X, matrix=true.

    \b
    Example:
      replikit distances --roads city.osm.pbf --origins homes.csv --facilities atms.csv --out out
    """
    if not (data or config or assignments):
        needed = {"--origins": origins, "--facilities": facilities}
        needed |= {"--osrm-url": osrm_url} if engine == "osrm" else {"--roads": roads or osrm_url}
        if missing := [option for option, value in needed.items() if not value]:
            raise InputError(f"Give {' and '.join(missing)}. See `replikit distances --help`.")
    flags = {
        "inputs.roads": roads,
        "inputs.origins": origins,
        "inputs.facilities": facilities,
        "inputs.pairs": pairs,
        "engine": engine,
        "osrm_url": osrm_url,
        "profile": profile,
        "chunk_size": chunk_size,
    }
    settings = {key: value for key, value in flags.items() if value is not None}
    asked = {"data": data, "out": out, "config": config, "workers": workers, "scheduler": scheduler}
    request = build_request("distances", settings | settings_from(assignments), force, asked)
    carry_out(request, dry_run, strict)
