import numpy as np
import pandas as pd
import pytest

from replikit.core.errors import InputError
from replikit.core.notes import collect_notes
from replikit.tasks.bachas2018.settings import SurveySettings
from replikit.tasks.bachas2018.survey import survey_shares
from replikit.tasks.bachas2018.synthetic.survey import FILE_NAME, write_survey

QUESTIONS = ["transport_before", "transport_after", "activity_before", "activity_after"]
ROWS = [
    [1, 2, 2, 1, 1, 4, 3],
    [1, 9, 2, 2, 2, 5, 1],
    [1, 0, 1, 1, 9, 4, 1],
    [1, 0, 3, np.nan, 3, 3, 1],
    [1, np.nan, 1, 1, 1, 1, 1],
    [2, 1, 7, 7, 7, 7, 1],
]


@pytest.fixture
def shares(tmp_path):
    def of(questions=QUESTIONS, **settings):
        table = pd.DataFrame(ROWS, columns=["t325", "t4a01a", *questions, "weight"])
        table.to_stata(tmp_path / "survey.dta")
        found = survey_shares(tmp_path / "survey.dta", SurveySettings(**settings))
        return found.set_index(["panel", "category", "period"])

    return of


def test_the_synthetic_survey_gives_the_papers_counts(tmp_path):
    write_survey(tmp_path)
    with collect_notes() as notes:
        found = survey_shares(tmp_path / FILE_NAME, SurveySettings())
    assert [(c.before, c.after) for c in notes.counts[-4:-1]] == [
        (5381, 1641),
        (1641, 1617),
        (1617, 1253),
    ]
    assert found["count"].tolist()[:6] == [273, 434, 865, 710, 115, 109]
    assert found["count"].tolist()[6:] == [799, 266, 249, 43, 173, 922, 32, 22]
    share = found["count"] / 1253
    assert found["share"].tolist() == pytest.approx(share.tolist())
    margin = 1.96 * np.sqrt(share * (1 - share) / 1253)
    assert found["upper"].tolist() == pytest.approx((share + margin).tolist())


def test_only_card_holders_who_answered_count(shares):
    found = shares()
    assert set(found["n"]) == {2}
    assert found["share"]["B", "housework or childcare", "before"] == 1
    assert found["share"]["B", "none", "after"] == 0.5
    assert set(shares(answered="each_panel")["n"]) == {3}


def test_names_codes_and_weights_are_settings(shares):
    names = ["p1", "p2", "p3", "p4"]
    settings = dict(zip(QUESTIONS, names, strict=True)) | {"walking": [2], "bus": [1]}
    assert shares(names, **settings, weight_column="weight")["share"]["A", "bus", "after"] == 0.75


def test_codes_without_one_meaning_are_refused(shares):
    with pytest.raises(InputError, match="observation 2: 'activity_after'"):
        shares(other_activity=[6])
    with pytest.raises(InputError, match="two meanings"):
        shares(bus=[1, 2])


def test_unknown_questions_are_refused_with_the_variables_that_may_be_meant(tmp_path):
    labels = {"t401": "¿Qué medio de TRANSPORTE usaba?", "t402": "Actividad que dejó de hacer"}
    table = pd.DataFrame(1, [0], ["t325", "t4a01a", "t401", "t402", "t403"])
    table.to_stata(tmp_path / "s.dta", variable_labels=labels | {"t403": "Edad"})
    with pytest.raises(InputError, match=r"are unknown.*under \[survey\]") as raised:
        survey_shares(tmp_path / "s.dta", SurveySettings())
    assert str(raised.value).endswith(
        f"transport: t401 ({labels['t401']}). Variables that mention activity: t402 "
        f"({labels['t402']})."
    )
