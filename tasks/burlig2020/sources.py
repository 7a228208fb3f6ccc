"""Where the data on travel bans and COVID-19 come from."""

from ...core.downloads import read_downloads
from ...core.inputs import Source
from .lookups import DATA

CITATION = (
    "Burlig, Fiona, Anant Sudarshan and Garrison Schlauch. 2021. "
    '"The Impact of Domestic Travel Bans on COVID-19 is Nonlinear in Their Duration." '
    "NBER Working Paper 28699. First circulated in 2020 as "
    '"Quantifying the Effect of Domestic Travel Bans on COVID-19 Infections."'
)
_ARCHIVE = (
    "The authors' data archive: see https://github.com/fburlig/BSS_COVID_migration, which holds "
    "that of 2020 only at commit 7443148."
)
_BY_FETCH = "`replikit fetch burlig2020 DIR` downloads it."
_COVID19INDIA = "COVID-19 India Org Data Operations Group. 2020. covid19india.org."
_COPY_TERMS = "CC BY-SA 4.0 at covid19india.org; the copy that is downloaded states none."

CASE_REPORTS = Source(
    "covid19india.org case reports",
    origin="Daily cases, deaths and tests by district, which volunteers took from bulletins.",
    access=f"{_BY_FETCH} Or data-all.json from https://data.covid19india.org.",
    terms=_COPY_TERMS,
    citation=_COVID19INDIA,
)
BOUNDARIES = Source(
    "India's district boundaries",
    origin="District polygons of about 2019, with dtname and stname.",
    access=_ARCHIVE,
)
SIMPLE_BOUNDARIES = Source(
    "covid19india.org district map",
    origin="Simplified polygons from covid19india.org's website, not the authors' boundaries.",
    access=_BY_FETCH,
    terms="MIT licence.",
    citation=_COVID19INDIA,
    alternative=True,
)
CENSUS = Source(
    "Census of India 2011",
    origin="Migration tables D-1, D-2 and D-11.",
    access="https://censusindia.gov.in, under Census Tables, D-series.",
    terms="Official statistics.",
    citation="Registrar General and Census Commissioner, India. Census of India 2011.",
)
CENSUS_ABSTRACT = Source(
    "2011 census abstract",
    origin="Each district's total and urban population, from the Primary Census Abstract.",
    access=_BY_FETCH,
    terms="Official statistics. The copy that is downloaded is under the MIT licence.",
    citation=CENSUS.citation,
)
CENSUS_TOTALS = Source(
    "migrant counts",
    origin=(
        "Mumbai's migrants of under five years' stay by state, transcribed by a model from table "
        "D-2 of the 2011 census. Maharashtra's count is inferred from the paper's for Phase 2."
    ),
    terms="Official statistics.",
    citation=CENSUS.citation,
)
STAND_IN_COUNTS = Source(
    "migrant counts",
    origin="A table of Mumbai's recent migrants by state, in place of the census's table D-2.",
    alternative=True,
)
STAND_IN_POPULATIONS = Source(
    "district populations",
    origin="covid19india.org's district populations, mostly of 2011, in place of WorldPop.",
    access=_BY_FETCH,
    terms=_COPY_TERMS,
    citation=_COVID19INDIA,
    alternative=True,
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
    origin="Regional series other than the paper's, in the layout of COVID-19 Open Data.",
    terms="Those of each series.",
    alternative=True,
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
CODEBOOKS = Source(
    "IPUMS codebooks",
    origin="The layout of a fixed-width extract, which comes with it.",
    access=IPUMS.access,
    alternative=True,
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

_DOWNLOADED = {
    "pca-full.csv": CENSUS_ABSTRACT,
    "india.json": SIMPLE_BOUNDARIES,
    "districts_meta.csv": STAND_IN_POPULATIONS,
}
DOWNLOADS = read_downloads(
    DATA / "downloads.csv", lambda path: _DOWNLOADED.get(path.rpartition("/")[2], CASE_REPORTS)
)
