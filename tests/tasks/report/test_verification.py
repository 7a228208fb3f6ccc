import math

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from replikit.core.errors import InputError, ReplikitError
from replikit.tasks.report.published_cells import PublishedCell, read_published
from replikit.tasks.report.verification import (
    OurCells,
    count_verdicts,
    judge,
    verification_table,
    verify,
)


def verdict(published, ours, **more):
    return judge(PublishedCell("Table 1", "a", published, **more), float(ours))[0]


def ours(exhibit, caveat="", **values):
    cells = pd.DataFrame({"exhibit": exhibit, "cell": list(values), "ours": list(values.values())})
    return OurCells((exhibit,), cells, caveat)


@pytest.mark.parametrize(
    ("published", "value", "expected"),
    [
        ("0.047", 0.0472, "match"),
        ("0.13", 0.125, "match"),
        ("0.12", 0.125, "match"),
        ("0.2", 0.1 + 0.05, "match"),
        ("-0.000", 0.0004, "match"),
        ("44,233", 44233.4, "match"),
        ("1 250.5", 1250.5, "match"),
        ("−.135***", -0.1351, "match"),
        ("(0.044)", 0.044, "match"),
        ("12.5%", 12.46, "match"),
        ("9.58e-05", 9.582e-05, "match"),
        ("<0.001", 0.0002, "match"),
        ("44233", 44233.53, "rounding"),
        ("0.047", 0.0479, "rounding"),
        ("2800", 2840.1, "rounding"),
        ("84.00", 84.16, "rounding"),
        ("-1.80", -1.763, "rounding"),
        ("<0.001", 0.0012, "differs"),
        ("0.047", 0.048, "differs"),
        ("0.047", -0.047, "differs"),
        ("0.001", 0.0, "differs"),
        ("0.000", 0.004, "differs"),
        ("0.120", 0.124, "differs"),
        ("-0.200", -0.1988, "differs"),
        ("2800", 2860.5, "differs"),
        ("2810", 2840.1, "differs"),
        ("1000", 1400.5, "differs"),
        ("611", 610, "differs"),
        ("260", 263, "differs"),
        ("260.0", 263, "differs"),
        ("9.58e-05", 9.7e-05, "differs"),
        ("1234567890123", 1234567890124, "differs"),
        ("0.5", math.nan, "differs"),
        (">3", math.inf, "differs"),
        ("", 1.0, "not_comparable"),
    ],
)
def test_the_printed_digits_set_the_tolerance(published, value, expected):
    assert verdict(published, value) == expected


@given(st.floats(-1e7, 1e7), st.integers(0, 5))
def test_a_number_matches_its_own_printed_form_and_not_a_far_one(value, decimals):
    printed = f"{value:,.{decimals}f}"
    assert verdict(printed, value) == "match"
    assert verdict(printed, value + 0.12 * abs(value) + 2 * 10**-decimals) == "differs"


def test_a_stated_tolerance_replaces_the_digits_and_leaves_no_rounding():
    assert verdict("0.040", 0.05, tolerance="0.01") == "match"
    assert verdict("0.040", 0.0501, tolerance="0.01") == "differs"
    assert verdict("3", 3.2, tolerance="0") == "differs"


def test_a_known_difference_holds_only_for_the_expected_value():
    known = {"expected": "0.4274", "note": "A misprint."}
    assert verdict("0.144", 0.42736, **known) == "known_difference"
    assert verdict("0.144", 0.4276, **known) == "differs"
    assert verdict("0.144", 0.1448, **known) == "differs"
    assert judge(PublishedCell("T", "a", "0.144", **known), 0.144) == ("match", "")


def test_each_cell_is_judged_by_its_own_lineage():
    keys = ["1a", "1b", "1c", "1d", "2a", "3a"]
    published = [PublishedCell(f"Table {table}", cell, "1.0") for table, cell in keys]
    checked = verify(
        published,
        [
            ours("Table 1", a=1.0, c=None, unprinted=5.0),
            ours("Table 1", "Synthetic data: bank.", b=1.0),
            OurCells(("Table 2",), reason="input 'x' is absent (x.csv)"),
            ours("Table 4", a=1.0),
        ],
    )
    assert [cell.verdict for cell in checked[:3]] == ["match", "not_comparable", "differs"]
    assert (checked[1].ours, checked[1].note) == (1.0, "Synthetic data: bank.")
    words = ["not this one", "x.csv", "no step gives", "No published number"]
    for cell, word in zip(checked[3:], words, strict=True):
        assert cell.verdict == "not_comparable" and word in cell.note
    assert list(count_verdicts(checked).values()) == [1, 0, 0, 1, 4]


