"""Kenya reports cases by county, but its census counts migrants by the districts of 2009.

A district gets its population times the area-weighted mean of its counties' cases per head, so
national totals are kept only roughly. The authors measured the areas on a fine grid; here they are
the polygons' exact intersections.
"""

from pathlib import Path

import pandas as pd

from ....core.errors import InputError
from ....core.notes import count_rows
from ....core.step import step
from ...readers.geo.layers import check_layer, read_layer
from ...readers.tables.read import Column
from ..boundaries import people_in
from ..names import linked, list_names
from .cases import Regions, read_regions
from .regions import KENYA, read_region_names

_DISTRICT_NAME = (Column("ADMIN_NAME"),)
_LEFT_OUT = r"^(?:nairobi|westlands|mombasa|kilindini|water ?bodies)"
_EQUAL_AREA = "EPSG:6933"


def check_districts(file: Path) -> None:
    check_layer(file, _DISTRICT_NAME, shape="polygon")


@step
def interpolate_districts(
    regions: Regions,
    counties: Path,
    districts: Path,
    raster: Path,
    region_names: Path,
    similarity: float,
) -> pd.DataFrame:
    """Carry Kenya's cases over from its counties to the census districts outside the hotspots."""
    names = read_region_names(region_names, KENYA.name, similarity)
    people = regions.populations.set_index("unit")["population"]
    county_shapes = read_regions(counties, names)
    matches = linked(names.match(people.index, county_shapes["unit"], "counties"))
    if unknown := set(people.index) - (set(people.index[people > 0]) & set(matches["unit"])):
        raise InputError(
            f"Kenya's boundaries give no polygon or no people for {list_names(unknown)}. Use files "
            "of all 47 counties, spelt as in the case file."
        )
    county_shapes["county"] = county_shapes.pop("unit").map(
        matches.set_index("source_name")["unit"]
    )

    layer = read_layer(districts, _DISTRICT_NAME, shape="polygon").dropna()
    layer["unit"] = names.rename(layer["ADMIN_NAME"].str.lower(), "district_boundaries_to_census")
    homes = layer[~layer["unit"].str.contains(_LEFT_OUT)]
    count_rows("Kenya: is neither a hotspot nor water", len(layer), len(homes), "districts")
    homes = homes[["unit", "geometry"]].dissolve("unit", as_index=False)

    pieces = homes.to_crs(_EQUAL_AREA).overlay(
        county_shapes.dropna().to_crs(_EQUAL_AREA), keep_geom_type=True
    )
    if outside := set(homes["unit"]) - set(pieces["unit"]):
        raise InputError(
            f"{districts.name}: {list_names(outside)} overlap no county with case reports. Check "
            "that both layers cover Kenya, and that the case file has every county."
        )
    areas = pieces.assign(area=pieces.area).pivot_table("area", "unit", "county", "sum", 0)
    per_head = regions.cases.pivot(index="unit", columns="date", values="num_cases").div(
        people, axis=0
    )
    mean_per_head = areas.div(areas.sum(axis=1), axis=0) @ per_head.loc[areas.columns]
    cases = mean_per_head.mul(people_in(homes.geometry, raster).set_axis(homes["unit"]), axis=0)
    return cases.stack().rename("num_cases").reset_index()
