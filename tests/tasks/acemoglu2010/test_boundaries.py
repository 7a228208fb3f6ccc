import geopandas as gpd
import pytest
from shapely import box

from replikit.core.errors import InputError
from replikit.core.notes import collect_notes
from replikit.tasks.acemoglu2010.boundaries import merge_boundaries
from replikit.tasks.acemoglu2010.country_settings import BoundarySettings


def merge(folder, codes, crosswalk=None, lefts=None):
    squares = [box(left, 0, left + 1, 1) for left in lefts or range(len(codes))]
    gpd.GeoDataFrame({"CODE": codes}, geometry=squares, crs=4326).to_file(folder / "map.geojson")
    (folder / "links.csv").write_text(f"map,survey\n{crosswalk}")
    links = crosswalk and {"file": "links.csv", "from": "map", "to": "survey"}
    settings = BoundarySettings(file="map.geojson", code="code", crosswalk=links)
    return merge_boundaries(folder / "map.geojson", links and folder / "links.csv", settings)


def test_polygons_merge_through_the_crosswalk_and_the_rest_is_reported(tmp_path):
    with collect_notes() as notes:
        merged = merge(
            tmp_path, ["01", "02", "03", "04", None], "1.0,07\n2,7\n2,7\n3,10\n9,11\n4,\n"
        )
    assert merged.units[["unit", "polygons"]].to_numpy().tolist() == [["7", 2], ["10", 1]]
    assert merged.units.geometry[0].equals(box(0, 0, 2, 1))
    assert len(merged.left_out) == 2
    assert merged.unmatched.to_numpy().tolist() == [
        ["4", "polygon without a crosswalk row"],
        ["9", "crosswalk row without a polygon"],
    ]
    assert [(c.before, c.after) for c in notes.counts] == [(5, 4), (4, 4), (6, 5), (4, 3)]


def test_without_a_crosswalk_the_code_is_the_unit(tmp_path):
    assert merge(tmp_path, ["05", "5", "6"]).units["polygons"].tolist() == [2, 1]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"crosswalk": "1,7\n01,8\n"}, "several units, for 1"),
        ({"crosswalk": "8,8\n"}, "no polygon with a code that links.csv lists"),
        ({"lefts": [3, 3]}, "same shape to units 1, 2"),
    ],
)
def test_ambiguous_maps_are_refused(tmp_path, options, cause):
    with pytest.raises(InputError, match=cause):
        merge(tmp_path, ["1", "2"], **options)
