"""A small made-up package, as its authors might have deposited it."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd

from ...core.provenance import Provenance, mark_files

_AUTHORS_ROOT = "/Users/author/Dropbox/job-training"
_PEOPLE = 1200
_SCRIPTS = {
    "01_clean.py": """\
import os

import pandas as pd

os.chdir("{root}")

people = pd.read_csv("data/{survey}.csv")
people = people[people["earnings"] > 0]
os.makedirs("data/derived", exist_ok=True)
people.to_csv("data/derived/sample.csv", index=False)
""",
    "02_balance.py": """\
import pandas as pd

people = pd.read_csv("data/derived/sample.csv")
means = people.groupby("trained")[["age", "schooling"]].mean().T
means.columns = ["Control", "Trained"]
with open("tables/table1_balance.csv", "w") as table:
    table.write(f"# Synthetic data. Created {{pd.Timestamp({date}):%Y-%m-%d}}\\n")
    table.write(means.round(2).to_csv(index_label="Mean", lineterminator="\\n"))
""",
    "03_effects.py": r"""import numpy as np
import pandas as pd

people = pd.read_csv("data/derived/sample.csv")
samples = {{"All": people, "Young": people[people["age"] < {young}]}}

rows = {{"": [], "Training": [], " ": [], "Observations": []}}
for name, sample in samples.items():
    groups = np.log(sample["earnings"]).groupby(sample["trained"])
    effect = groups.mean().diff().iloc[1]
    error = np.sqrt((groups.var() / groups.size()).sum())
    stars = "*" * sum(abs(effect / error) > z for z in (1.645, 1.96, 2.576))
    cells = [name, f"{{effect:.3f}}{{stars}}", f"({{error:.3f}})", str(len(sample))]
    for row, cell in zip(rows.values(), cells):
        row.append(cell)

with open("tables/table2_effects.tex", "w") as table:
    table.write("\\begin{{tabular}}{{lcc}}\n")
    for label, cells in rows.items():
        table.write(" & ".join([label, *cells]) + " \\\\\n")
    table.write("Synthetic data \\\\\n\\end{{tabular}}\n")
""",
    "04_figure.py": """\
import matplotlib.pyplot as plt
import pandas as pd

people = pd.read_csv("data/derived/sample.csv")
means = people.pivot_table("earnings", people["age"] // 5 * 5, "trained")
means.columns = ["Control", "Trained"]
axes = means.plot(marker="o", figsize=(6, 3.6), xlabel="Age", ylabel="Mean earnings")
axes.set_title("Earnings by age (synthetic data)")
plt.tight_layout()
plt.savefig("figures/figure1_earnings.pdf"{metadata})
""",
}
_AS_DEPOSITED = {"root": _AUTHORS_ROOT, "survey": "Survey", "date": "'today'", "young": 30}
_AS_LAST_RUN = {"root": ".", "survey": "survey", "date": "'2024-03-18'", "young": 35}


def write_demo(folder: Path) -> None:
    """The shipped outputs come from the code as it stood before its last edit."""
    for name in ("code", "data", "tables", "figures"):
        (folder / name).mkdir()
    draw = np.random.default_rng(7)
    age, schooling = draw.integers(20, 55, _PEOPLE), draw.integers(8, 17, _PEOPLE)
    trained = draw.integers(0, 2, _PEOPLE)
    log_earnings = 8.6 + 0.012 * age + 0.06 * schooling + 0.1 * trained
    earnings = np.exp(draw.normal(log_earnings, 0.45)) * (draw.random(_PEOPLE) > 0.05)
    columns = {"age": age, "schooling": schooling, "trained": trained, "earnings": earnings}
    pd.DataFrame(columns).astype(int).to_csv(folder / "data" / "survey.csv", index=False)
    earlier = {**_AS_LAST_RUN, "metadata": ', metadata={"CreationDate": None}'}
    code = "\n".join(text.format(**earlier) for text in _SCRIPTS.values())
    start = "import matplotlib; matplotlib.use('Agg')\n"
    subprocess.run([sys.executable, "-c", start + code], cwd=folder, check=True)
    for name, text in _SCRIPTS.items():
        (folder / "code" / name).write_text(text.format(**_AS_DEPOSITED, metadata=""), "utf-8")
    mark_files(folder, Provenance.SYNTHETIC, "*")
