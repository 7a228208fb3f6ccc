"""What the benchmarks share: their one option, a race, and a clock with a memory gauge.

Only `race` compares times. It gives every side the same warm-up and the same repeats, and prints
nothing until each peer's answer has been checked against ours.
"""

import argparse
import contextlib
import os
import platform
import statistics
import sys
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
    """Resident memory of the processes that the work started, together, at its highest."""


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
    for member in process.children(recursive=True):
        with contextlib.suppress(psutil.Error):
            total += member.memory_info().rss
    return total


def measure(label: str, work: Callable[[], Any]) -> Measurement:
    """Time and print one run of work that has no peer, and that starts a process to do it."""
    process, done = psutil.Process(), threading.Event()
    peaks = [0]

    def watch() -> None:
        while not done.wait(_SAMPLE_EVERY_S):
            peaks.append(_resident_bytes(process))

    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    start = time.perf_counter()
    try:
        value = work()
        seconds = time.perf_counter() - start
    finally:
        done.set()
        watcher.join()
    measured = Measurement(value, seconds, max(peaks) / 1e9)
    print(f"  {label:<66} {seconds:>9.1f} s {measured.peak_gb:>6.2f} GB", flush=True)
    return measured


def race(
    label: str,
    ours: Callable[[], Any],
    peers: dict[str, Callable[[], Any]],
    check: Callable[[Any, Any], object],
    *,
    repeats: int = 3,
    warm_up: bool = True,
) -> float:
    """Print each side's median time, and return ours. The sides take turns.

    `check(our_answer, peer_answer)` raises if they disagree. A text that it returns is printed.
    """
    sides = {"replikit": ours, **peers}
    times: dict[str, list[float]] = {name: [] for name in sides}
    answers = {}
    for _ in range(warm_up + repeats):
        for name, work in sides.items():
            answers[name] = None  # the last answer is freed outside the clock
            start = time.perf_counter()
            answers[name] = work()
            times[name].append(time.perf_counter() - start)
    remarks = {name: check(answers["replikit"], answers[name]) for name in peers}
    seconds = {name: statistics.median(all_runs[warm_up:]) for name, all_runs in times.items()}
    print(f"  {label} (median of {repeats}, {'after a' if warm_up else 'no'} warm-up)")
    print(f"    {'replikit':<44} {seconds['replikit']:>9.3f} s")
    for name, remark in remarks.items():
        ratio = seconds[name] / seconds["replikit"]
        agreement = remark if isinstance(remark, str) else "same answer"
        print(f"    {name:<44} {seconds[name]:>9.3f} s  {ratio:>7.2f} x ours; {agreement}")
    sys.stdout.flush()
    return seconds["replikit"]


def show(label: str, figure: float) -> None:
    print(f"  {label:<66} {figure:>10.2f}", flush=True)
