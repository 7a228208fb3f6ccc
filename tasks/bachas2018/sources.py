"""Where the inputs of Bachas et al. (2018) come from."""

from ...core.inputs import Source

_PACKAGE = "the authors' replication package, openICPSR 114434"
PAPER = (
    "Bachas, P., P. Gertler, S. Higgins and E. Seira (2018). Digital Financial Services Go a Long "
    "Way: Transaction Costs and Financial Inclusion. AEA Papers and Proceedings 108: 444-448. "
    "doi:10.1257/pandp.20181013"
)

BANK = Source(
    "Bansefi account records",
    origin="Bansefi, Mexico's state savings bank: the accounts of Oportunidades beneficiaries",
    access="Not in the replication package. Its README names a contact at Bansefi.",
    terms="Confidential",
    public=False,
    confidential=True,
)
ADDRESSES = Source(
    "Census blocks of beneficiaries",
    origin="Prospera (formerly Oportunidades): the census block of each account's holder",
    access="Not in the replication package. Its README names a contact at Prospera.",
    terms="Confidential",
    public=False,
    confidential=True,
)
SURVEY = Source(
    "Payment Methods Survey",
    origin="Oportunidades' survey of beneficiaries on payment methods, 2012",
    access=f"In data/ of {_PACKAGE}.",
    confidential=True,
)
BLOCK_MAPS = Source(
    "Census block maps",
    origin="INEGI, block polygons of the 2010 census (SCINCE 2010), a shapefile per state",
    access="The authors use Diego Valle's compilation, from "
    "https://blog.diegovalle.net/2013/06/shapefiles-of-mexico-agebs-manzanas-etc.html. "
    "Put its folder scince_2010 in data/shapefiles/.",
    terms="INEGI's terms of free use, with credit",
    citation="INEGI (2010). Sistema para la Consulta de Información Censal (SCINCE) 2010.",
)
CITY_MAPS = Source(
    "City map",
    origin="INEGI, urban cartography of locality 170070001: its outline and its roads",
    access=f"In data/shapefiles/ of {_PACKAGE}.",
    terms="INEGI's terms of free use, with credit",
    citation="INEGI. Cartografía geoestadística urbana, Cuernavaca, Morelos.",
)
ROADS = Source(
    "Road map",
    origin="OpenStreetMap's roads of Mexico. Any layer of lines can take their place",
    access="Download mexico-latest.osm.pbf from https://download.geofabrik.de, into "
    "data/shapefiles/Roads/build/.",
    terms="Open Database License, for OpenStreetMap",
)
ATMS = Source(
    "ATM locations",
    origin="The authors' list of the ATMs of all banks in Mexico",
    access=f"In data/ of {_PACKAGE}, and at doi:10.7910/DVN/U27JIM.",
    citation="Geocoordinates of ATMs in Mexico. Harvard Dataverse, doi:10.7910/DVN/U27JIM.",
)
BRANCHES = Source(
    "Bansefi branch locations",
    origin="The authors' list of Bansefi's branches",
    access=f"In data/ of {_PACKAGE}, and at doi:10.7910/DVN/DT81PP.",
    citation="Geocoordinates of Bansefi branches. Harvard Dataverse, doi:10.7910/DVN/DT81PP.",
)
PUBLISHED_CURVES = Source(
    "Published curves",
    origin="Figures 4 to 6 of the authors' manuscript of March 2018, measured from the drawings",
    citation=PAPER,
)
