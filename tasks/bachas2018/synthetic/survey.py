"""Writes a made-up Payment Methods Survey with the paper's totals. It is evidence of nothing."""

from pathlib import Path

import numpy as np
import pandas as pd

from ....core.draws import random_stream
from ....core.provenance import Provenance, mark_files
from ..survey import CARD_TYPE, YEARS_WITH_CARD
from .bank import FILE_DATE

FILE_NAME = "medios_pago_titular_beneficiarios.dta"
_CARD_TYPES = (1641, 3715, 25)
_ASKED = 1617
_NO_ANSWER = 9
# How many gave each code, from 1, among those who answered all four questions
_ANSWERS = {
    "transport_before": (273, 865, 115),
    "transport_after": (434, 710, 109),
    "activity_before": (612, 187, 249, 173, 32),
    "activity_after": (201, 65, 43, 922, 22),
}


def write_survey(folder: Path, seed: int = 0) -> None:
    random = random_stream(seed, "synthetic survey")
    row = np.arange(sum(_CARD_TYPES))
    places = {
        "entidad": random.integers(1, 33, len(row)),
        "munici": random.integers(1, 60, len(row)),
        "locali": np.ones(len(row), dtype=int),
    }
    folio = places["entidad"] * 10**12 + places["munici"] * 10**9 + places["locali"] * 10**5 + row
    survey = pd.DataFrame({"folio": np.char.zfill(folio.astype(str), 14), **places})
    survey[CARD_TYPE] = np.repeat([1, 2, 3], _CARD_TYPES)
    was_asked = (row < _ASKED) | (row >= _CARD_TYPES[0])
    survey[YEARS_WITH_CARD] = np.where(was_asked, random.choice([0, 1, 2, 3, 9], len(row)), np.nan)
    survey["t4a01b"] = np.where(was_asked, random.integers(0, 12, len(row)), np.nan)
    for number, (question, counts) in enumerate(_ANSWERS.items()):
        codes = np.arange(1.0, len(counts) + 1)
        answers = random.choice(codes, len(row))
        answers[: sum(counts)] = random.permutation(np.repeat(codes, counts))
        skipped = (row >= sum(counts)) & (row < _ASKED) & (row % len(_ANSWERS) == number)
        answers[skipped] = random.choice([_NO_ANSWER, np.nan], skipped.sum())
        survey[question] = answers
    shuffled = survey.iloc[random.permutation(len(row))]
    shuffled.to_stata(folder / FILE_NAME, write_index=False, time_stamp=FILE_DATE)
    mark_files(folder, Provenance.SYNTHETIC, f"{FILE_NAME}*")
