"""What the tags of a node do to a car that passes it, by the figures of OSRM's car profile."""

import numpy as np
import pandas as pd

from .ways import ACCESS_TAGS, access_level, first_tag, read_size

NODE_KEYS = ("barrier", "highway", *ACCESS_TAGS)
NODE_TAGS = (*NODE_KEYS, "direction", "traffic_signals:direction", "bollard", "kerb", "maxheight")
_GATES = ("gate", "lift_gate")
_PASSED = (
    *("cattle_grid", "toll_booth", "border_control", "sally_port", "entrance", "arch"),
    *("height_restrictor", "no", *_GATES),
)
_GATE_S = 60.0
_SIGNS_S = {"traffic_signals": 2.0, "stop": 2.0, "give_way": 1.0}
_CAR_HEIGHT_M = 2.0


def blocks_cars(nodes: pd.DataFrame) -> np.ndarray:
    kind, access = nodes["barrier"], first_tag(nodes, ACCESS_TAGS, access_level)
    passed = kind.isna() | kind.isin(_PASSED) | nodes["bollard"].isin(["rising"])
    passed |= nodes["kerb"].isin(["lowered", "flush"])
    passed |= kind.isin(["kerb"]) & nodes["highway"].isin(["crossing"])
    too_low = first_tag(nodes, ["maxheight"], read_size) < _CAR_HEIGHT_M
    passed &= ~(kind.isin(["height_restrictor"]) & too_low)
    return np.where(np.isnan(access), ~passed, access == 0)


def delays_s(nodes: pd.DataFrame) -> np.ndarray:
    """A column for a car that comes in the order of its way's nodes, and one for against it."""
    untagged = nodes[list(ACCESS_TAGS)].isna().all(axis=1)
    gate_s = _GATE_S * (nodes["barrier"].isin(_GATES) & untagged).to_numpy()
    sign_s = np.nan_to_num(first_tag(nodes, ["highway"], lambda kind: _SIGNS_S.get(kind, 0)))
    keys = ["traffic_signals:direction", "direction"]
    facing = first_tag(nodes, keys, lambda side: {"forward": 1, "backward": -1}.get(side, 0))
    return np.column_stack([gate_s + sign_s * (facing != away) for away in (-1, 1)])


def is_turning_place(nodes: pd.DataFrame) -> np.ndarray:
    return nodes["highway"].isin(["mini_roundabout", "turning_loop", "turning_circle"]).to_numpy()