def test_a_flow_without_published_numbers_says_so():
    assert count_verdicts([]) == {}
    assert "No published number" in verification_table([], has_paper=True).note.item()
    assert "no paper" in verification_table([], has_paper=False).note.item()


@pytest.mark.parametrize(
    ("computed", "words"),
    [
        ([ours("T", a=1.0), ours("T", a=2.0)], "two numbers for T, cell 'a'"),
        ([ours("T", a="secret")], "with numbers in ours"),
        ([OurCells(("T",), pd.DataFrame({"value": [1]}))], "exhibit, cell and ours"),
    ],
)
def test_cells_that_cannot_be_compared_are_refused(computed, words):
    with pytest.raises(ReplikitError, match=words):
        verify([PublishedCell("T", "a", "1")], computed)


def test_published_numbers_keep_their_digits_as_a_spreadsheet_saves_them(tmp_path):
    file = tmp_path / "published.csv"
    file.write_bytes("\ufeffExhibit;Cell;Published\r\n1;NA;0.50\r\n1;02;1,250\r\n".encode())
    assert read_published(file) == [
        PublishedCell("1", "NA", "0.50"),
        PublishedCell("1", "02", "1,250"),
    ]


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("T,b,about 3,,,", "line 3: Column 'published'"),
        ('T,b,"0,135",,,', "line 3: Column 'published'"),
        ("T,b,3 (4),,,", "line 3: Column 'published'"),
        ("T,b,1,-1,,", "line 3: Column 'tolerance'"),
        ("T,b,1,5%,,", "line 3: Column 'tolerance'"),
        ("T,b,1,1,,", "line 3: The tolerance is as large as the number"),
        ("T,b,0,1,,", "line 3: The tolerance is as large as the number"),
        ("T,b,-0.5,0.7,,", "line 3: The tolerance is as large as the number"),
        ("T,b,9,2,1.5,why", "line 3: The tolerance is as large as the number"),
        ("T,b,1,,x,why", "line 3: Column 'expected'"),
        ("T,b,1,,2,", "line 3: A known difference needs its reason"),
        ("T,a,2,,,", "line 3: This exhibit and cell are listed twice"),
        (",b,2,,,", "exhibit"),
    ],
)
def test_a_malformed_file_of_published_numbers_is_explained(tmp_path, row, words):
    file = tmp_path / "published.csv"
    file.write_text(f"exhibit,cell,published,tolerance,expected,note\nT,a,1,,,\n{row}\n")
    with pytest.raises(InputError, match=words):
        read_published(file)


def test_verdicts_agree_with_the_reference_comparison_for_mongolia(shared_data):
    reference = pd.read_csv(shared_data / "attanasio2015" / "published.csv", dtype=str)
    printed = reference[reference.published.notna() & (reference.statistic != "rw_level")]
    names = {"yes": "match", "rounding": "rounding", "no": "differs"}
    verdicts = list(map(verdict, printed.published, printed.reestimate))
    assert len(verdicts) > 400
    assert verdicts == printed["match"].map(names).tolist()


def test_only_a_known_difference_has_a_cause(tmp_path):
    file = tmp_path / "published.csv"
    rows = ["T,a,1.0,2.0,why,Unknown", "T,b,1.0,2.0,why,", "T,c,1.0,2.0,why,unknown"]
    file.write_text("\n".join(["exhibit,cell,published,expected,note,cause", *rows]))
    ours = pd.DataFrame({"exhibit": "T", "cell": list("abc"), "ours": [2.0, 2.0, 1.0]})
    checked = verify(read_published(file), [OurCells(("T",), ours)])
    assert [(cell.verdict, cell.cause) for cell in checked] == [
        ("known_difference", "unknown"),
        ("known_difference", "shown"),
        ("match", ""),
    ]
    file.write_text("exhibit,cell,published,expected,note,cause\nT,a,1,2,why,maybe")
    with pytest.raises(InputError, match="line 2: Column 'cause'"):
        read_published(file)


def test_a_printed_zero_is_a_digit(tmp_path):
    (file := tmp_path / "published.csv").write_text("exhibit,cell,published\nTable 1,1.0,4.0\n")
    (cell,) = read_published(file)
    assert (cell.cell, cell.published) == ("1.0", "4.0")
