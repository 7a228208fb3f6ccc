"""A value comes back from the store strictly equal, or is refused when it is saved."""

import collections
import dataclasses
import datetime as dt
import enum
import math
from typing import NamedTuple
from zoneinfo import ZoneInfo

import geopandas as gpd
import numpy as np
import pandas as pd
import pyarrow as pa
import pydantic
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra import numpy as numpy_st
from scipy import sparse, stats

from replikit.core.errors import ReplikitError
from replikit.storage.manifests import select
from replikit.storage.reading import Loader
from replikit.storage.saving import Saver
from replikit.storage.store import ObjectStore
from replikit.storage.values.classes import name_of


@dataclasses.dataclass
class Rate:
    value: object
    late: object = dataclasses.field(init=False, default=None)

    def __post_init__(self):
        self.value = [self.value]
        self.late, self.undeclared = 7, "set"


class Pair(NamedTuple):
    left: object
    right: object = 0


class Percent(pydantic.BaseModel):
    share: float
    other: int = 0
    _note: str = "none"

    @pydantic.field_validator("share")
    @classmethod
    def divide(cls, value):
        return value / 100


class Arms(enum.Flag):
    GROUP = 1
    INDIVIDUAL = 2


@pytest.fixture(scope="module")
def shelf(tmp_path_factory):
    folder = tmp_path_factory.mktemp("values")
    store = ObjectStore(str(folder / "store"), folder)
    types = {name_of(kind): kind for kind in (Rate, Pair, Percent, Arms)}
    return Saver(store, folder, types=types), Loader(store, folder, types), store


def assert_same(ours, theirs):
    """Leans on pandas and NumPy, and shares no code with the store."""
    assert type(ours) is type(theirs)
    if isinstance(theirs, pd.DataFrame):
        for part in ("index", "columns", "attrs"):
            assert_same(getattr(ours, part), getattr(theirs, part))
        for position in range(theirs.shape[1]):
            assert_same(ours.iloc[:, position].array, theirs.iloc[:, position].array)
    elif isinstance(theirs, pd.Series):
        for part in ("index", "array", "name", "attrs"):
            assert_same(getattr(ours, part), getattr(theirs, part))
    elif isinstance(theirs, pd.Index):
        pd.testing.assert_index_equal(ours, theirs, exact=True)
        assert getattr(ours, "freq", None) == getattr(theirs, "freq", None)
        assert_same([*ours.names, *ours], [*theirs.names, *theirs])
        assert_same(list(getattr(ours, "levels", ())), list(getattr(theirs, "levels", ())))
    elif isinstance(theirs, pd.api.extensions.ExtensionArray):
        assert (ours.dtype, str(ours.dtype)) == (theirs.dtype, str(theirs.dtype))
        assert_same(list(ours), list(theirs))
        for part in ("categories", "ordered", "crs"):
            assert_same(getattr(ours, part, None), getattr(theirs, part, None))
    elif isinstance(theirs, np.ndarray | np.generic):
        assert (ours.dtype, ours.shape) == (theirs.dtype, theirs.shape)
        np.testing.assert_array_equal(ours, theirs)
    elif isinstance(theirs, dict):
        assert_same(list(ours.items()), list(theirs.items()))
    elif isinstance(theirs, list | tuple):
        for mine, original in zip(ours, theirs, strict=True):
            assert_same(mine, original)
    elif dataclasses.is_dataclass(theirs):
        assert_same(vars(ours), vars(theirs))
    elif isinstance(theirs, set | frozenset | pa.Table) or hasattr(theirs, "to_wkt"):
        assert ours == theirs
    else:
        assert repr(ours) == repr(theirs)


