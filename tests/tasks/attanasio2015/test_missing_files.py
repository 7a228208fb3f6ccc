import pandas as pd
import pytest
from mongolia_files import rewrite

from replikit.core.errors import PartlyUsableError, SkipStepError
from replikit.core.notes import collect_notes
from replikit.tasks.attanasio2015.exhibits.tables import print_default
from replikit.tasks.attanasio2015.impacts import estimate_impacts
from replikit.tasks.attanasio2015.missing_files import (
    check_package_file,
    list_needs,
    tables_that_need,
)
from replikit.tasks.attanasio2015.repayment import estimate_default
from replikit.tasks.attanasio2015.variables.panel import build_panel


def without(files, tmp_path, file, column):
    shorter = rewrite(files[file], lambda rows: rows.drop(columns=column), tmp_path / "short.dta")
    return files | {file: shorter}


@pytest.mark.parametrize(
    ("file", "tables"),
    [
        ("labour_supply", "Table 5; Table 7 (columns 2, 3, 4)"),
        ("bank_ids", "Table 2 (columns A5, A7)"),
        ("villages", "Table 1 (row centerkm)"),
        ("endline_weekly", "Table 6 (columns 1, 4, 6); Table 8 (columns 5, 6)"),
        ("first_loans", "Table 9 (columns 1, 2)"),
    ],
)
def test_the_tables_that_need_a_file(file, tables):
    assert tables_that_need(list_needs(), file) == tables


def test_a_lost_item_stops_its_totals_and_never_shrinks_them(random_files, random_panel, tmp_path):
    files = without(random_files, tmp_path, "endline_monthly", "f_fuel9")
    with pytest.raises(
        PartlyUsableError, match=r"'f_fuel9'.*Table 6 \(columns 1, 3\); Table 8 \(col"
    ):
        check_package_file("endline_monthly", list_needs(), files["endline_monthly"])
    with collect_notes() as notes:
        partial = estimate_impacts(build_panel(files), "6")
    whole = estimate_impacts(random_panel, "6").estimates
    expected = whole[~whole.column.isin(["1", "3"])].reset_index(drop=True)
    pd.testing.assert_frame_equal(partial.estimates, expected)
    assert notes.warnings[0] == (
        "Table 6 lacks columns 1, 3: "
        "Followup/f_Section D - Cons - monthly.dta has no column 'f_fuel9'."
    )
    assert partial.families == {}, "a smaller family would give smaller adjusted p-values"


def test_a_table_with_no_column_left_is_skipped_with_the_reason(random_files):
    panel = build_panel({name: random_files[name] for name in ("income", "baseline_outcomes")})
    with pytest.raises(SkipStepError, match=r"Table 5 cannot be made: .*Supply.dta is absent"):
        estimate_impacts(panel, "5")


def test_a_lost_key_is_named(random_files, tmp_path):
    panel = build_panel(without(random_files, tmp_path, "savings", "rescode"))
    assert panel.gaps == {"scaled_totalsav_hh": ["Followup/Savings.dta has no column 'rescode'"]}
    with pytest.raises(SkipStepError, match="no column 'reint', and every table but"):
        build_panel(without(random_files, tmp_path, "income", "reint"))


def test_a_printed_table_shows_what_it_lacks(random_files, tmp_path):
    files = without(random_files, tmp_path, "first_loans", "tv1")
    printed = print_default(estimate_default(files))
    assert [cell == "—" for cell in printed.rows[0][1:]] == [False, True, False, False]
    assert "lacks column 2" in printed.notes[-1]
