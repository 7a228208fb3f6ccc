"""Invented people, whose income depends on their schooling, their age and where they live."""

import gzip
from pathlib import Path

import numpy as np
import pandas as pd

from ....core.draws import random_stream

RETURN_TO_SCHOOL = 0.09
ROAD_ELASTICITY = -0.12

_CODEBOOK = """\
<?xml version="1.0" encoding="UTF-8"?>
<codeBook version="2.5" xmlns="ddi:codebook:2_5">
  <stdyDscr>
    <citation><serStmt><serName abbr="synthetic"/><serInfo/></serStmt></citation>
    <dataAccs><useStmt><citReq/><conditions/></useStmt></dataAccs>
  </stdyDscr>
  <fileDscr ID="ExtractData">
    <fileTxt>
      <fileName>{stem}.dat</fileName>
      <fileCont>Synthetic records</fileCont>
      <fileStrc type="rectangular"/>
      <fileType charset="ISO-8859-1"/>
      <format>fixed length fields</format>
      <filePlac/>
    </fileTxt>
  </fileDscr>
  <dataDscr>
{variables}  </dataDscr>
</codeBook>
"""
_VARIABLE = """\
    <var ID="{name}" dcml="{decimals}" files="ExtractData" intrvl="contin" name="{name}">
      <location EndPos="{last}" StartPos="{first}" width="{width}"/>
      <labl/><txt/><concept/>
      <varFormat schema="other" type="numeric"/>
    </var>
"""


def invent_persons(
    towns: pd.DataFrame, count: int, mean_school: float, base_income: float, seed: int
) -> pd.DataFrame:
    """`state, number, weight, age, male, school, income`; income is monthly, and NaN if none."""
    random = random_stream(seed, f"persons of {towns['country'].iloc[0]}")
    # Small towns are oversampled, so that the weights matter.
    chances = np.sqrt(towns["people"].to_numpy())
    town = random.choice(len(towns), count, p=chances / chances.sum())
    remoteness = np.log(towns["remoteness_km"].to_numpy() + 8)
    place = ROAD_ELASTICITY * (remoteness - 3) + random.normal(0, 0.2, len(towns))
    age = random.integers(10, 76, count)
    male = random.random(count) < 0.5
    school = random.normal(mean_school + 3 * place[town], 3.5).round()
    school = np.clip(school, 0, np.minimum(age - 6, 18))
    experience = age - school - 6
    log_income = RETURN_TO_SCHOOL * school + 0.04 * experience - 0.0006 * experience**2
    log_income += place[town] + 0.2 * male + random.normal(0, 0.6, count)
    earns = (age >= 15) & (random.random(count) < np.where(male, 0.85, 0.55))
    weight = towns["people"].to_numpy()[town] / np.bincount(town)[town]
    return pd.DataFrame(
        {
            "state": towns["state"].to_numpy()[town],
            "number": towns["number"].to_numpy()[town],
            "weight": (weight * random.uniform(0.6, 1.4, count)).round(2),
            "age": age,
            "male": male,
            "school": np.where(random.random(count) < 0.02, np.nan, school),
            "income": np.where(earns, (base_income * np.exp(log_income)).round(), np.nan),
        }
    )


def write_extract(path: Path, columns: pd.DataFrame, layout: dict[str, tuple[int, int]]) -> None:
    """Write NAME.dat.gz and its DDI codebook as IPUMS does. `layout` gives (width, decimals)."""
    with gzip.GzipFile(path, "wb", mtime=0) as file:
        file.write(fixed_width_lines(columns, layout))
    write_codebook(path.with_name(path.name.replace(".dat.gz", ".xml")), layout)


def fixed_width_lines(columns: pd.DataFrame, layout: dict[str, tuple[int, int]]) -> bytes:
    """Non-negative numbers, padded with zeros."""
    blocks = []
    for name, (width, decimals) in layout.items():
        whole = (columns[name].to_numpy() * 10**decimals).round().astype(np.int64)
        digits = whole[:, None] // 10 ** np.arange(width - 1, -1, -1) % 10
        blocks.append(digits.astype(np.uint8) + ord("0"))
    return np.hstack([*blocks, np.full((len(columns), 1), ord("\n"), np.uint8)]).tobytes()


def write_codebook(path: Path, layout: dict[str, tuple[int, int]]) -> None:
    variables, end = "", 0
    for name, (width, decimals) in layout.items():
        place = {"first": end + 1, "last": end + width, "width": width}
        variables += _VARIABLE.format(name=name, decimals=decimals, **place)
        end += width
    path.write_text(_CODEBOOK.format(stem=path.stem, variables=variables), encoding="utf-8")
