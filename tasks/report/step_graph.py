"""Lays out the step graph as a version history is drawn: a row a step, joined by rails.

Boxes and arrows become a tangle past thirty steps. Rows stay readable at any number, and leave
room for a bar of each step's time.
"""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

from .step_totals import StepTotal

ROW_HEIGHT = 20
_WIDEST_LANE = 13
_WIDEST_RAILS = 260
_CHARACTER_WIDTH = 7.3
_BAR_WIDTH = 130
_TIME_WIDTH = 250
_ROWS_A_PANEL = 10


@dataclass(frozen=True)
class Node:
    step: StepTotal
    lane: int
    x: float
    y: float
    bar_width: float


@dataclass(frozen=True)
class Rail:
    """From a step down its own lane, then across to a step that needs it."""

    start: Node
    end: Node

    @property
    def path(self) -> str:
        start, end = self.start, self.end
        turn = max(-6.0, min(6.0, end.x - start.x))
        return (
            f"M{start.x:g} {start.y:g}V{end.y - abs(turn):g}"
            f"q0 {abs(turn):g} {turn:g} {abs(turn):g}H{end.x:g}"
        )


@dataclass(frozen=True)
class Panel:
    """A few rows, drawn apart so that a printed page can break between panels."""

    top: int
    height: int
    nodes: list[Node]
    rails: list[Rail]


@dataclass(frozen=True)
class StepGraph:
    panels: list[Panel]
    name_x: int
    bar_x: int
    width: int


def lay_out(steps: Sequence[StepTotal]) -> StepGraph:
    lanes = _lanes(steps)
    lane_count = max(lanes, default=0) + 1
    lane_width = round(min(_WIDEST_LANE, _WIDEST_RAILS / lane_count), 1)
    longest = max((step.seconds for step in steps), default=0.0) or 1.0
    nodes = {
        step.definition.name: Node(
            step,
            lane,
            x=8 + lane * lane_width,
            y=(row + 0.5) * ROW_HEIGHT,
            bar_width=round(_BAR_WIDTH * step.seconds / longest, 1),
        )
        for row, (step, lane) in enumerate(zip(steps, lanes, strict=True))
    }
    rails = [Rail(nodes[need], n) for n in nodes.values() for need in n.step.definition.needs]
    panels = []
    for first in range(0, len(nodes), _ROWS_A_PANEL):
        rows = list(nodes.values())[first : first + _ROWS_A_PANEL]
        top, height = first * ROW_HEIGHT, len(rows) * ROW_HEIGHT
        crossing = [rail for rail in rails if rail.start.y < top + height and rail.end.y > top]
        # Those that end below the panel all look the same in it: one for each lane is enough.
        seen = {(rail.start.y, min(rail.end.y, top + height)): rail for rail in crossing}
        panels.append(Panel(top, height, rows, list(seen.values())))
    name_x = round(14 + lane_count * lane_width)
    bar_x = name_x + round(_CHARACTER_WIDTH * max(map(len, nodes), default=0)) + 14
    return StepGraph(panels, name_x, bar_x, bar_x + _BAR_WIDTH + _TIME_WIDTH)


def _lanes(steps: Sequence[StepTotal]) -> list[int]:
    """A step keeps its lane down to the last step that needs it, which may then take it over."""
    last_use = {need: row for row, step in enumerate(steps) for need in step.definition.needs}
    held_until: dict[int, int] = {}
    lanes = []
    for row, step in enumerate(steps):
        handed_on = (lane for lane, until in held_until.items() if until == row)
        free = (lane for lane in itertools.count() if held_until.get(lane, -1) < row)
        lanes.append(min(handed_on, default=next(free)))
        held_until[lanes[-1]] = last_use.get(step.definition.name, row)
    return lanes
