"""Where the data on travel bans and COVID-19 come from."""

from ...core.inputs import Source

CITATION = (
    "Burlig, Fiona, Anant Sudarshan and Garrison Schlauch. 2021. "
    '"The Impact of Domestic Travel Bans on COVID-19 is Nonlinear in Their Duration." '
    "NBER Working Paper 28699. First circulated in 2020 as "
    '"Quantifying the Effect of Domestic Travel Bans on COVID-19 Infections."'
)
_ARCHIVE = "The authors' data archive: see https://github.com/fburlig/BSS_COVID_migration."
_BY_DEMO = "Comes with replikit: `replikit demo burlig2020` writes it."

CASE_REPORTS = Source(
    "covid19india.org case reports",
    origin="Daily cases, deaths and tests by district, which volunteers took from bulletins.",
    access=f"{_ARCHIVE} Or data-all.json from https://data.covid19india.org.",
    terms="CC BY-SA 4.0.",
    citation="COVID-19 India Org Data Operations Group. 2020. covid19india.org.",
)
BOUNDARIES = Source(
    "India's district boundaries",
    origin="District polygons of about 2019, with dtname and stname.",
    access=_ARCHIVE,
)
SIMPLE_BOUNDARIES = Source(
    "covid19india.org district map",
    origin="Simplified polygons from covid19india.org's website, not the authors' boundaries.",
    access=_BY_DEMO,
    terms="MIT licence.",
)
CENSUS = Source(
    "Census of India 2011",
    origin="Migration tables D-1, D-2 and D-11, and the Primary Census Abstract.",
    access="https://censusindia.gov.in, under Census Tables, D-series.",
    terms="Official statistics.",
    citation="Registrar General and Census Commissioner, India. Census of India 2011.",
)
STAND_IN_COUNTS = Source(
    "migrant counts",
    origin=(
        "Mumbai's 923,710 recent migrants of the 2011 census. Maharashtra's part follows from the "
        "paper's Phase 2 count; the rest is shared among states by migrants of all durations."
    ),
    access=_BY_DEMO,
    terms="Derived from official statistics.",
)
STAND_IN_POPULATIONS = Source(
    "district populations",
    origin="covid19india.org's district populations, mostly of 2011, in place of WorldPop.",
    access=_BY_DEMO,
    terms="CC BY-SA 4.0.",
)
WORLDPOP = Source(
    "WorldPop population rasters",
    origin="People in each 100 m cell in 2020, constrained to settlements.",
    access="https://hub.worldpop.org, under Population Counts, constrained individual countries.",
    terms="CC BY 4.0.",
    citation="WorldPop. 2020. Constrained population counts. University of Southampton.",
)
OPEN_DATA = Source(
    "COVID-19 Open Data",
    origin="Daily cases by region in Indonesia, South Africa, China, the Philippines and Kenya.",
    access=f"{_ARCHIVE} Or https://github.com/GoogleCloudPlatform/covid-19-open-data.",
    terms="CC BY 4.0, and the terms of each country's source.",
    citation="Wahltinez, Oscar, and others. 2020. COVID-19 Open-Data.",
)
STAND_IN_COUNTRY_CASES = Source(
    "other countries' cases",
    origin=(
        "Public series for Indonesia, South Africa, China and Kenya. Only Indonesia's is the one "
        "that the paper used."
    ),
    access=_BY_DEMO,
    terms="MIT, Apache-2.0 and CC BY 4.0, by country.",
)
REGIONS = Source(
    "other countries' boundaries",
    origin="OCHA's administrative boundaries, and IPUMS's districts of Kenya in 2009.",
    access="https://data.humdata.org and https://international.ipums.org/international/gis.shtml.",
)
IPUMS = Source(
    "IPUMS census records",
    origin="Samples of Indonesia and the Philippines (2010), South Africa (2011), Kenya (2009).",
    access="Register at https://international.ipums.org and request an extract.",
    terms="IPUMS International's licence forbids passing the records on.",
    citation="Minnesota Population Center. Integrated Public Use Microdata Series, International.",
    public=False,
    confidential=True,
)
REMITTANCES = Source(
    "remittance records",
    origin="A money transfer firm's records of senders, receiving branches and amounts.",
    access="Never public. Ask the authors.",
    terms="Confidential.",
    public=False,
    confidential=True,
)
BANKS = Source(
    "bank branch tables",
    origin="Banks' lists of branch numbers, IFSC codes and postal codes.",
    access=_ARCHIVE,
)
POSTAL_AREAS = Source("postal areas", origin="Polygons of India's postal codes.", access=_ARCHIVE)
VILLAGES = Source(
    "village boundaries",
    origin="India Village-Level Geospatial Socio-Economic Data Set, 1991 and 2001.",
    access="NASA's Socioeconomic Data and Applications Center, with a free account.",
)
PRICES = Source(
    "exchange rates and prices",
    origin="Rupees per dollar (FRED series DEXINUS), and US consumer prices (BLS).",
    access="https://fred.stlouisfed.org/series/DEXINUS and https://www.bls.gov/cpi.",
)
CLEANED = Source(
    "the authors' cleaned files",
    origin="The panels that the authors' own cleaning made, as Stata files.",
    access=_ARCHIVE,
)
CONTACTS = Source(
    "India's contact matrix and ages",
    origin="Contacts in all settings, and the UN's World Population Prospects 2019.",
    citation=(
        'Prem, Kiesha, Alex R. Cook and Mark Jit. 2017. "Projecting social contact matrices in '
        '152 countries using contact surveys and demographic data." PLOS Comput Biol 13(9).'
    ),
)
