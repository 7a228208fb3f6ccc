"""The speed of each way in each direction, by the figures of OSRM's car profile. 0 is closed."""

import re
from collections import defaultdict
from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from ..settings import CAR_SPEEDS_KMH, TravelSettings

ACCESS_TAGS = ("motorcar", "motor_vehicle", "vehicle", "access")
CLOSED = (
    *("no", "agricultural", "forestry", "emergency", "psv", "taxi", "share_taxi", "minibus"),
    *("bus", "foot", "emergency_vehicle", "restricted", "military", "official"),
)
ROUTES = ("ferry", "shuttle_train")
CLASSES = tuple(kind for kind in CAR_SPEEDS_KMH if kind not in ("other", "ferry"))
# These are open only where an access tag says so.
OTHER_HIGHWAYS = (
    *("track", "road", "path", "cycleway", "footway", "pedestrian", "bridleway", "busway"),
    *("bus_guideway", "raceway", "services", "rest_area", "platform", "corridor", "escape"),
)
_LOCALS_ONLY = ("private", "delivery", "destination", "customers", "permit", "residents")
_ONE_WAY_TAGS = (*(f"oneway:{key}" for key in ACCESS_TAGS[:-1]), "oneway")
_LIMIT_TAGS = ("maxspeed:advisory", "maxspeed", "source:maxspeed", "maxspeed:type")
_SHARE_OF_LIMIT = 0.8
_KM_A_MILE = 1.609
_SHUTTLE_TRAIN_KMH, _MOVABLE_BRIDGE_KMH = 10, 5
# A large family car, in metres and tonnes, under the tags that can bar it.
_CAR = {
    ("maxheight:physical", "maxheight"): 2.0,
    ("maxwidth:physical", "maxwidth", "width", "est_width"): 1.901,
    ("maxlength",): 4.8,
    ("maxweightrating", "maxweight"): 2.0,
}
_SURFACES = {
    80: "cement compacted fine_gravel",
    60: "paving_stones metal bricks",
    40: "grass wood sett grass_paver gravel unpaved ground dirt pebblestone tartan",
    30: "cobblestone clay snow",
    20: "earth stone rocky sand ice",
    15: "laterite",
    10: "mud",
}
_CAPS_KMH: dict[str, dict[str, float]] = {
    "surface": {kind: cap for cap, kinds in _SURFACES.items() for kind in kinds.split()},
    "tracktype": {"grade1": 60, "grade2": 40, "grade3": 30, "grade4": 25, "grade5": 20},
    "smoothness": {
        "intermediate": 80,
        "bad": 40,
        "very_bad": 20,
        "horrible": 10,
        "very_horrible": 5,
        "impassable": 0,
    },
}
_ZONE_LIMITS_KMH = {"urban": 50, "rural": 90, "trunk": 110, "motorway": 130}
_NATIONAL_LIMITS = {
    0: "de:motorway",
    7: "de:living_street",
    20: "lv:living_street ru:living_street",
    30: "be-bru:urban",
    40: "ar:urban ph:urban",
    60: "by:urban ru:urban za:urban",
    70: "be-bru:rural be-vlg:rural",
    80: "ca-on:rural ch:rural dk:rural fr:rural nl:rural no:rural ph:rural",
    90: "es:trunk",
    60 * _KM_A_MILE: "gb:nsl_single uk:nsl_single",
    100: "at:rural at:trunk ch:trunk de:rural nl:trunk ph:motorway pl:rural ro:trunk za:rural",
    110: "ar:rural by:motorway no:motorway ru:motorway",
    70 * _KM_A_MILE: "gb:nsl_dual gb:motorway uk:nsl_dual uk:motorway",
    120: "be:motorway ch:motorway pl:expressway",
    140: "bg:motorway pl:motorway none",
}
_NAMED_LIMITS_KMH = {name: kmh for kmh, names in _NATIONAL_LIMITS.items() for name in names.split()}
_ISO_DURATION = r"P(?:(\d\d?)D)?(?:T(?:(\d{1,3})H)?(?:(\d{1,4})M)?(?:(\d{1,6})S)?)?"
_SIDES = ("forward", "backward")
_BY_SIDE = (*ACCESS_TAGS, *_LIMIT_TAGS)
WAY_TAGS = (
    *("highway", "route", "area", "junction", "service", "bridge", "duration", "construction"),
    *("name", "ref", "impassable", "status", *_ONE_WAY_TAGS, *_CAPS_KMH, *_BY_SIDE),
    *(f"{key}:{side}" for key in _BY_SIDE for side in _SIDES),
    *(key for keys in _CAR for key in keys),
)


def first_tag(tags: pd.DataFrame, keys: Sequence[str], read: Callable[[str], float]) -> np.ndarray:
    """`read` of the first of the keys that each row has; NaN if it has none."""
    values = np.full(len(tags), np.nan)
    for key in reversed(keys):
        if len(names := tags[key].cat.categories):
            codes = tags[key].cat.codes.to_numpy()
            values[codes >= 0] = np.array([read(name) for name in names], float)[codes[codes >= 0]]
    return values


