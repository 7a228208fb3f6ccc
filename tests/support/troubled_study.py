"""A study of four chunks. Files in the folder `control` make a chunk misbehave."""

import os
import signal
import time
from pathlib import Path

import pandas as pd

import replikit
from replikit import each, step, unkeyed


class Settings(replikit.FlowSettings):
    control: str = ""
    power: int = 2
    """What each number is raised to."""
    server_url: str = ""


@step
def split(file):
    return [pd.DataFrame({"x": [float(word)]}) for word in file.read_text().split()]


@step
def lift(frame, power, control):
    number, folder = int(frame.x[0]), Path(control)
    with (folder / "calls").open("a") as calls:
        calls.write(f"{number}\n")

    def told(order, once=False):
        file = folder / f"{order}-{number}"
        return file.exists() and not (once and file.unlink())

    while told("hang"):
        time.sleep(0.05)
    if told("die") or told("die-once", once=True):
        os.kill(os.getpid(), signal.SIGKILL)
    if told("stumble") or told("stumble-once", once=True):
        raise ConnectionError("the line dropped")
    if told("fail"):
        raise replikit.RunFailedError(f"chunk {number} was told to fail")
    if told("refuse"):
        raise replikit.InputError("numbers.txt, line 2: not a good number. Correct it.")
    return frame.assign(y=frame.x**power / 3)


@step
def stack(chunks):
    return pd.concat(chunks, ignore_index=True)


def wire(plan, settings):
    numbers = plan.input(
        "numbers", "numbers.txt", source=replikit.Source("Numbers", confidential=True)
    )
    pieces = plan.step(split, file=numbers)
    lifted = plan.step(
        lift, frame=each(pieces), power=settings.power, control=unkeyed(settings.control)
    )
    plan.table("powers", plan.step(stack, chunks=lifted), "Powers", headline=True)


flow = replikit.Flow("troubled", "Powers of four numbers", wire, Settings)
