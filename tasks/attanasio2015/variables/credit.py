"""Borrowing as households report it: up to three loans from XacBank, and three from others."""

from collections.abc import Sequence

import pandas as pd

from ...stats.stata import row_total
from .recipes import Recipe, then

BANK, RELATIVE, COOPERATIVE, SHOP, OTHER = 1, 2, 5, 7, 8

_LOANS = (1, 2, 3)
_XACBANK_AMOUNTS = [f"amount{loan}_x" for loan in _LOANS]
_OTHER_AMOUNTS = [f"amount{loan}_e" for loan in _LOANS]
_OTHER_SOURCES = [f"source{loan}_e" for loan in _LOANS]


def credit_recipes() -> dict[str, Recipe]:
    everyone = _total([*_XACBANK_AMOUNTS, "totalamo_e"])
    formal = _borrowed_from([BANK], [COOPERATIVE])
    informal = _borrowed_from([COOPERATIVE], [RELATIVE, SHOP, OTHER])
    return {
        "tot_amount_x": _total(_XACBANK_AMOUNTS),
        "tot_amount_formal_nonX": formal,
        "tot_amount_nonbank": informal,
        "tot_amount_loans": everyone,
        "dum_loan_x": then(_total(["nloans_x"]), _is_positive),
        "dum_loan_formalnonX": then(formal, _is_positive),
        "dum_loan_nonbank": then(informal, _is_positive),
        "dum_any_loan": then(everyone, _is_positive),
        "dum_default": _on_any_loan("def"),
        "dum_late_installment": _on_any_loan("late"),
    }


def _is_positive(values: pd.Series) -> pd.Series:
    return values > 0


def _total(columns: list[str]) -> Recipe:
    return Recipe({"debt": columns}, lambda rows: row_total(rows[columns]))


def _borrowed_from(*kinds_of_lender: Sequence[int]) -> Recipe:
    """As in the paper, each kind that lent anything is credited with all non-XacBank loans."""

    def build(rows: pd.DataFrame) -> pd.Series:
        kinds_used = sum(rows[_OTHER_SOURCES].isin(codes).any(axis=1) for codes in kinds_of_lender)
        return row_total(rows[_OTHER_AMOUNTS]) * kinds_used

    return Recipe({"debt": [*_OTHER_AMOUNTS, *_OTHER_SOURCES]}, build)


def _on_any_loan(question: str) -> Recipe:
    answers = [f"{question}{loan}_{lender}" for lender in "xe" for loan in _LOANS]
    return Recipe({"debt": answers}, lambda rows: (rows[answers] == 1).any(axis=1))
