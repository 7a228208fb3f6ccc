"""Where the inputs of road distances come from."""

from ...core.inputs import Source

ROADS = Source(
    "Road map",
    origin="Provided by the user.",
    access="An OpenStreetMap extract (.osm.pbf or .osm) that covers all the points, such as those "
    "at https://download.geofabrik.de, or any layer of lines.",
    terms="OpenStreetMap data are © OpenStreetMap contributors, under the Open Database License.",
)
ORIGINS = Source(
    "Origins",
    origin="Provided by the user.",
    access="A table of id, lon and lat in WGS84 degrees, or a layer of points or polygons.",
)
FACILITIES = Source("Facilities", origin=ORIGINS.origin, access=ORIGINS.access)
PAIRS = Source("Pairs", origin=ORIGINS.origin, access="A table of id and facility_id.")

OPENSTREETMAP = Source(
    "OpenStreetMap roads",
    origin="OpenStreetMap contributors.",
    access="Download an extract from https://download.geofabrik.de. Any layer of lines will do.",
    terms="Open Database License.",
    citation="OpenStreetMap contributors. OpenStreetMap. https://www.openstreetmap.org.",
)
