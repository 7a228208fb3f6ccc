import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

from replikit.core.errors import InputError
from replikit.core.notes import collect_notes
from replikit.tasks.burlig2020 import cleaned
from replikit.tasks.burlig2020.countries import cases, kenya, migrants, study
from replikit.tasks.burlig2020.countries.regions import read_region_names
from replikit.tasks.burlig2020.lookups import DATA
from replikit.tasks.burlig2020.synthetic.countries import write_raster

NAMES, ORIGINS = DATA / "country_names.csv", DATA / "ipums_origins.csv"


@pytest.fixture(scope="module")
def reports(shared_data):
    return cases.select_country_reports(shared_data / "burlig2020/nonindia_cases.csv.gz")


def clean(country, reports):
    return cases.clean_country(country, reports, None, None, NAMES, 0.6)


def origins_numbered(country):
    labels = pd.read_csv(ORIGINS).query("country == @country.lower()")
    return pd.DataFrame({"origin": labels["name"].str.lower(), "migrants": labels["code"]})


@pytest.mark.parametrize(
    ("country", "units", "codes"),
    [
        (
            "Indonesia",
            24,
            {
                "banten, jawa west": 360032,
                "east java": 360035,
                "kalimantan east": 360064,
                "west nusa tenggara": 360052,
            },
        ),
        (
            "South Africa",
            50,
            {
                "garden route": 104,
                "xhariep": 416,
                "sekhukhune": 947,
                "west rand": 748,
                "west coast": 101,
            },
        ),
    ],
)
def test_every_real_region_finds_its_own_census_origin(reports, country, units, codes):
    cases = clean(country, reports).cases
    joined = migrants.join_census(country, cases, origins_numbered(country), NAMES, 0.6)
    found = joined.panel.groupby("unit")["migrants"].first()
    assert (len(joined.panel), found.nunique()) == (units * 61, units)
    assert found[list(codes)].to_dict() == codes


def test_merged_philippine_provinces_find_their_census_origin():
    names = read_region_names(NAMES, "Philippines", 0.6)
    units = [
        *sorted(set(names.renames["merge_case_units"].values())),
        "cotabato",
        "zamboanga del norte",
    ]
    joined = migrants.join_census(
        "Philippines", pd.DataFrame({"unit": units}), origins_numbered("Philippines"), NAMES, 0.6
    )
    assert (joined.panel["migrants"] - 608000).tolist() == [
        15,
        23,
        24,
        30,
        32,
        37,
        63,
        67,
        73,
        47,
        72,
    ]


def test_populations_from_the_case_file_are_announced(reports):
    with collect_notes() as notes:
        regions = clean("China", reports)
    assert regions.population_source == "the case file's population column"
    assert any("add the country's boundaries and raster" in text for text in notes.warnings)
    assert clean("China", reports.assign(population=np.nan)).population_source == ""


def test_a_region_that_the_census_lacks_is_refused():
    with pytest.raises(InputError, match="atlantis"):
        migrants.join_census(
            "Kenya", pd.DataFrame({"unit": ["atlantis"]}), origins_numbered("Kenya"), NAMES, 0.6
        )


def test_negative_reports_are_spread_inside_the_window_only(tmp_path):
    days = {"2020-03-08": 50, "2020-03-09": 10, "2020-03-10": 6, "2020-03-12": -4}
    rows = pd.DataFrame(days.items(), columns=["date", "new_confirmed"])
    rows = rows.assign(
        country_name="China", subregion1_name="Hubei", subregion2_name="", aggregation_level=1
    )
    rows.to_csv(tmp_path / "main.csv", index=False)
    daily = clean("China", cases.select_country_reports(tmp_path / "main.csv")).cases
    assert daily["num_cases"].tolist() == [8, 4, *[0] * 59]


