"""Road distance or travel time to the facilities, and its wiring for other flows."""

from functools import partial
from typing import Any

from .. import Flow, Plan, Ref, Source, each, unkeyed
from ..core.refs import Result
from ..tasks.roads import chunks, demo, figures, maps, places, shortlist, sources, sweep, tables
from ..tasks.roads.questions import pairs, with_osrm
from ..tasks.roads.questions.tables import stack_chunks
from ..tasks.roads.settings import (
    Cost,
    DistancesSettings,
    Engine,
    PointColumnSettings,
    RoadSettings,
)

_MAP_FILES = ("roads.osm.pbf", "roads.osm", "roads.osm.bz2", "roads.shp", "*.osm.pbf")


def wire_network(
    plan: Plan,
    settings: RoadSettings,
    *patterns: str,
    source: Source = sources.OPENSTREETMAP,
    layer: str | None = None,
) -> Ref | None:
    """Declare the input `roads` and build its network. Engine `osrm` needs neither."""
    if settings.engine is Engine.OSRM:
        plan.remark(
            "Road distances come from an OSRM server, and follow its profile: with the stock car "
            "profile, they are lengths of the fastest route and not of the shortest. Each origin "
            f"was routed to its {settings.candidates} nearest facilities in a straight line."
        )
        return None
    reading: dict[str, Any] = {"layer": layer, "profile": settings.profile}
    if settings.cost is Cost.TIME:
        reading["travel"] = settings.travel
    elif unused := ", ".join(settings.changed_speeds):
        plan.remark(f"The cost is distance, so these settings change nothing: {unused}.")
    check = partial(maps.check_map, **reading)
    return plan.step(
        maps.build_timed_network if settings.cost is Cost.TIME else maps.build_network,
        "build_network",
        roads=plan.input("roads", *patterns, *_MAP_FILES, source=source, check=check),
        snap_to_private_drives=settings.snap_to_private_drives,
        **reading,
    )


def wire_nearest(
    plan: Plan,
    settings: RoadSettings,
    network: Ref | None,
    *,
    origins: Ref,
    facilities: Ref,
    to: str = "",
) -> Result:
    """Route tables of `id, lon, lat`. `to` ends the steps' names, for a flow that routes twice.

    Where the cost is time, the result also has `duration_s`. Origins that are given `as_path()`
    are never held whole.
    """
    suffix = f"_{to}" if to else ""
    limits = settings.model_dump(include={"max_snap_m", "max_off_network_share"})
    pieces = plan.step(
        chunks.split_origins,
        f"split_origins{suffix}",
        origins=origins,
        network=network,
        chunk_size=settings.origins_per_chunk,
        **limits,
    )
    shared: dict[str, Any] = {"facilities": facilities, "max_snap_m": settings.max_snap_m}
    name, shortlisted = f"route{suffix}", None
    if network is not None and settings.cost is Cost.TIME:
        from ..tasks.roads.search import quickest  # numba is slow to import

        shared |= {"network": network, "graph": network["timed"]}
        placed = plan.step(
            quickest.place_facilities, f"place_facilities{suffix}", **shared, report=True
        )
        labels = plan.step(
            quickest.label_nearest, f"sweep{suffix}", graph=shared["graph"], placed=placed, k=1
        )
        shared |= {"placed": placed, "labels": labels}
        routed = plan.step(quickest.route_by_time, name, origins=each(pieces), **shared)
    elif network is not None:
        swept = plan.step(sweep.sweep_facilities, f"sweep{suffix}", network=network, **shared)
        shared |= {"network": network, "sweep": swept}
        routed = plan.step(sweep.route_on_graph, name, origins=each(pieces), **shared)
    else:
        shared |= _server(settings) | {"candidates": settings.candidates}
        asked = plan.step(shortlist.route_with_osrm, name, origins=each(pieces), **shared)
        plan.limit(asked, settings.osrm_requests)
        routed, shortlisted = asked["answers"], asked["shortlisted"]
    is_stored = isinstance(origins, Result) and origins.wants_path
    return plan.step(
        chunks.append_chunks,
        f"append{suffix}",
        chunks=routed.as_path() if is_stored else routed,
        origins=origins,
        engine=settings.engine,
        **limits,
        shortlisted=shortlisted,
    )


def _server(settings: RoadSettings) -> dict[str, Any]:
    return {
        "url": settings.osrm_url,
        "profile": settings.profile,
        "cost": settings.cost,
        "table_places": unkeyed(settings.osrm_table_places),
        "timeout_s": unkeyed(settings.osrm_timeout_s),
    }


