"""Road distance from each origin to the nearest facility, and its wiring for other flows."""

from functools import partial

from .. import Flow, Plan, Ref, Source, each, unkeyed
from ..tasks.roads import chunks, demo, figures, maps, places, shortlist, sources, sweep, tables
from ..tasks.roads.settings import DistancesSettings, Engine, PointColumnSettings, RoadSettings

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
    check = partial(maps.check_map, layer=layer)
    roads = plan.input("roads", *patterns, *_MAP_FILES, source=source, check=check)
    return plan.step(
        maps.build_network,
        roads=roads,
        profile=settings.profile,
        layer=layer,
        snap_to_private_drives=settings.snap_to_private_drives,
    )


def wire_nearest(
    plan: Plan,
    settings: RoadSettings,
    network: Ref | None,
    *,
    origins: Ref,
    facilities: Ref,
    to: str = "",
) -> Ref:
    """Route tables of `id, lon, lat`. `to` ends the steps' names, for a flow that routes twice."""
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
    shared = {"facilities": facilities, "max_snap_m": settings.max_snap_m}
    if settings.engine is Engine.GRAPH:
        swept = plan.step(sweep.sweep_facilities, f"sweep{suffix}", network=network, **shared)
        shared |= {"network": network, "sweep": swept}
        routed = plan.step(sweep.route_on_graph, f"route{suffix}", origins=each(pieces), **shared)
        shortlisted = None
    else:
        asked = plan.step(
            shortlist.route_with_osrm,
            f"route{suffix}",
            origins=each(pieces),
            url=settings.osrm_url,
            profile=settings.profile,
            candidates=settings.candidates,
            table_places=unkeyed(settings.osrm_table_places),
            timeout_s=unkeyed(settings.osrm_timeout_s),
            **shared,
        )
        plan.limit(asked, settings.osrm_requests)
        routed, shortlisted = asked["answers"], asked["shortlisted"]
    return plan.step(
        chunks.append_chunks,
        f"append{suffix}",
        chunks=routed,
        origins=origins,
        engine=settings.engine,
        **limits,
        shortlisted=shortlisted,
    )


def _wire_places(plan: Plan, name: str, columns: PointColumnSettings, source: Source) -> Ref:
    check = partial(places.check_places, columns=columns)
    file = plan.input(name, f"{name}.csv", f"{name}.shp", source=source, check=check)
    return plan.step(places.read_places, f"read_{name}", file=file, columns=columns)


def wire(plan: Plan, settings: DistancesSettings) -> None:
    if settings.credit:
        plan.remark(settings.credit)
    network = wire_network(plan, settings, source=sources.ROADS, layer=settings.roads_layer)
    origins = _wire_places(plan, "origins", settings.origins, sources.ORIGINS)
    facilities = _wire_places(plan, "facilities", settings.facilities, sources.FACILITIES)
    distances = wire_nearest(plan, settings, network, origins=origins, facilities=facilities)

    summary = plan.step(tables.summarise_distances, distances=distances)
    plan.table("summary", summary["summary"], "Distances, in metres", headline=True)
    plan.table("statuses", summary["statuses"], "Origins by status")
    plan.draw(
        "map",
        "Origins by road distance to the nearest facility",
        figures.draw_map,
        distances=distances,
        origins=origins,
        facilities=facilities,
        network=network,
    )
    title = "Distribution of the distances"
    plan.draw("distribution", title, figures.draw_distribution, distances=distances)
    plan.table(
        "distances",
        distances,
        "The nearest facility of each origin",
        caption="The leg from an origin to the road, snap_m, is not part of distance_m.",
    )


flow = Flow(
    "distances",
    "Road distance from your own points to the nearest facility",
    wire,
    DistancesSettings,
    summary="For each origin, the shortest distance by road to any of the facilities, and which "
    "facility that is. Points are moved to the nearest point on a usable road. An origin that is "
    "too far from a road, or from which no road leads to a facility, has no distance.",
    demo=demo.write_demo,
)
