"""Random files in the layout of the Mongolia package, and ways to damage a copy of a package."""

import shutil

import numpy as np
import pandas as pd

from replikit.tasks.attanasio2015.missing_files import list_needs
from replikit.tasks.attanasio2015.package import FILES, SURVEY_FILES, merge_reads
from replikit.tasks.attanasio2015.synthetic.trial import make_trial
from replikit.tasks.readers.tables.stata import read_stata

_YES_OR_NO = ("enterprise", "soleent", "loan", "buddhist", "edulow", "rectrans_y", "gavetrans_y")
_HOUSEHOLDS = 480


def package_paths(root):
    return {name: root / "data" / file.name for name, file in FILES.items()}


def save(frame, path):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.unlink(missing_ok=True)
    frame.rename(columns={"default": "_default"}).to_stata(path, write_index=False, version=118)


def copy_package(root, target):
    for name, path in package_paths(target).items():
        path.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(package_paths(root)[name], path)
    return package_paths(target)


def rewrite(path, change, target=None):
    save(change(read_stata(path)), target or path)
    return target or path


def write_random_package(root):
    """Every column that the tables read, with values that mean nothing, and gaps in most."""
    random = np.random.default_rng(7)
    trial = make_trial(3, households_per_village=_HOUSEHOLDS // 40)
    first = trial.baseline[["rescode", "followup", "reint", "soum", "treatment"]]
    roster = pd.concat([first, first[first.reint == 1].assign(followup=1)], ignore_index=True)
    roster = roster.assign(hhid=roster.rescode - 900_000, aimag=1 + (roster.soum - 1) // 8)
    paths = package_paths(root)
    for name, columns in merge_reads(need.reads for need in list_needs()).items():
        if name not in SURVEY_FILES:
            save(trial.bank_files[name], paths[name])
            continue
        file = FILES[name]
        rows = roster if file.wave is None else roster[roster.followup == file.wave]
        rows = rows.drop_duplicates(list(file.keys)).sample(frac=1, random_state=1)
        made = {c: rows[c] if c in rows else _answers(random, name, c, len(rows)) for c in columns}
        save(pd.DataFrame(made), paths[name])
    return paths


def _answers(random, file, column, count):
    if column in _YES_OR_NO or column.endswith("01") or column.startswith(("def", "late")):
        values = random.random(count) < 0.4
    elif file.endswith("assets") and column.endswith("1"):
        values = random.random(count) < np.linspace(0.1, 0.9, count)
    elif column.startswith(("source", "whomowned")):
        values = random.integers(1, 9, count)
    else:
        values = random.integers(1, 900, count) * (random.random(count) < 0.7)
    return np.where(random.random(count) < 0.004, np.nan, values)