def _wire_questions(
    plan: Plan, settings: DistancesSettings, network: Ref | None, origins: Ref, facilities: Ref
) -> None:
    """The k nearest, the count within reach, given pairs and the matrix: those that are asked."""
    has_pairs, size = "pairs" in settings.inputs, settings.origins_per_chunk
    if not (settings.nearest or settings.within is not None or has_pairs or settings.matrix):
        return
    shared: dict[str, Any] = {"facilities": facilities, "max_snap_m": settings.max_snap_m}
    engine: Any = with_osrm
    if network is None:
        shared |= _server(settings)
    else:
        from ..tasks.roads.questions import on_graph  # numba is slow to import
        from ..tasks.roads.search import links, quickest

        engine, timed = on_graph, settings.cost is Cost.TIME
        graph = network["timed"] if timed else plan.step(links.link_roads, network=network)
        shared |= {"network": network, "graph": graph}
        shared["placed"] = (
            Result(plan.steps["place_facilities"])
            if timed
            else plan.step(quickest.place_facilities, **shared, report=False)
        )

    def ask(function: Any, pieces: Result, **own: Any) -> Result:
        asked = plan.step(function, origins=each(pieces), **shared, **own)
        if network is None:
            plan.limit(asked, settings.osrm_requests)
        return asked

    def hierarchy(question: str, pieces: Result) -> dict[str, Ref]:
        if network is None:
            return {}
        trial = {name: value for name, value in shared.items() if name != "facilities"}
        needed = plan.step(
            engine.needs_hierarchy, f"try_{question}", chunks=pieces.as_path(), **trial
        )
        built = plan.step(
            engine.contract_graph, f"contract_for_{question}", graph=graph, needed=needed
        )
        return {"hierarchy": built}

    def table(name: str, title: str, asked: Result) -> None:
        plan.table(name, plan.step(stack_chunks, f"append_{name}", chunks=asked.as_path()), title)

    pieces = Result(plan.steps["split_origins"])
    if k := settings.nearest:
        own: dict[str, Any] = {"candidates": settings.candidates}
        if network is not None:
            known = {"graph": graph, "placed": shared["placed"]}
            own = {"labels": plan.step(quickest.label_nearest, "sweep_nearest", **known, k=k)}
        title = f"The {k:,} nearest facilities of each origin"
        table("nearest", title, ask(engine.list_nearest, pieces, k=k, **own))
    if settings.within is not None:
        unit = "seconds" if settings.cost is Cost.TIME else "metres"
        title = f"Facilities within {settings.within:,g} {unit} of each origin"
        table("within", title, ask(engine.count_within, pieces, within=settings.within))
    if has_pairs:
        file = plan.input("pairs", "pairs.csv", source=sources.PAIRS, check=pairs.check_pairs)
        pieces = plan.step(
            pairs.read_pairs, file=file, origins=origins, facilities=facilities, chunk_size=size
        )
        table(
            "pairs",
            "The given pairs",
            ask(engine.route_pairs, pieces, **hierarchy("pairs", pieces)),
        )
    if settings.matrix:
        pieces = plan.step(
            pairs.split_matrix, origins=origins, facilities=facilities, chunk_size=size
        )
        asked = ask(engine.route_matrix, pieces, **hierarchy("matrix", pieces))
        plan.parquet("matrix", asked, "From every origin to every facility")


def _wire_places(plan: Plan, name: str, columns: PointColumnSettings, source: Source) -> Result:
    check = partial(places.check_places, columns=columns)
    file = plan.input(name, f"{name}.csv", f"{name}.shp", source=source, check=check)
    return plan.step(places.read_places, f"read_{name}", file=file, columns=columns)


def wire(plan: Plan, settings: DistancesSettings) -> None:
    if settings.credit:
        plan.remark(settings.credit)
    network = wire_network(plan, settings, source=sources.ROADS, layer=settings.roads_layer)
    origins = _wire_places(plan, "origins", settings.origins, sources.ORIGINS).as_path()
    facilities = _wire_places(plan, "facilities", settings.facilities, sources.FACILITIES)
    routed = wire_nearest(plan, settings, network, origins=origins, facilities=facilities)
    distances = routed.as_path()

    summary = plan.step(tables.summarise_distances, distances=distances)
    plan.table("summary", summary["summary"], "Distances, in metres", headline=True)
    plan.table("statuses", summary["statuses"], "Origins by status")
    shown: dict[str, Any] = {
        "distances": distances,
        "origins": origins,
        "facilities": facilities,
        "network": network,
    }
    title = "Origins by road distance to the nearest facility"
    if settings.cost is Cost.TIME:
        title = "Origins by travel time to the quickest facility"
        plan.draw(
            "travel_time", title, figures.draw_map, "draw_times", **shown, column="duration_s"
        )
        title = "The share of origins within each travel time"
        plan.draw("time_shares", title, figures.draw_shares, distances=distances)
        shares = plan.step(tables.share_within_times, distances=distances)
        caption = "Shares are of the origins on the network, whether or not they reach a facility."
        plan.table("time_shares", shares, title, caption=caption, headline=True)
        title = "Origins by the length of the quickest route to a facility"
    plan.draw("map", title, figures.draw_map, **shown)
    title = "Distribution of the distances"
    plan.draw("distribution", title, figures.draw_distribution, distances=distances)
    plan.table(
        "distances",
        routed,
        "The nearest facility of each origin",
        caption="The leg from an origin to the road, snap_m, is not part of distance_m.",
    )
    _wire_questions(plan, settings, network, origins, facilities)


flow = Flow(
    "distances",
    "Road distance or travel time from your own points to facilities",
    wire,
    DistancesSettings,
    summary="For each origin, the shortest route by road to any of the facilities, or the quickest "
    "if the cost is time, and which facility that is. "
    "Points are moved to the nearest point on a usable road. An origin that is "
    "too far from a road, or from which no road leads to a facility, has no distance.",
    demo=demo.write_demo,
    demo_shows="The distance by car from each building in central Helsinki to its nearest cash "
    "machine, on real OpenStreetMap data. Add --set cost=time for travel times.",
)
