import contextlib
import gzip

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from replikit.core.errors import InputError
from replikit.tasks.readers.microdata import ipums
from replikit.tasks.readers.microdata.ipums import check_ipums, read_codebook, read_ipums

DDI = """<?xml version="1.0" encoding="UTF-8"?>
<codeBook xmlns="ddi:codebook:2_5">
<fileDscr><fileTxt><fileStrc type="rectangular"/></fileTxt></fileDscr>
<dataDscr>
<var name="PERWT" dcml="2"><location StartPos="1" EndPos="5" width="5"/><labl>Weight</labl></var>
<var name="INCEARN" dcml="0"><location StartPos="6" EndPos="10" width="5"/></var>
<var name="NAME"><location StartPos="11" EndPos="13"/><varFormat type="character"/></var>
</dataDscr></codeBook>"""
LINES = b"0125000300Ana\n00100-0050Li\n"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("ipums")


def codebook_of(folder, content):
    (folder / "x.xml").write_bytes(content.encode() if isinstance(content, str) else content)
    return read_codebook(folder / "x.xml")


def extract(folder, content, name="x.dat"):
    (folder / name).write_bytes(content)
    return folder / name


def test_decimals_signs_text_and_names_in_any_case(folder):
    path, codebook = extract(folder, gzip.compress(LINES), "x.dat.gz"), codebook_of(folder, DDI)
    expected = {"PERWT": [12.5, 1.0], "INCEARN": [300, -50], "NAME": ["Ana", "Li"]}
    assert read_ipums(path, codebook).to_dict("list") == expected
    assert read_ipums(path, codebook, ["incearn"]).to_dict("list") == {"incearn": [300, -50]}


@pytest.mark.parametrize(
    "content",
    [
        DDI.encode("utf-8-sig"),
        DDI.encode("utf-16"),
        DDI.replace("UTF-8", "UTF-16").encode("utf-16"),
        DDI.replace("Weight", "Pondération").encode("cp1252"),
        "\r\n" + DDI.replace("\n", "\r\n"),
        DDI.replace(' xmlns="ddi:codebook:2_5"', ""),
    ],
    ids=range(6),
)
def test_codebooks_as_people_save_them(folder, content):
    weight = codebook_of(folder, content).variable("perwt")
    assert (weight.first, weight.last, weight.decimals) == (1, 5, 2)


@pytest.mark.parametrize("line", [b"012500030", b"0125000300Ana7", b"01250SECRTAna"])
def test_a_line_that_does_not_fit_is_an_error_that_does_not_quote_it(folder, line):
    path, codebook = extract(folder, LINES + line + b"\n"), codebook_of(folder, DDI)
    for read in (read_ipums, check_ipums):
        with pytest.raises(InputError, match="line 3") as error:
            read(path, codebook)
        assert "SECRT" not in str(error.value)


def test_an_unknown_variable_lists_the_known_ones(folder):
    with pytest.raises(InputError, match=r"no variable 'wtper'\. It has: PERWT, INCEARN, NAME"):
        check_ipums(extract(folder, LINES), codebook_of(folder, DDI), ["wtper"])


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("rectangular", "hierarchical", "hierarchical extract"),
        ('name="NAME"', 'name="perwt"', "twice"),
        ('EndPos="5"', 'EndPos="6"', "do not agree"),
        ('StartPos="1" ', "", "no usable StartPos"),
        ('EndPos="13"', 'EndPos="999999999"', "no usable EndPos"),
        ('dcml="2"', 'dcml="-2"', "no usable dcml"),
        ("</codeBook>", "", "not well-formed XML at line 8"),
        ("dataDscr", "body", "not a DDI codebook"),
    ],
)
def test_bad_codebooks_are_refused(folder, old, new, cause):
    with pytest.raises(InputError, match=cause):
        codebook_of(folder, DDI.replace(old, new))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_entity_bombs_and_outside_entities_are_refused(folder, encoding):
    laughs = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(9))
    outside = extract(folder, b"text", "outside.txt").as_uri()
    for entities in ('<!ENTITY e0 "ha">' + laughs, f'<!ENTITY e9 SYSTEM "{outside}">'):
        declared = DDI.replace("<codeBook ", f"<!DOCTYPE codeBook [{entities}]><codeBook ")
        with pytest.raises(InputError, match="entities"):
            codebook_of(folder, declared.replace("Weight", "&e9;").encode(encoding))


def test_deep_nesting_is_harmless_and_unpacking_is_limited(folder, monkeypatch):
    deep = DDI.replace("Weight", "<a>" * 50_000 + "</a>" * 50_000)
    assert len(codebook_of(folder, deep).variables) == 3
    monkeypatch.setattr(ipums, "MAX_CODEBOOK_BYTES", 1 << 20)
    with pytest.raises(InputError, match="over 1 MB"):
        codebook_of(folder, gzip.compress(b" " * (2 << 20) + DDI.encode()))


def result_or_clear_error(folder, content):
    with contextlib.suppress(InputError):
        codebook = codebook_of(folder, content)
        assert all(1 <= known.first <= known.last for known in codebook.variables.values())
        assert read_ipums(extract(folder, LINES), codebook).shape == (2, len(codebook.variables))


@settings(max_examples=120)
@given(st.integers(0, len(DDI)), st.integers(0, 12), st.binary(max_size=8))
def test_fuzzed_bytes(folder, start, length, inserted):
    result_or_clear_error(folder, DDI.encode()[:start] + inserted + DDI.encode()[start + length :])


@settings(max_examples=120)
@given(st.integers(0, DDI.count('"') // 2 - 1), st.text(max_size=6) | st.integers(-2, 40).map(str))
def test_fuzzed_attributes(folder, attribute, value):
    pieces = DDI.split('"')
    pieces[2 * attribute + 1] = value
    result_or_clear_error(folder, '"'.join(pieces))


def test_the_cps_extract_agrees_with_ipumspy(shared_data):
    folder = shared_data / "acemoglu2010"
    codebook = read_codebook(folder / "ipums/cps_00160.xml")
    persons = read_ipums(folder / "ipums/cps_00160.dat.gz", codebook)
    income = persons["INCTOT"]
    earners = persons[income.between(1, 999_999_997)]
    ours = {
        "rows": len(persons),
        "sum_ASECWT": persons["ASECWT"].sum(),
        "sum_AGE": persons["AGE"].sum(),
        "n_states": persons["STATEFIP"].nunique(),
        "n_INCTOT_niu": (income == 999_999_999).sum(),
        "n_INCTOT_negative": (income < 0).sum(),
        "n_INCTOT_positive": len(earners),
        "weighted_mean_INCTOT_positive": np.average(earners["INCTOT"], weights=earners["ASECWT"]),
    }
    expected = pd.read_csv(folder / "expected/ipums_cps_00160.csv", index_col=0)["value"]
    assert ours == pytest.approx(expected.to_dict(), rel=1e-9)
    international = read_codebook(folder / "ipums/ipumsi_00987.xml")
    assert (len(international.variables), international.variable("perwt").decimals) == (15, 2)
    with pytest.raises(InputError, match="malformed"):
        check_ipums(folder / "ipums/cps_00160.dat.gz", international)


def test_a_written_decimal_point_counts_where_the_codebook_implies_none(folder):
    codebook = codebook_of(folder, DDI.replace('dcml="2"', 'dcml="0"'))
    found = read_ipums(extract(folder, b"12.2500300Ana\n0001200300Bo\n"), codebook)
    assert found["PERWT"].tolist() == [12.25, 12]
    assert found["INCEARN"].dtype == "int64"
