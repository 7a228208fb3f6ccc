"""Picks the headline estimates out of a table: as the flow declares them, or by their names."""

import math
import re
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from ...core.errors import InputError, suggestion
from ...core.plan import Headline
from .cells import COUNTS, as_numbers, cell_name, number_columns, row_labels, table_cells
from .results import Estimate, Key

_OF_95 = r"(?: ?95)?"
_WORDS = {
    "se": r"(?:robust |clustered |cluster )?(?:s e|b?se|(?:std|standard) ?err(?:or)?)",
    "low": rf"(?:(?:ci|conf){_OF_95} (?:lo|low|lower|l)|lower|lb|lwr){_OF_95}(?: bound| ci)?",
    "high": rf"(?:(?:ci|conf){_OF_95} (?:hi|high|upper|u)|upper|ub|upr){_OF_95}(?: bound| ci)?",
    "p_value": r"p ?val(?:ue)?s?|p t|p z|p",
    "estimate": r"estimate|est|coef|coeff|coefficient|params?|beta|b|slope|effect|att|ate",
    "other": "|".join([*COUNTS, "n obs|df|t|z|t ?stat|t value|r2|r squared|sd|std|std dev"]),
}
_PATTERNS = {
    role: re.compile(rf"(?:{words})(?: (.+))?|(.+?) (?:{words})") for role, words in _WORDS.items()
}
_INTERCEPT = re.compile(r"(?i)(^|, )(_cons|const|constant|\(?intercept\)?)($|, )")
_OF_AN_ESTIMATE = ("se", "low", "high", "p_value")


def declared_estimates(
    headline: Headline, table: pd.DataFrame, labels: list[str] | None, caveat: str
) -> dict[Key, Estimate]:
    low, high = headline.interval or (None, None)
    named = {"value": headline.estimate, "se": headline.se, "p_value": headline.p_value}
    columns = {role: name for role, name in (named | {"low": low, "high": high}).items() if name}
    if table.empty:
        return {}
    for name in (*columns.values(), *headline.where):
        if name not in table:
            hint = suggestion(name, list(table))
            raise InputError(f"plan.headline: '{headline.table}' has no column '{name}'. {hint}")
    kept = pd.Series(True, table.index)
    for name, wanted in headline.where.items():
        allowed = list(wanted) if isinstance(wanted, list | tuple | set | range) else [wanted]
        as_text = table[name].astype(str).isin(map(str, allowed))
        kept &= as_text | table[name].astype(object).isin(allowed)
    rows = pd.Series(row_labels(table, labels), table.index)[kept]
    try:
        numbers = {role: as_numbers(table[name][kept]) for role, name in columns.items()}
    except (TypeError, ValueError):
        listed = ", ".join(columns.values())
        raise InputError(
            f"plan.headline: {listed} of '{headline.table}' must be numbers."
        ) from None
    records, found = table[kept].to_dict("records"), {}
    titles = [_filled(headline.title or "", values, headline) for values in records]
    for position, (row, values, title) in enumerate(zip(rows, records, titles, strict=True)):
        cell = (headline.table, cell_name(row, headline.estimate))
        title += f" ({row})" if title and titles.count(title) > 1 else ""
        published = [_filled(text, values, headline) for text in headline.published or ()]
        # By its title, it is the same estimate even where a setting renames its row.
        found[(headline.table, title) if title else cell] = Estimate(
            title or ", ".join(cell),
            cell,
            caveat=caveat,
            published_as=(published[0], published[1]) if published else None,
            **{role: some[position] for role, some in numbers.items()},
        )
    return found


