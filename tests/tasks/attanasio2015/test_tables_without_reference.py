"""Tables 5 to 8 and A3 have no reference file, so a second implementation stands in for one."""

import mongolia_by_the_book as book
import pytest
from mongolia_files import package_paths

from replikit.tasks.attanasio2015.attrition import estimate_attrition
from replikit.tasks.attanasio2015.exhibits.cells import CELL_KEYS, collect_cells
from replikit.tasks.attanasio2015.impacts import estimate_impacts
from replikit.tasks.attanasio2015.settings import BalanceSettings
from replikit.tasks.attanasio2015.variables.baseline import build_baseline


@pytest.mark.parametrize("data", ["random", "real"])
def test_every_cell_agrees_with_the_slow_version(data, request):
    root, panel = (request.getfixturevalue(f"{data}_{what}") for what in ("root", "panel"))
    fits = [estimate_impacts(panel, table) for table in "5678"]
    attrition = estimate_attrition(build_baseline(package_paths(root), BalanceSettings()))
    cells = collect_cells(
        [*(fit.estimates for fit in fits), *(fit.double_differences for fit in fits), attrition]
    )
    ours = cells.set_index(CELL_KEYS)["value"].astype(float).to_dict()
    expected = book.impact_cells(root) | book.attrition_cells(root)
    assert len(expected) == 35 * 6 + 29 * 4 + 6 * 3 + 10 * 2
    assert {key: ours.get(key) for key in expected} == pytest.approx(expected, rel=1e-6)
    if data == "real":
        dropped = attrition.dropped.groupby("term")["column"].sum().to_dict()
        assert dropped == {"debt_fr01": "3456", "consump_food_1000": "6"}