def access_level(value: str) -> int:
    """0 for closed, 1 for those who have business there, 2 for open. Of a list, the highest."""
    parts = [part.strip() for part in value.split(";")]
    return max(0 if part in CLOSED else 1 if part in _LOCALS_ONLY else 2 for part in parts)


def car_speeds_kmh(ways: pd.DataFrame, travel: TravelSettings) -> np.ndarray:
    """A column for the order of each way's nodes, and one for against it."""
    by_class = CAR_SPEEDS_KMH | travel.speeds_kmh
    is_street, is_ferry = ways["highway"].isin(CLASSES), ways["route"].isin(ROUTES)
    usual = first_tag(ways, ["highway"], lambda kind: by_class.get(kind, by_class["other"]))
    usual[is_ferry] = by_class["ferry"]
    usual[ways["route"].isin(["shuttle_train"])] = _SHUTTLE_TRAIN_KMH
    usual[is_movable(ways)] = _MOVABLE_BRIDGE_KMH
    cap = np.where(_is_barred(ways), 0, np.inf)
    for key, caps in _CAPS_KMH.items():
        cap = np.fmin(cap, first_tag(ways, [key], defaultdict(lambda: np.nan, caps).__getitem__))

    one_way = first_tag(ways, _ONE_WAY_TAGS, _read_one_way)
    implied = is_roundabout(ways) | ways["highway"].isin(["motorway"]).to_numpy()
    allowed = one_way != -1, (one_way == -1) | (one_way == 0) | (np.isnan(one_way) & ~implied)
    speeds = np.zeros((len(ways), 2))
    for column, side in enumerate(_SIDES):
        access = first_tag(ways, _with_side(ACCESS_TAGS, side), access_level)
        is_open = np.where(is_street, access != 0, np.where(is_ferry, ~(access < 2), access == 2))
        limit = first_tag(ways, _with_side(_LIMIT_TAGS, side), _read_limit_kmh)
        speed = np.where((limit > 0) & travel.use_speed_limits, _SHARE_OF_LIMIT * limit, usual)
        speeds[:, column] = np.minimum(speed, cap) * (is_open & allowed[column])
    return speeds


def is_roundabout(ways: pd.DataFrame) -> np.ndarray:
    return ways["junction"].isin(["roundabout", "circular"]).to_numpy()


def number_streets(ways: pd.DataFrame) -> np.ndarray:
    """Ways of one class and name, or else one road number, share a number. Others get -1."""
    name, ref, kind = (ways[key].cat.codes.to_numpy(np.int64) for key in ("name", "ref", "highway"))
    label = np.where(name >= 0, 2 * name, 2 * ref + 1)
    return np.where(label >= 0, label * len(ways["highway"].cat.categories) + kind, -1)


def is_movable(ways: pd.DataFrame) -> np.ndarray:
    return ways["bridge"].isin(["movable"]).to_numpy()


def read_duration_s(value: str) -> float:
    """Minutes, `h:mm`, `h:mm:ss`, or ISO 8601 as in `PT1H30M`."""
    if re.fullmatch(r"\d{1,4}(:\d{1,2}){0,2}", value.strip()):
        clock = [int(part) for part in value.split(":")]
        return max(60 * clock[0] if len(clock) == 1 else np.dot([*clock, 0][:3], [3600, 60, 1]), 1)
    iso = re.fullmatch(_ISO_DURATION, value.strip())
    parts = [int(part or 0) for part in iso.groups()] if iso else [0] * 4
    return float(np.dot(parts, [86_400, 3600, 60, 1])) or np.nan


def read_size(value: str) -> float:
    """Metres or tonnes, also from feet and inches, pounds and kilograms."""
    numbers = [float(n) for n in re.findall(r"\d+\.?\d*", value.replace(",", "."))]
    if not numbers:
        return np.nan
    if "'" in value:
        return 0.0254 * (12 * numbers[0] + sum(numbers[1:2]))
    return numbers[0] * (0.00045359 if "lbs" in value else 0.001 if "kg" in value else 1)


def _with_side(keys: Sequence[str], side: str) -> list[str]:
    return [name for key in keys for name in (f"{key}:{side}", key)]


def _is_barred(ways: pd.DataFrame) -> np.ndarray:
    barring = {"area": "yes", "service": "emergency_access", "oneway": "reversible"}
    barring |= {"impassable": "yes", "status": "impassable"}
    too_small = [first_tag(ways, keys, read_size) < size for keys, size in _CAR.items()]
    works = first_tag(ways, ["construction"], lambda v: v not in ("no", "widening", "minor")) == 1
    return np.any([works, *too_small, *(ways[k].isin([v]) for k, v in barring.items())], axis=0)


def _read_one_way(value: str) -> float:
    return {"yes": 1, "1": 1, "true": 1, "-1": -1, "no": 0, "0": 0, "false": 0}.get(value, np.nan)


def _read_limit_kmh(value: str) -> float:
    if number := re.match(r"\d{1,4}", value):
        return int(number[0]) * (_KM_A_MILE if re.search("mp/?h", value) else 1)
    zone = re.search(r"[a-z]{2}:([a-z]+)", value.lower())
    return _NAMED_LIMITS_KMH.get(value.lower(), _ZONE_LIMITS_KMH.get(zone[1] if zone else "", 0))