def estimates_in_table(
    name: str, table: pd.DataFrame, labels: list[str] | None, caveat: str
) -> dict[Key, Estimate]:
    columns, cells = number_columns(table, labels), table_cells(name, table, labels)
    if len(columns) == 1:  # a row for each statistic
        keys = dict(zip(row_labels(table, labels), cells, strict=True))
        return _estimates(keys, cells, pair_names(list(keys)), caveat)
    fractions = [column for column in columns if table[column].dtype.kind == "f"]
    pairs = pair_names(fractions or columns)
    found: dict[Key, Estimate] = {}
    rows = row_labels(table, labels)
    for row in [row for row in rows if not _INTERCEPT.search(row)] or rows:
        keys = {column: (name, cell_name(row, column)) for column in columns}
        found |= _estimates(keys, cells, pairs, caveat)
    return found


def estimates_in_cells(cells: Mapping[Key, float], caveat: str) -> dict[Key, Estimate]:
    """Of what `plan.compare` is given, an exhibit at a time."""
    found: dict[Key, Estimate] = {}
    for exhibit in dict.fromkeys(exhibit for exhibit, _ in cells):
        keys = {key[1]: key for key in cells if key[0] == exhibit}
        found |= _estimates(keys, cells, pair_names(list(keys)), caveat)
    return found


def pair_names(names: Sequence[str]) -> dict[str, dict[str, str]]:
    """The names of estimates, each with those of its standard error, interval and p-value.

    `x_se` belongs to `x` or `x_coef`, and a bare `se` to `coef` or the like, or else to the name
    before it. If no name has a standard error or an interval, all are estimates but the counts
    and the tests.
    """
    parsed = {name: _role_and_stem(name) for name in names}
    plain = [name for name, (role, _) in parsed.items() if role in ("", "estimate")]
    pairs: dict[str, dict[str, str]] = {}
    before = owner_before = None
    for name, (role, stem) in parsed.items():
        if role not in _OF_AN_ESTIMATE:
            before, owner_before = name if name in plain else before, None
            continue
        owners = [other for other in plain if _words(other) == stem]
        alike = [other for other in plain if parsed[other] == ("estimate", stem)]
        owners += [before] if before in alike else alike
        if owner := next(iter(owners), None if stem else owner_before or before):
            pairs.setdefault(owner, {}).setdefault(role, name)
            owner_before = owner
    if any("se" in roles or {"low", "high"} <= roles.keys() for roles in pairs.values()):
        return pairs
    taken = {name for roles in pairs.values() for role, name in roles.items() if role == "p_value"}
    others = [name for name, (role, _) in parsed.items() if role != "other" and name not in taken]
    return {n: {r: m for r, m in pairs.get(n, {}).items() if m in taken} for n in others or names}


def _role_and_stem(name: str) -> tuple[str, str]:
    words = _words(name)
    whole = (role for role, pattern in _WORDS.items() if re.fullmatch(pattern, words))
    if role := next(whole, None):
        return role, ""
    for role, pattern in _PATTERNS.items():
        if role != "other" and (found := pattern.fullmatch(words)):
            return role, found[1] or found[2]
    return "other" if words.startswith("n ") else "", words


def _words(name: str) -> str:
    return " ".join(re.findall(r"[^\W_]+", name.lower()))


def _estimates(
    keys: Mapping[str, Key],
    cells: Mapping[Key, float],
    pairs: Mapping[str, Mapping[str, str]],
    caveat: str,
) -> dict[Key, Estimate]:
    found = {}
    for name, roles in pairs.items():
        numbers: dict[str, Any] = {role: cells[keys[other]] for role, other in roles.items()}
        if not 0 <= numbers.get("p_value", 0) <= 1:
            numbers["p_value"] = math.nan
        key = keys[name]
        found[key] = Estimate(", ".join(key), key, cells[key], caveat=caveat, **numbers)
    return found


def _filled(text: str, row: Mapping[Any, Any], headline: Headline) -> str:
    try:
        return text.format_map(row)
    except (KeyError, IndexError, ValueError, TypeError):
        raise InputError(
            f"plan.headline: '{text}' does not fit the columns of '{headline.table}', which are "
            f"{', '.join(row)}."
        ) from None
