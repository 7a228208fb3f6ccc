"""Step 19: how beneficiaries travelled to their money, and what they gave up, before and after."""

import re
import warnings
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from ...core.errors import InputError
from ...core.notes import count_rows
from ...core.step import estimator
from ..readers.files import plain_file
from ..readers.tables.read import Column, locate_row, read_table, table_columns
from .settings import SurveySettings

CARD_TYPE, YEARS_WITH_CARD = "t325", "t4a01a"
DEBIT_CARD = 1
PERIODS = ("before", "after")
CODE_SETTINGS = (
    *("walking", "bus", "other_transport"),
    *("housework_or_childcare", "work", "no_activity", "other_activity"),
)
_STANDARD_ERRORS_IN_WHISKER = 1.96
_TOPIC_WORDS = {
    "transport": r"transport|traslad|camin|cami[oó]n|autob|lleg(a|ó|o)|travel",
    "activity": r"activi|dej(a|ó|o)|quehacer|forgo",
}
_MOST_CANDIDATES = 12


@dataclass(frozen=True)
class _Question:
    panel: str
    topic: str
    columns: tuple[str, str]
    codes: dict[str, list[int]]


def _questions(settings: SurveySettings) -> list[_Question]:
    transport = {
        "walking": settings.walking,
        "bus": settings.bus,
        "other": settings.other_transport,
    }
    activity = {
        "housework or childcare": settings.housework_or_childcare,
        "work": settings.work,
        "none": settings.no_activity,
        "other": settings.other_activity,
    }
    travel = (settings.transport_before, settings.transport_after)
    forgone = (settings.activity_before, settings.activity_after)
    return [
        _Question("A", "transport", travel, transport),
        _Question("B", "activity", forgone, activity),
    ]


def _columns(settings: SurveySettings) -> list[Column]:
    answers = [name for question in _questions(settings) for name in question.columns]
    names = dict.fromkeys([CARD_TYPE, YEARS_WITH_CARD, *answers, settings.weight_column])
    return [Column(name, "number") for name in names if name]


def check_survey(file: Path, settings: SurveySettings) -> None:
    """The survey is small, so it is read whole."""
    survey_shares(file, settings)


def _require_questions(file: Path, settings: SurveySettings) -> None:
    names = table_columns(file, [Column(CARD_TYPE)])
    present = {name.strip().casefold() for name in names}
    asked = [name for question in _questions(settings) for name in question.columns]
    absent = [name for name in asked if name.casefold() not in present]
    if not absent or CARD_TYPE not in present:  # without a header, the names would be answers
        return
    labels, lists = _variable_labels(file), []
    for topic, words in _TOPIC_WORDS.items():
        described = (f"{name} ({labels[name]})" if labels.get(name) else name for name in names)
        fitting = [text for text in described if re.search(words, text, re.IGNORECASE)]
        more = f"; and {len(fitting) - _MOST_CANDIDATES} more" * (len(fitting) > _MOST_CANDIDATES)
        listed = "; ".join(fitting[:_MOST_CANDIDATES]) + more or "none"
        lists.append(f"Variables that mention {topic}: {listed}.")
    raise InputError(
        f"{file.name} has no column {' or '.join(map(repr, absent))}. The real names of the four "
        "questions behind Figure 3 are unknown to replikit. Set transport_before, transport_after, "
        "activity_before and activity_after, and the answers' codes, under [survey] in "
        f"replikit.toml. {' '.join(lists)}"
    )


def _variable_labels(file: Path) -> dict[str, str]:
    if ".dta" not in file.name.casefold():
        return {}
    with (
        pd.read_stata(plain_file(file, (".dta",)), iterator=True, compression=None) as reader,
        warnings.catch_warnings(action="ignore"),
    ):
        return reader.variable_labels()


@estimator
def survey_shares(file: Path, settings: SurveySettings) -> pd.DataFrame:
    """Figure 3: tabulate card holders' answers about before and after getting the card."""
    _require_questions(file, settings)
    raw = read_table(file, _columns(settings))
    holders = raw[raw[CARD_TYPE] == DEBIT_CARD]
    asked = holders[holders[YEARS_WITH_CARD].notna()]
    count_rows("has a debit card", len(raw), len(holders), "respondents")
    count_rows("was asked about the card", len(holders), len(asked), "respondents")
    questions = _questions(settings)
    answers = {q.panel: _answers(asked, q, settings, file) for q in questions}
    answered = pd.DataFrame({panel: pair.notna().all(axis=1) for panel, pair in answers.items()})
    weights = _weights(asked, settings, file)
    tables = []
    for question in questions:
        kept = answered.all(axis=1) if settings.answered == "all_four" else answered[question.panel]
        count_rows(
            f"has the answers for panel {question.panel}", len(asked), kept.sum(), "respondents"
        )
        if not weights[kept].sum():
            raise InputError(
                f"{file.name} has no debit card holder ({CARD_TYPE} = {DEBIT_CARD}) who answered "
                "the questions. Check their names and codes in the settings under [survey]."
            )
        tables.append(_tabulate(question, answers[question.panel][kept], weights[kept]))
    return pd.concat(tables, ignore_index=True)


def _answers(
    asked: pd.DataFrame, question: _Question, settings: SurveySettings, file: Path
) -> pd.DataFrame:
    """Each respondent's category before and after, or missing."""
    category_of = {code: name for name, codes in question.codes.items() for code in codes}
    listed = [code for codes in (*question.codes.values(), settings.no_answer) for code in codes]
    if len(set(listed)) < len(listed):
        raise InputError(
            f"The [survey] settings give one {question.topic} code two meanings. Correct them."
        )
    for column in question.columns:
        if len(rows := asked.index[asked[column].notna() & ~asked[column].isin(listed)]):
            raise InputError(
                f"{file.name}, {locate_row(file, rows[0], _columns(settings))}: '{column}' holds a "
                f"code that has no category, in {len(rows):,} rows in all. List every code in the "
                "settings under [survey]."
            )
    pairs = zip(PERIODS, question.columns, strict=True)
    return pd.DataFrame({period: asked[column].map(category_of) for period, column in pairs})


def _weights(asked: pd.DataFrame, settings: SurveySettings, file: Path) -> pd.Series:
    if settings.weight_column is None:
        return pd.Series(1.0, asked.index)
    weights = asked[settings.weight_column]
    if len(rows := asked.index[~(weights >= 0)]):
        raise InputError(
            f"{file.name}, {locate_row(file, rows[0], _columns(settings))}: the weight "
            f"'{settings.weight_column}' is missing or negative. Give every respondent one."
        )
    return weights


def _tabulate(question: _Question, answers: pd.DataFrame, weights: pd.Series) -> pd.DataFrame:
    rows, portions = [], weights / weights.sum()
    for category in question.codes:
        for period in PERIODS:
            chose = answers[period] == category
            share = weights[chose].sum() / weights.sum()
            # Without weights this is the square root of p(1 - p)/n.
            margin = _STANDARD_ERRORS_IN_WHISKER * np.linalg.norm(portions * (chose - share))
            rows.append((category, period, chose.sum(), share, share - margin, share + margin))
    table = pd.DataFrame(rows, columns=["category", "period", "count", "share", "lower", "upper"])
    table.insert(0, "panel", question.panel)
    return table.assign(n=len(answers), topic=question.topic)
