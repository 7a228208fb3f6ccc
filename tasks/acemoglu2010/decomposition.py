"""Tables 1 and 2: inequality between countries, between municipalities and within them."""

import pandas as pd

from ...core.step import estimator
from ..exhibits.stacking import stack_present
from ..stats.inequality import Distribution, summarise_inequality
from .settings import EVERY_COUNTRY


@estimator
def decompose_inequality(
    measures: dict[str, dict[str, Distribution]], groups: dict[str, list[str]]
) -> pd.DataFrame:
    """Table 1 or Table 2: split the Theil index and the mean log deviation into three levels."""
    tables = {name: inequality_rows(countries, groups) for name, countries in measures.items()}
    return stack_present(tables, "there is no measure of income", "measure")


def inequality_rows(
    countries: dict[str, Distribution], groups: dict[str, list[str]]
) -> pd.DataFrame:
    """A `row` for each country, then two for all and for each group: by population, and equal."""
    rows = {code: {code: distribution} for code, distribution in countries.items()}
    for group, members in {EVERY_COUNTRY: list(countries), **groups}.items():
        if pooled := {code: countries[code] for code in countries if code in members}:
            rows[f"{group}_population"] = pooled
            rows[f"{group}_equal"] = {code: d.with_total_weight(1) for code, d in pooled.items()}
    tables = {
        row: summarise_inequality(list(pooled.values())).assign(countries=" ".join(pooled))
        for row, pooled in rows.items()
    }
    return stack_present(tables, "there is no country", "row")
