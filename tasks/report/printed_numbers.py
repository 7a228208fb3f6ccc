"""A number as a paper prints it, and what counts as the same number."""

import re
from dataclasses import dataclass
from decimal import Decimal

_MINUSES = str.maketrans("−–", "--")
_PRINTED = re.compile(
    r"""[(\[]? (?P<bound>[<>]?) \s? (?P<sign>[+-]?) [$€£]?
    (?P<digits>
        (?: (?:[1-9][0-9]{0,2}(?:[,\s][0-9]{3})+ | [0-9]+) (?:\.[0-9]*)? | \.[0-9]+ )
        (?:[eE][+-]?[0-9]{1,2})?
    )
    [\s%*†‡)\]]*""",
    re.VERBOSE,
)
# A float is seldom exactly the decimal that it stands for: 0.1 + 0.2 must still be 0.3.
_FLOAT_SLACK = Decimal("1e-14")
_HALF = Decimal("0.5")


@dataclass(frozen=True)
class PrintedNumber:
    value: Decimal
    """With its printed digits: 0.50 is not 0.5."""
    bound: str = ""
    """< or > if the paper gives only a limit, as in <0.001."""

    @property
    def decimals(self) -> int:
        return -int(self.value.as_tuple().exponent)

    @property
    def unit(self) -> Decimal:
        """Of the last printed digit."""
        return Decimal(1).scaleb(-self.decimals)

    def matches(self, ours: float, tolerance: float | None = None) -> bool:
        if self.bound:
            return ours < float(self.value) if self.bound == "<" else ours > float(self.value)
        allowed = self.unit * _HALF if tolerance is None else Decimal(repr(tolerance))
        return self._gap(ours) <= allowed + abs(self.value) * _FLOAT_SLACK

    def rounding_excuse(self, ours: float) -> str | None:
        """How a number that does not match could still have been printed as this one."""
        is_count = ours.is_integer() and float(self.value).is_integer()
        if self.bound or is_count:
            return None
        if self._gap(ours) < self.unit - abs(self.value) * _FLOAT_SLACK:
            return "Within one unit of the last printed digit."
        # Below 1, a final zero is a digit like any other: 0.120 is no rounding of 0.124.
        padded = abs(self.value) >= 1 and len(self.value.normalize().as_tuple().digits) <= 2
        if padded and Decimal(f"{ours:.1e}") == self.value:
            return "Equal at two significant digits, which is all that the paper shows."
        return None

    def _gap(self, ours: float) -> Decimal:
        return abs(Decimal(repr(ours)) - self.value)


def parse_printed(text: str) -> PrintedNumber | None:
    """Stars, brackets, thousands separators and signs of units are not part of the number."""
    if found := _PRINTED.fullmatch(text.strip().translate(_MINUSES)):
        digits = re.sub(r"[,\s]", "", found["digits"])
        return PrintedNumber(Decimal(found["sign"] + digits), found["bound"])
    return None
