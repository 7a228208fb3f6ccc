from enum import Enum
from typing import Annotated, Literal

import numpy as np
import pandas as pd
import pytest
from pydantic import Field

from replikit import FlowSettings, Settings, assumed
from replikit.core.loading import load_settings, nest
from replikit.core.plan import Headline
from replikit.flows.runtime.registry import find_flow
from replikit.tasks.sweep.assumptions import Setting, settings_of
from replikit.tasks.sweep.curves import curves_of, draw_curve
from replikit.tasks.sweep.estimates import pair_names
from replikit.tasks.sweep.findings import Findings
from replikit.tasks.sweep.gathering import SweptTable, fill_results
from replikit.tasks.sweep.results import Cell, Estimate, VariantResult


class Colour(Enum):
    RED = "red"
    BLUE = "blue"


class Inner(Settings):
    flag: bool = True


class Example(FlowSettings):
    colour: Colour = assumed(Colour.RED)
    maybe: Annotated[Literal["a", "b"], Field()] | None = assumed("a")
    fixed: bool = assumed(True, alternatives=[])
    size: float = assumed(1.0, alternatives=(1, 2, 3))
    name: str = assumed("x")
    known: bool = True
    inner: Inner = assumed(Inner())


def test_assumptions_know_their_alternatives():
    found = {s.key: s.alternatives for s in settings_of(Example(size=2, name="y")) if s.assumed}
    assert found == {
        "colour": ["blue"],
        "maybe": ["b", None],
        "fixed": [],
        "size": [1, 3],
        "name": [],
        "inner.flag": [False],
    }


@pytest.mark.parametrize(
    "name", ["bachas2018", "acemoglu2010", "ho2022", "attanasio2015", "burlig2020"]
)
def test_each_papers_alternatives_are_valid(name):
    model = find_flow(name).settings
    changes = [{s.key: v} for s in settings_of(model()) if s.assumed for v in s.alternatives]
    assert len(changes) >= 3
    assert {"roads.engine": "osrm"} not in changes
    for change in changes:
        assert load_settings(model, None, nest(change)) != model()


@pytest.mark.parametrize(
    ("names", "pairs"),
    [
        ("mean|coef|t|Std. Error|P>|t", {"coef": {"se": "Std. Error", "p_value": "P>"}}),
        ("gap|se|p", {"gap": {"se": "se", "p_value": "p"}}),
        ("a|b_x|se_a|b_x_se", {"a": {"se": "se_a"}, "b_x": {"se": "b_x_se"}}),
        ("A x: coef|A x: n|A x: se", {"A x: coef": {"se": "A x: se"}}),
        ("intercept|slope|slope se", {"slope": {"se": "slope se"}}),
        ("ate|conf.low|conf.high|ci90_lo", {"ate": {"low": "conf.low", "high": "conf.high"}}),
        ("mean|sd|lower_95|upper_95", {"mean": {"low": "lower_95", "high": "upper_95"}}),
        ("n|p50|lower quartile|gini", {"p50": {}, "lower quartile": {}, "gini": {}}),
        ("statistic|p_value|n", {"statistic": {"p_value": "p_value"}}),
    ],
)
def test_names_tell_what_belongs_to_an_estimate(names, pairs):
    assert pair_names(names.split("|")) == pairs


def gathered(*tables, **options):
    results = [VariantResult(n, {"k": str(n)} if n else {}) for n in range(len(tables))]
    swept = {n: [SweptTable("t", pd.DataFrame(one), **options)] for n, one in enumerate(tables)}
    assert fill_results(results, swept) == []
    return results


