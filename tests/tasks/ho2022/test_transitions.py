import gzip

import numpy as np
import pandas as pd
import pytest
from panel_loops import count_moves, random_panel

from replikit.core.errors import InputError
from replikit.core.notes import collect_notes
from replikit.tasks.ho2022.settings import StateSettings
from replikit.tasks.ho2022.transitions import count_transitions, state_labels, states_of

BREAKS = [0, 250, 1000]


def count(path, product="bc"):
    return count_transitions(path, "CC", product, BREAKS, -1)


def saved(panel, folder, **options):
    panel.to_csv(folder / "panel.csv", index=False, **options)
    return folder / "panel.csv"


def test_bins_are_open_on_the_left_and_closed_on_the_right():
    balances = np.array([np.nan, -1, -0.5, 0, 0.01, 250, 250.01, 40000, 40000.01])
    assert list(states_of(balances, StateSettings().card_breaks, -1)) == [
        -1,
        -1,
        0,
        0,
        1,
        1,
        2,
        27,
        28,
    ]


def test_labels_are_upper_breaks_in_thousands():
    cards, helocs = (
        state_labels(StateSettings().card_breaks),
        state_labels(StateSettings().heloc_breaks),
    )
    assert (len(cards), cards[:3], cards[-2:]) == (29, ["0", "0.25", "0.5"], ["40", ">40"])
    assert (len(helocs), helocs[-1]) == (19, ">800")


@pytest.mark.parametrize("seed", range(4))
def test_counts_agree_with_a_loop_over_rows(tmp_path, seed):
    panel = random_panel(seed, people=60)
    counts = count(saved(panel, tmp_path)).counts
    ours = {(12 * 2017 + t, s, r): counts[t, s, r] for t, s, r in np.argwhere(counts)}
    assert ours == count_moves(panel, BREAKS)


def test_the_most_breaks_allowed_are_told_apart(tmp_path):
    panel = random_panel(0, people=1, months=2).assign(deceased="N", N_bc=1, bc_bal=1e6)
    moves = count_transitions(saved(panel, tmp_path), "CC", "bc", list(range(200)), -1)
    assert np.argwhere(moves.counts).tolist() == [[1, 200, 200]]


def as_gzip(panel, folder):
    (folder / "panel.csv.gz").write_bytes(gzip.compress(saved(panel, folder).read_bytes()))
    return folder / "panel.csv.gz"


def as_parquet(panel, folder):
    panel.to_parquet(folder / "panel.parquet")
    return folder / "panel.parquet"


def with_ids(change):
    return lambda p, folder: saved(p.assign(tu_consumer_id=change(p["tu_consumer_id"])), folder)


FORMS = {
    "reversed": lambda panel, folder: saved(panel[::-1], folder),
    "gzipped": as_gzip,
    "parquet": as_parquet,
    "from R": lambda panel, folder: saved(panel.fillna({"deceased": ""}), folder, na_rep="NA"),
    "from Excel": lambda panel, folder: saved(
        panel, folder, sep=";", decimal=",", encoding="utf-8-sig", lineterminator="\r\n"
    ),
    "utf-16": lambda panel, folder: saved(panel, folder, encoding="utf-16", sep="\t"),
    "padded": lambda panel, folder: saved(panel.assign(deceased=panel["deceased"] + " "), folder),
    "upper case": lambda panel, folder: saved(panel.rename(columns=str.upper), folder),
    "text ids": with_ids(lambda ids: "p" + ids.astype(str)),
    "huge ids": with_ids(lambda ids: (ids - 5 * 10**8) * 10**10),
}


@pytest.mark.parametrize("form", FORMS)
def test_the_form_of_the_file_changes_nothing(tmp_path, form):
    panel = random_panel(1, people=30)
    expected = count(saved(panel, tmp_path)).counts
    np.testing.assert_array_equal(count(FORMS[form](panel, tmp_path)).counts, expected)


@pytest.mark.parametrize("stem", ["heloc", "he"])
def test_heloc_columns_have_two_spellings(tmp_path, stem):
    panel = random_panel(1, people=30)
    renamed = panel.rename(columns={"N_bc": f"N_{stem}", "bc_bal": f"{stem}_bal"})
    counted = count(saved(renamed, tmp_path), "heloc").counts.sum()
    assert counted == count_moves(panel, BREAKS).total()


def test_without_a_deceased_column_everyone_lives_and_a_warning_says_so(tmp_path):
    panel = random_panel(1, people=30)
    with collect_notes() as notes:
        counted = count(saved(panel.drop(columns="deceased"), tmp_path)).counts.sum()
    assert counted == count_moves(panel.assign(deceased="N"), BREAKS).total()
    assert "no column 'deceased'" in notes.warnings[0]


def test_a_duplicate_names_the_sample_month_and_lines_but_no_person(tmp_path):
    panel = random_panel(2, people=5)
    path = saved(pd.concat([panel, panel[3:4].assign(bc_bal=7)]), tmp_path)
    with pytest.raises(InputError) as raised:
        count(path)
    message = str(raised.value)
    for part in ("sample CC", panel["Run_Date"][3][:7], "line 5.", f"line {len(panel) + 2},"):
        assert part in message
    assert str(panel["tu_consumer_id"][3]) not in message


@pytest.mark.parametrize(
    ("column", "value"),
    [("tu_consumer_id", ""), ("Run_Date", ""), ("Run_Date", "1017-01-01"), ("bc_bal", "secret")],
)
def test_a_bad_cell_is_refused_by_its_line(tmp_path, column, value):
    panel = random_panel(2, people=5).astype(object)
    panel.loc[3, column] = value
    with pytest.raises(InputError, match="line 5") as raised:
        count(saved(panel, tmp_path))
    assert "secret" not in str(raised.value)
