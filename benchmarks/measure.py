"""What the benchmarks share: their one option, a clock with a memory gauge, and their report."""

import argparse
import contextlib
import os
import platform
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import psutil

_SAMPLE_EVERY_S = 0.1


@dataclass(frozen=True)
class Measurement:
    value: Any
    seconds: float
    peak_gb: float
    """Resident memory of this process and all its descendants, at its highest."""


def read_scale(description: str | None) -> float:
    """Parse the command line, and print the heading of the report."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--scale", type=float, default=1.0, help="share of the full size")
    scale: float = parser.parse_args().scale
    memory_gb = psutil.virtual_memory().total / 1e9
    print(f"\n{(description or '').strip().splitlines()[0]}")
    print(
        f"scale {scale:g}; {os.cpu_count()} cores, {memory_gb:.0f} GB, {platform.system()}, "
        f"Python {platform.python_version()}; load {psutil.getloadavg()[0]:.1f}"
    )
    return scale


def _resident_bytes(process: psutil.Process) -> int:
    total = 0
    for member in (process, *process.children(recursive=True)):
        with contextlib.suppress(psutil.Error):
            total += member.memory_info().rss
    return total


def measure(work: Callable[[], Any], repeats: int = 1) -> Measurement:
    """The shortest wall time of `work`. For a clean memory figure, let it start a process."""
    process, done = psutil.Process(), threading.Event()
    peaks = [_resident_bytes(process)]

    def watch() -> None:
        while not done.wait(_SAMPLE_EVERY_S):
            peaks.append(_resident_bytes(process))

    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    times = []
    try:
        for _ in range(repeats):
            start = time.perf_counter()
            value = work()
            times.append(time.perf_counter() - start)
    finally:
        done.set()
        watcher.join()
    return Measurement(value, min(times), max(*peaks, _resident_bytes(process)) / 1e9)


def show(label: str, measured: Measurement) -> None:
    print(f"  {label:<62} {measured.seconds:>10.3f} s {measured.peak_gb:>6.2f} GB", flush=True)


def judge(
    label: str, figure: float, *, at_least: float | None = None, at_most: float | None = None
) -> None:
    """Print a figure, with its target and whether it is met."""
    verdict = ""
    if at_least is not None:
        verdict = f"target at least {at_least:g}: {'met' if figure >= at_least else 'MISSED'}"
    if at_most is not None:
        verdict = f"target at most {at_most:g}: {'met' if figure <= at_most else 'MISSED'}"
    print(f"  {label:<62} {figure:>10.2f}   {verdict}", flush=True)