MONTHS = pd.date_range("2020", periods=3, freq="MS", name="month")
TRIAL = pd.DataFrame({"arm": [False, True, True], "year": [2020, 2019, 2020], "y": [1.0, 5, 2]})
COLUMNS = {
    "integer categories": pd.Categorical([3, None, 1], categories=[3, 2, 1], ordered=True),
    "unused text categories": pd.Categorical(["b", "b", None], categories=["z", "b"]),
    "boolean categories": pd.Categorical([True, False, True]),
    "mixed categories": pd.Categorical([1, "other", 1]),
    "dated categories": pd.Categorical(MONTHS),
    "cut": pd.cut([1, 5, 99], [0, 2, 6]),
    "quantiles": pd.qcut([1.5, 5, 9], 2),
    "intervals": pd.interval_range(0, 3).array,
    "quarters": pd.period_range("2020Q1", periods=3, freq="Q-MAR").array,
    "seconds": MONTHS.as_unit("s").array,
    "zoned": MONTHS.tz_localize("Asia/Kolkata").array,
    "offset": MONTHS.tz_localize(dt.timezone(dt.timedelta(hours=-3))).array,
    "durations": pd.to_timedelta([1, 2, None], "D").as_unit("s").array,
    "long integers": np.array([2**70, 1, None]),
    "integer objects": np.array([2**60 + 1, None, 3]),
    "numbers of two types": np.array([1, 2.5, None]),
    "text objects": np.array(["a", None, math.nan], object),
    "lists": np.array([[1], [], [2, 3]], object),
    "tuples": np.fromiter([(1, "a"), (2, "b"), None], object),
    "dicts": np.array([{"a": 1}, {"b": 2}, {}]),
    "dates": np.array([dt.date(2020, 1, 2), None, dt.date(1, 1, 1)]),
    "datetime objects": np.array([dt.datetime(2020, 1, 2), None, dt.datetime(1500, 1, 1)]),
    "empty": np.array([None] * 3),
    "complex": np.array([1j, 2, 3]),
    "half": np.ones(3, "float16"),
    "nullable": pd.array([2**62 + 1, None, 0]),
    "string": pd.array(["a", None, ""], "string[python]"),
    "arrow": pd.array([1, None, 3], "int8[pyarrow]"),
    "str": pd.array(["a", None, ""], "str"),
    "float": np.array([-0.0, math.nan, math.inf]),
}
VALUES = {
    "boolean labels": TRIAL.pivot_table("y", "year", "arm"),
    "margins": TRIAL.pivot_table("y", "year", "arm", margins=True),
    "two levels of labels": TRIAL.groupby(["year", "arm"]).agg({"y": ["mean", "size"]}),
    "unused levels": TRIAL.set_index(["year", "arm"]).iloc[:1],
    "repeated labels": TRIAL[["y", "y"]],
    "numbered labels": pd.DataFrame(np.eye(2)),
    "no columns": TRIAL.iloc[1:, :0],
    "no rows": TRIAL.astype({"year": "category"}).iloc[:0],
    "nothing": pd.DataFrame(),
    "index named as a column": TRIAL.set_index("year", drop=False),
    "frequency": pd.Series([1.0, 2, 3], MONTHS, name=("a", 1)),
    "attributes": (lambda f: f.attrs.update(unit=("kg", 1)) or f)(TRIAL.copy()),
    "counts": TRIAL["year"].value_counts(bins=2),
    "layer": gpd.GeoDataFrame(
        {"k": pd.Categorical([2, 1])}, geometry=gpd.points_from_xy([1, 2], [2, 3]), crs=4326
    ),
    "shapes": gpd.GeoSeries.from_xy([1], [2], crs=3857),
    "arrow seconds": pa.table({"t": pa.array([1], pa.timestamp("s"))}),
    "arrow dictionary": pa.table({"k": pa.array([5, 7]).dictionary_encode()}),
    "index": MONTHS,
    "post init": Rate(5.0),
    "named tuple": Pair(np.float32(0.1), Pair({1: 2})),
    "flags": Arms.GROUP | Arms.INDIVIDUAL,
    "counter": collections.Counter("aab"),
    "default dict": collections.defaultdict(list, a=[1]),
    "odd keys": {None: 1, dt.date(2020, 1, 1): 2, np.int64(3): 3, (1, "a"): 4, True: 5},
    "our own tag": [{"$": "tuple", "v": [1]}, np.int8(1), "$"],
    "huge": 10**1000 * 2**4096,
    "summer time": dt.datetime(2020, 10, 25, 2, 30, fold=1, tzinfo=ZoneInfo("Europe/Paris")),
    "missing": [pd.NA, pd.NaT, math.nan, np.datetime64("NaT", "s"), np.str_("")],
}


@pytest.mark.parametrize("values", COLUMNS.values(), ids=COLUMNS)
def test_a_column_of_any_type(shelf, values):
    column = pd.Series(values, dtype=values.dtype)
    for value in (column.to_frame("c"), column.iloc[:0], column.set_axis([7, 7, 1])):
        assert_same(shelf[1].load(shelf[0].save(value)), value)


@pytest.mark.parametrize(
    "name", [name for name in COLUMNS if name not in ("half", "lists", "dicts")]
)
def test_labels_of_any_type(shelf, name):
    labels = pd.Index(COLUMNS[name], dtype=COLUMNS[name].dtype, tupleize_cols=False)
    frame = pd.DataFrame(np.eye(3), labels, labels)
    assert_same(shelf[1].load(shelf[0].save(frame)), frame)


@pytest.mark.parametrize("value", VALUES.values(), ids=VALUES)
def test_a_value_comes_back_as_it_was(shelf, value):
    assert_same(shelf[1].load(shelf[0].save(value)), value)