@pytest.mark.parametrize(("drop", "expected"), [(True, 50), (False, 150)])
def test_records_without_person_numbers_warn_when_they_collapse(tmp_path, drop, expected):
    (tmp_path / "kenya.csv").write_text("PERWT,GEOLEV1,GEOLEV2,MIGKE\n" + "10,404001,1,311\n" * 3)
    with collect_notes() as notes:
        found = migrants.count_hotspot_migrants(
            "Kenya", tmp_path / "kenya.csv", None, ORIGINS, drop
        )
    assert found.query("migrants > 0").to_numpy().tolist() == [["lamu", expected]]
    assert any("67%" in warning for warning in notes.warnings) == drop


def test_a_fixed_width_extract_with_its_codebook(tmp_path):
    fields = {
        "SERIAL": (1, 1, 0),
        "PERWT": (2, 5, 2),
        "GEOLEV1": (6, 11, 0),
        "GEOLEV2": (12, 12, 0),
        "MIGKE": (13, 15, 0),
    }
    variables = "".join(
        f'<var ID="{name}" name="{name}" dcml="{decimals}"><varFormat type="numeric"/>'
        f'<location StartPos="{first}" EndPos="{last}" width="{last - first + 1}"/></var>'
        for name, (first, last, decimals) in fields.items()
    )
    (tmp_path / "a.xml").write_text(
        f'<codeBook xmlns="ddi:codebook:2_5"><dataDscr>{variables}</dataDscr></codeBook>'
    )
    (tmp_path / "a.dat").write_text("110504040011311\n210504040011311\n210504040011311\n")
    found = migrants.count_hotspot_migrants(
        "Kenya", tmp_path / "a.dat", tmp_path / "a.xml", ORIGINS, True
    )
    assert found.query("migrants > 0").to_numpy().tolist() == [["lamu", 105]]


def test_a_kenyan_district_across_two_counties_is_weighted_by_area(tmp_path):
    def layer(name, column, spans):
        west, east = np.transpose(list(spans.values()))
        shapes = shapely.box(west, 0, east, 1)
        gpd.GeoDataFrame({column: list(spans)}, geometry=shapes, crs=4326).to_file(tmp_path / name)
        return tmp_path / name

    counties = layer("counties.gpkg", "COUNTY", {"Lamu": (30, 32), "Embu": (32, 36)})
    districts = layer("districts.gpkg", "ADMIN_NAME", {"Westlands": (30, 31), "Across": (31, 35)})
    write_raster(tmp_path / "people.tif", np.array([[100, 100, 10, 10, 10, 20]]), 30, 1, 1)
    regions = cases.Regions(
        pd.DataFrame({"unit": ["lamu", "embu"], "date": 0, "num_cases": [20, 25]}),
        pd.DataFrame({"unit": ["lamu", "embu"], "population": [200, 50]}),
        matches=pd.DataFrame(),
        panel=pd.DataFrame(),
        case_source="",
        population_source="",
    )
    found = kenya.interpolate_districts(
        regions, counties, districts, tmp_path / "people.tif", NAMES, 0.6
    )
    assert found["unit"].tolist() == ["across"]
    assert found["num_cases"][0] == pytest.approx(130 * (0.1 * 1 / 4 + 0.5 * 3 / 4))


def test_the_authors_cleaned_countries_with_two_hotspots_pooled(tmp_path):
    regions = pd.DataFrame(
        {
            "subregion1_name": ["national capital region", "central visayas", "central visayas"],
            "subregion2_name": ["", "cebu", "bohol"],
            "region_code": [1, 2, 3],
            "num_cases": [4, 2, 9],
            "population": [7000, 3000, 5],
            "migrants": [0, 0, 8],
        }
    )
    days = pd.DataFrame({"date": pd.date_range("2020-05-01", "2020-06-29")})
    rows = regions.merge(days, how="cross").assign(country_name="philippines")
    rows.to_stata(tmp_path / "a.dta", convert_dates={"date": "td"})
    regions = cleaned.read_cleaned_regions("Philippines", tmp_path / "a.dta", NAMES)
    hotspot = study.measure_hotspot("Philippines", regions)
    assert hotspot["per_1000"].tolist() == [15 * 6 / 10]
    panel = cleaned.read_cleaned_country("Philippines", tmp_path / "a.dta")
    assert panel.groupby("unit")["migrants"].first().tolist() == [0, 0, 8]
