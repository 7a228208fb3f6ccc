"""India's district polygons, linked to the units of the case reports, and raster populations."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from ...core.errors import InputError
from ...core.notes import count_rows
from ...core.read_options import options_for
from ...core.step import step
from ..readers.geo.layers import check_layer, read_layer
from ..readers.tables.read import Column
from .lookups import UNIT, Lookups, rename_to_units
from .names import warn_of_leftovers

if TYPE_CHECKING:
    import geopandas as gpd

_COLUMNS = (
    Column("stname", aliases=("st_nm",), filled=True),
    Column("dtname", aliases=("district",), filled=True),
)
_LEFT_OUT = ("MUZAFFARABAD", "MIRPUR")


@dataclass(frozen=True)
class Boundaries:
    districts: "gpd.GeoDataFrame"
    """`state, district` (the unit) and `place` (the polygon's own name, one of many in Assam)."""
    matches: pd.DataFrame


def check_boundaries(file: Path) -> None:
    check_layer(file, _COLUMNS, shape="polygon", layer=_layer_of(file))


def _layer_of(file: Path) -> str | None:
    """covid19india's TopoJSON also has a layer of states, with the same fields."""
    return options_for(file).layer or ("districts" if "json" in file.name.lower() else None)


def read_districts(files: list[Path], lookups: Lookups) -> "gpd.GeoDataFrame":
    """Stack the files, with Mumbai and Delhi one polygon each, in the files' own spelling."""
    layers = []
    for file in files:
        layer = read_layer(file, _COLUMNS, shape="polygon", layer=_layer_of(file))
        layers.append(layer.assign(state=lookups.require_states(layer["stname"], file)))
    stacked = pd.concat(layers, ignore_index=True)
    stacked["district"] = stacked["place"] = stacked["dtname"].str.upper()
    drawn = stacked[stacked.geometry.notna() & ~stacked["district"].isin(_LEFT_OUT)]
    kept = lookups.pool_whole_states(drawn)
    count_rows("is in the study area", len(stacked), len(kept), "district polygons")
    kept["place"] = kept["place"].mask(kept["district"].isin(["MUMBAI", "DELHI"]), kept["district"])
    return kept[[*UNIT, "place", "geometry"]].dissolve([*UNIT, "place"], as_index=False)


@step
def link_boundaries(files: list[Path], units: pd.DataFrame, lookups: Lookups) -> Boundaries:
    """Link the district polygons to the case reports' units by name."""
    districts = read_districts(files, lookups)
    matches = lookups.match_districts(units, districts, "boundaries")
    warn_of_leftovers(matches, "the boundaries", "they stay in the sample, without an area")
    return Boundaries(districts.assign(district=rename_to_units(districts, matches)), matches)


def people_in(polygons: "gpd.GeoSeries", raster: Path) -> pd.Series:
    """The people inside each polygon, counting each cell by the share of it that is inside."""
    from ..readers.geo.rasters import open_raster
    from ..spatial.coverage import covered_sums

    with open_raster(raster) as cells:
        people = pd.Series(covered_sums(polygons, cells), polygons.index)
    if not people.sum() > 0:
        raise InputError(
            f"{raster.name} has no people in the boundaries. Is it the right country's?"
        )
    return people


def check_population_raster(file: Path) -> None:
    from ..readers.geo.rasters import check_raster

    check_raster(file)


@step
def count_population(districts: "gpd.GeoDataFrame", raster: Path) -> pd.DataFrame:
    """Add up the WorldPop raster over each of India's units."""
    people = districts[UNIT].assign(population=people_in(districts.geometry, raster))
    return people.groupby(UNIT, as_index=False)["population"].sum()
