"""A sweep's report.html: like a run's, one page with no script and no outside file."""

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass

from ..report.account import Account
from ..report.page import Image, embedded_image
from ..report.templating import fill_template
from ..report.wording import show_number
from .findings import Findings, FragileMatch
from .results import Estimate, Key


@dataclass(frozen=True)
class ShownEstimate:
    first: Estimate
    baseline: Estimate | None
    lowest: float
    highest: float
    variants: int
    sign_changes: int
    significance_changes: int
    published: str
    image: Image | None


def render_sweep(account: Account, findings: Findings, pictures: Mapping[Key, bytes]) -> str:
    """`pictures` holds the specification curves, as PNG files."""
    alike: dict[tuple[int, ...], list[FragileMatch]] = defaultdict(list)
    for match in findings.fragile_matches:
        sides = [*(one.number for one in match.agreeing), -1, *(o.number for o in match.differing)]
        alike[tuple(sides)].append(match)
    return fill_template(
        "sweep.html",
        account=account,
        record=account.record,
        findings=findings,
        estimates=[_shown(findings, key, pictures.get(key)) for key in findings.estimates],
        match_groups=list(alike.values()),
        warnings=list(dict.fromkeys(t for step in account.record.steps for t in step.warnings)),
        show=_show,
    )


def _show(value: float, form: str = "") -> str:
    if math.isnan(value):
        return "–"
    if not form:
        return show_number(value)
    text = format(value, form)
    return f"<{text[:-1]}1" if value and not text.strip("0.") else text


def _shown(findings: Findings, key: Key, png: bytes | None) -> ShownEstimate:
    first, usual = findings.estimates[key], findings.baseline.estimates.get(key)
    others = [result.estimates[key] for result in findings.variants if key in result.estimates]
    return ShownEstimate(
        first,
        usual,
        min((one.value for one in others), default=math.nan),
        max((one.value for one in others), default=math.nan),
        len(others),
        sum(map(usual.flips_sign, others)) if usual else 0,
        sum(map(usual.flips_significance, others)) if usual else 0,
        findings.published_for(first),
        embedded_image(png) if png else None,
    )
