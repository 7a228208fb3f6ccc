"""Where the inputs come from. Nearly all need a registration, a purchase or a request."""

from ...core.inputs import Source

PERSONS = Source(
    "Census and survey microdata",
    origin="IPUMS International (Brazil, Canada, Mexico, Panama, Venezuela), IPUMS USA, and the "
    "national household surveys of eleven more countries.",
    access="Register at international.ipums.org or usa.ipums.org, and download a rectangular "
    "extract with its DDI codebook, or save it for Stata. Ask the national statistical "
    "offices for their surveys.",
    terms="Each provider's own. IPUMS asks for a citation and restricts redistribution.",
    public=False,
    confidential=True,
)
CODEBOOKS = Source(
    "IPUMS codebooks",
    origin="IPUMS, University of Minnesota.",
    access="Save the DDI link beside each extract on the download page.",
)
BOUNDARIES = Source(
    "Municipal boundaries",
    origin="CIAT for most of Latin America; ESRI for Mexico; the transport ministry for Peru; "
    "the 5% PUMAs for the United States; census divisions for Canada.",
    access="From those publishers. Any map will do whose codes a crosswalk leads to the survey's.",
    terms="Each publisher's own.",
    public=False,
)
CROSSWALKS = Source(
    "Crosswalks from map codes to survey codes",
    origin="The authors' replication package.",
    access="From openICPSR, project 114164.",
)
POPULATION = Source(
    "Population grids",
    origin="Global Rural-Urban Mapping Project (GRUMP), counts for 2000.",
    access="From NASA's Socioeconomic Data and Applications Center, after registration.",
)
ELEVATION = Source(
    "Elevation grids", origin="SRTM30, at 30 arc-seconds.", access="From NASA or the USGS."
)
CLIMATE = Source(
    "Climate grids",
    origin="WorldClim: monthly maximum and minimum temperature and precipitation.",
    access="From worldclim.org.",
)
ROADS = Source(
    "Roads",
    origin="CIAT's Latin America and Caribbean database; the transport ministry for Peru; "
    "the National Atlas for the United States.",
    access="From those publishers.",
    terms="Each publisher's own.",
    public=False,
)
POSTED_TABLES = Source(
    "Tables by unit",
    origin="The authors' replication package: population, roads, terrain and climate.",
    access="From openICPSR, project 114164. Keep the files' names, shown here for Brazil.",
)
PRICE_LEVELS = Source("Price levels by unit", origin="Supplied by the user")
