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

OPENSTREETMAP = Source(
    "OpenStreetMap roads",
    origin="OpenStreetMap contributors.",
    access="Download an extract from https://download.geofabrik.de. Any layer of lines will do.",
    terms="Open Database License.",
    citation="OpenStreetMap contributors. OpenStreetMap. https://www.openstreetmap.org.",
)
INEGI_CUAUTLA = Source(
    "INEGI blocks and streets of Cuautla",
    origin="INEGI's urban geostatistical cartography, as republished in the GitHub repository "
    "digital-guard/preservCutGeo-MX2021, and cut to the town.",
    access="Comes with replikit.",
    terms="INEGI's terms of free use, with attribution.",
    citation="Instituto Nacional de Estadística y Geografía. Cartografía geoestadística urbana.",
)
BANK_POINTS = Source(
    "Bank locations in and around Morelos",
    origin="The locators of BBVA Bancomer and Banamex (2014) and of Banco de México (2016), as "
    "collected in the GitHub repository ivansabik/ubicajeros-api. The list is not complete.",
    access="Comes with replikit.",
    terms="No licence is stated.",
)
