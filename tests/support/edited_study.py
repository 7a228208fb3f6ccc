"""A study of one step, `work`, whose files a test writes again between runs."""

import replikit

HEAD = """
import functools, os, sys
from pathlib import Path
import numpy as np
import pandas as pd
import replikit
from replikit import each, step

HERE = Path(__file__).parent
"""
TAIL = """

def wire(plan, settings):
    WIRING

flow = replikit.Flow("edited", "Edited", wire)
"""


class EditedStudy:
    def __init__(self, folder, **options):
        self.folder = folder
        self.options = options or {"workers": 0}

    def write(self, code, files=None, wiring="plan.step(work)", value=0):
        whole = {"study.py": HEAD + code + TAIL.replace("WIRING", wiring), **(files or {})}
        for name, text in whole.items():
            (self.folder / name).parent.mkdir(parents=True, exist_ok=True)
            (self.folder / name).write_text(text.replace("VALUE", str(value)))

    def run(self):
        self.last = replikit.run(
            self.folder / "study.py", self.folder, self.folder.parent / "out", **self.options
        )
        return self.last

    def computed(self):
        return {step.name: step.reason for step in self.run().steps if step.state == "computed"}