@pytest.mark.parametrize(
    ("first", "second", "cell"),
    [
        ({"year": [1, 2], "b": [0.5, 0.6]}, {"year": [2, 1], "b": [0.7, 0.1]}, "year 2: b"),
        (
            {"n": [8, 9], "b": [0.5, 0.6], "g": ["x", "y"]},
            {"n": [9, 8], "b": [0.1, 0.7], "g": ["x", "y"]},
            "y: b",
        ),
        ({"method": ["ols"], "b": [0.6]}, {"method": ["wls"], "b": [0.7]}, "b"),
        ({"b": {"x": 0.5, "y": 0.6}}, {"b": {"y": 0.7}}, "y: b"),
        ({"a": [0.1, 0.2], "b": [0.5, 0.6]}, {"a": [0.3, 0.4], "b": [0.1, 0.7]}, "row 2: b"),
        (
            {"quantile": [0.1, 0.9], "b": [0.5, 0.6]},
            {"quantile": [0.9], "b": [0.7]},
            "quantile 0.9: b",
        ),
    ],
)
def test_a_row_is_followed_by_its_labels(first, second, cell):
    assert [result.cells["t", cell].value for result in gathered(first, second)] == [0.6, 0.7]


def test_a_title_follows_an_estimate_whose_row_is_renamed():
    headline = Headline("t", "b", "s", where={"kind": ["poly", "cells"]}, title="Residual")
    tables = [
        {"kind": [kind, "all"], "b": [b, 9.0], "s": 0.5}
        for kind, b in (("cells", 1.0), ("poly", 0.9))
    ]
    findings = Findings(gathered(*tables, headlines=[headline]), [Setting("k", 0, [])])
    assert findings.influences[0].shift_se == pytest.approx(0.2)
    assert "(the sign in 0, the significance in 1)" in findings.sentence


def test_with_nothing_declared_a_regressions_slopes_are_the_estimates():
    fit = {"Coef.": {"const": 1.0, "x": 2.0}, "Std.Err.": {"const": 0.1, "x": 0.5}, "N": 80}
    [only] = gathered(fit, is_searched=True)
    assert [(e.cell, e.value, e.se) for e in only.estimates.values()] == [
        (("t", "x: Coef."), 2, 0.5)
    ]


def result(number, changes, value, **rest):
    key = ("t", "b")
    estimates = {key: Estimate("b", key, value, **rest)}
    return VariantResult(number, changes, cells={key: Cell(value)}, estimates=estimates)


def test_the_studys_own_test_decides_significance():
    assert Estimate("", ("", ""), 2.0, se=1.0).significant
    assert not Estimate("", ("", ""), 2.0, se=1.0, low=-0.1, high=4.1).significant
    assert not Estimate("", ("", ""), 2.0, se=1.0, p_value=0.06).significant
    bare = Findings([result(0, {}, 1.0), result(1, {"k": "1"}, -1.0)], [])
    assert bare.sentence.startswith("In 1 of 1 variant, a headline estimate changed its sign;")


def test_in_a_grid_each_setting_is_credited_with_its_own_move():
    changes = [{}, {"a": "1"}, {"b": "1"}, {"c": "1"}, {"a": "1", "b": "1"}, {"a": "1", "c": "1"}]
    values = [1.0, 2.0, 1.0, 1.0, 6.0, 2.0]
    results = [result(n, *pair, se=2.0) for n, pair in enumerate(zip(changes, values, strict=True))]
    findings = Findings(results, [Setting(key, 0, []) for key in "cba"], grid=True)
    assert [one.setting.key for one in findings.influences] == ["a", "b", "c"]
    np.testing.assert_equal([one.shift_se for one in findings.influences], [2.5, 2.0, np.nan])

    [(_, curve)] = curves_of(findings).values()
    assert [point.estimate for point in curve.points] == sorted(values)
    chosen = [curve.choices[row] for row in curve.points[-1].rows]
    assert chosen == [("a", "1"), ("b", "1"), ("c", "0 (baseline)")]
    assert len(draw_curve(curve).axes[1].get_yticks()) == 6


def test_a_change_in_the_standard_error_alone_is_a_move():
    results = [result(0, {}, 1.0, se=0.4), result(1, {"k": "1"}, 1.0, se=0.6)]
    [found] = Findings(results, [Setting("k", 0, [])]).influences
    assert (found.moves_estimates, found.flips_significance) == (True, True)
    assert (found.shift_se, found.se_percent) == (0, pytest.approx(50))