def test_a_model_is_not_validated_twice(shelf):
    model = Percent(share=5)
    model._note = "checked"
    back = shelf[1].load(shelf[0].save(model))
    assert (back.share, back._note, back.model_fields_set) == (0.05, "checked", {"share"})


def test_a_part_of_a_result_keeps_its_type(shelf):
    manifest = shelf[0].save({"n": [np.int32(3)], "day": dt.date(2020, 1, 2)})
    assert_same(shelf[1].load(select(manifest, ("n", 0), shelf[2])), np.int32(3))
    assert_same(shelf[1].load(select(manifest, ("day",), shelf[2])), dt.date(2020, 1, 2))


def test_the_parquet_file_is_readable_by_itself(shelf):
    frame = pd.DataFrame({"k": pd.Categorical([5, 7]), "band": pd.cut([1, 5], [0, 2, 6])})
    plain = pd.read_parquet(shelf[1].load(shelf[0].save(frame), as_path=True))
    assert plain["k"].tolist() == [5, 7]
    assert list(map(str, plain["band"])) == ["(0, 2]", "(2, 6]"]


HOLIDAYS = pd.offsets.CustomBusinessDay(holidays=["2020-01-02"])


@pytest.mark.parametrize(
    ("value", "words"),
    [
        ({"fit": [sparse.eye(2)]}, r"The result\['fit'\]\[0\] .*dia_"),
        (Pair(np.ma.masked_less([1, 2], 2)), r"The result\.left .*MaskedArray"),
        (pd.DataFrame({"s": pd.arrays.SparseArray([1, 0])}), "SparseDtype in its column 's'"),
        (pd.Series([1, 2], pd.date_range("2020", periods=2, freq=HOLIDAYS)), "in its index"),
        (collections.defaultdict(lambda: 1), "defaultdict"),
        (collections.namedtuple("Elsewhere", "a")(1), "top level"),
        ({"12-345": object()}, r"The result\[…\]"),
    ],
)
def test_a_refusal_names_the_part(shelf, value, words):
    with pytest.raises(ReplikitError, match=words):
        shelf[0].save(value)


def test_scipys_results_come_back_whole_or_are_refused(shelf):
    fit = stats.linregress([1, 2, 3], [1, 2, 4])
    back = shelf[1].load(shelf[0].save(fit))
    assert (tuple(back), back.intercept_stderr) == (tuple(fit), fit.intercept_stderr)


scalars = st.one_of(
    st.none(),
    st.booleans(),
    st.integers(),
    st.floats(),
    st.text(),
    st.binary(),
    st.dates(),
    st.datetimes(timezones=st.none() | st.just(ZoneInfo("America/Lima"))),
    st.timedeltas(),
    st.decimals(allow_nan=False),
    st.fractions(),
    numpy_st.scalar_dtypes().flatmap(numpy_st.from_dtype),
)
labels = st.text(max_size=2) | st.integers(0, 3) | st.booleans() | st.dates() | st.none()
columns = st.sampled_from(list(COLUMNS.values())) | st.one_of(
    numpy_st.arrays(st.sampled_from(["int8", "uint64", "float32", "bool"]), 3),
    st.lists(scalars, min_size=3, max_size=3).map(lambda cells: np.fromiter(cells, object)),
    st.lists(labels, min_size=3, max_size=3).map(pd.Categorical),
)
indexes = st.sampled_from([pd.RangeIndex(3), pd.RangeIndex(9, 0, -3), MONTHS]) | st.one_of(
    st.builds(pd.Index, st.lists(labels, min_size=3, max_size=3), name=labels),
    st.lists(st.tuples(st.integers(0, 2), st.text("ab")), min_size=3, max_size=3).map(
        pd.MultiIndex.from_tuples
    ),
)


@st.composite
def frames(draw):
    parts = draw(st.lists(columns, max_size=3))
    frame = pd.DataFrame({n: pd.Series(c, dtype=c.dtype) for n, c in enumerate(parts)}, range(3))
    frame.columns = pd.Index([draw(labels) for _ in parts])
    frame.index = draw(indexes)
    return frame.iloc[: draw(st.sampled_from([3, 3, 1, 0]))]


values = st.recursive(
    scalars | frames() | numpy_st.arrays(numpy_st.scalar_dtypes(), (2, 1)),
    lambda inner: st.one_of(
        st.lists(inner, max_size=3),
        st.builds(Pair, inner, st.none()),
        st.builds(Rate, inner),
        st.dictionaries(labels, inner, max_size=3),
    ),
    max_leaves=3,
)


@settings(max_examples=100)
@given(frames() | values)
def test_random_values_come_back_strictly_equal_or_are_refused(shelf, value):
    try:
        manifest = shelf[0].save(value)
    except ReplikitError as refusal:
        assert "mixed types" in str(refusal)
    else:
        assert_same(shelf[1].load(manifest), value)
