import datetime
import enum
from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from replikit.core.errors import ReplikitError
from replikit.storage.manifests import select
from replikit.storage.reading import Loader
from replikit.storage.saving import Saver
from replikit.storage.store import ObjectStore


@dataclass(frozen=True)
class Network:
    lengths: np.ndarray
    name: str


class Side(enum.Enum):
    LEFT = 1


@pytest.fixture(scope="module")
def shelf(tmp_path_factory):
    folder = tmp_path_factory.mktemp("values")
    store = ObjectStore(str(folder / "store"), folder)
    types = {f"{kind.__module__}:{kind.__name__}": kind for kind in (Network, Side)}
    return Saver(store, folder, types=types), Loader(store, folder, types), store


def round_trip(shelf, value):
    return shelf[1].load(shelf[0].save(value))


scalars = st.none() | st.booleans() | st.integers() | st.floats(allow_nan=False) | st.text()
keys = st.text() | st.integers() | st.tuples(st.integers(), st.text())


@given(
    st.recursive(
        scalars | st.binary() | st.dates(),
        lambda inner: st.lists(inner) | st.tuples(inner, inner) | st.dictionaries(keys, inner),
        max_leaves=8,
    )
)
def test_nested_values_come_back_the_same(shelf, value):
    assert repr(round_trip(shelf, value)) == repr(value)


def test_tables_keep_their_types_and_index(shelf):
    frame = pd.DataFrame(
        {
            "id": ["007", None],
            "n": pd.array([1, None]),
            "day": pd.to_datetime(["2020-01-02", None]),
        },
        index=pd.Index(["a", "b"], name="row"),
    )
    layer = gpd.GeoDataFrame(geometry=gpd.points_from_xy([1], [2]), crs=6362)
    back = round_trip(shelf, [frame, frame["n"], layer, pa.table({"a": [1]}), Side.LEFT])
    pd.testing.assert_frame_equal(back[0], frame)
    pd.testing.assert_series_equal(back[1], frame["n"])
    assert back[2].crs == layer.crs
    assert back[2].geometry.equals(layer.geometry)
    assert back[3:] == [pa.table({"a": [1]}), Side.LEFT]
    assert round_trip(shelf, datetime.datetime(2020, 1, 2, 3)) == datetime.datetime(2020, 1, 2, 3)


def test_a_record_of_arrays_is_mapped_once_and_read_only(shelf):
    manifest = shelf[0].save(Network(np.arange(100_000.0), "roads"))
    network = shelf[1].load(manifest)
    assert shelf[1].load(manifest) is network
    assert isinstance(network.lengths.base, np.memmap)
    assert not network.lengths.flags.writeable
    assert network.lengths[-1] == 99_999


def test_a_part_does_not_change_with_its_neighbours(shelf):
    first, second = (shelf[0].save({"a": np.ones(2), "b": [n]}) for n in (1, 2))
    assert select(first, ("a",), shelf[2]) == select(second, ("a",), shelf[2])
    assert shelf[1].load(select(second, ("b", 0), shelf[2])) == 2


def test_a_folder_comes_back_with_its_names(shelf, tmp_path):
    (tmp_path / "sub").mkdir()
    (tmp_path / "sub" / "año.txt").write_text("x")
    assert (round_trip(shelf, tmp_path) / "sub" / "año.txt").read_text() == "x"


def test_text_stays_out_of_the_manifest(shelf):
    assert "0012" not in str(shelf[0].save({"client": "client 0012", "rows": np.ones(1)})).split()


@pytest.mark.parametrize(
    "value", [object(), np.array([object()]), pd.DataFrame({"mixed": [1, "SECRET"]})]
)
def test_nothing_is_pickled(shelf, value):
    with pytest.raises(ReplikitError) as refusal:
        shelf[0].save(value)
    assert "SECRET" not in str(refusal.value)
