"""Takes a cell apart into numbers, dates, paths and words, and says when two numbers agree."""

import re
import unicodedata
from dataclasses import dataclass
from datetime import date, timedelta
from decimal import Decimal
from enum import Enum, auto

_MONTH = r"(?:Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec)[a-z]*\.?"
_TIME = r"\d{1,2}:\d\d(?::\d\d(?:\.\d+)?)?(?: ?[AP]M)?(?:Z|[+-]\d\d:?\d\d| [A-Z]{2,3}T\b| UTC)?"
_DAY = (
    rf"\d{{4}}[-/]\d\d[-/]\d\d|\d\d?[/.]\d\d?[/.]\d{{4}}|\d\d?[ -]?{_MONTH}[ -]?\d{{4}}"
    rf"|{_MONTH} \d\d?,? (?:{_TIME} )?\d{{4}}"
)
_WEEKDAY = r"(?:(?:Mon|Tue|Wed|Thu|Fri|Sat|Sun)[a-z]*,? )?"
_NAME = r"[^\s/\\\"',;|*<>]+"
_TOKEN = re.compile(
    rf"(?P<path>(?<![\w./)\]])(?:~?/|[A-Za-z]:[/\\]+)(?=[^\W\d]|\.\w)"
    rf"(?:{_NAME}(?: (?![-\d.]+\s){_NAME}){{0,4}}[/\\]+)+(?:{_NAME})?)"
    rf"|(?P<date>(?<!\w){_WEEKDAY}(?:{_DAY})(?:(?:T|,? | - | at ){_TIME})?"
    r"|(?<![\w:])\d\d:\d\d:\d\d)"
    r"|(?P<word>[^\W\d]\w*(?:\.\d+)*|\d+(?:\.\d+){2,}|0\d+(?![\d.]))"
    r"|(?P<number>(?:(?<![\w.)%])[-+] ?)?"
    r"(?:[1-9]\d{0,2}(?:,\d{3})+(?!\d)(?:\.\d*)?|\d+\.?\d*|\.\d+)"
    r"(?:[eE][-+]?\d{1,3}(?!\d))?)|\S",
    re.ASCII,
)
_OF_A_MACHINE = re.compile(
    r"(?i)[a-z]:|~|/(Users|home|tmp|var|private|mnt|media|Volumes|scratch|root|work\w*|data|opt"
    r"|srv|content|projects?)/|.*/copies/"
)
_MINUS = str.maketrans("−–", "--")

# Arithmetic in another order moves the last few of a double's 16 digits.
_NOISE = Decimal("1e-9")
_DIGITS_OF_A_DOUBLE = 14
_LAST_DIGIT_OF_A_DOUBLE = Decimal("1e-14")
_ZERO_BUT_FOR_NOISE = Decimal("1e-13")
_BELOW_ANY_NOISE = Decimal("1e-20")


class Kind(Enum):
    NUMBER = auto()
    DATE = auto()
    PATH = auto()
    WORD = auto()


@dataclass(frozen=True)
class Token:
    kind: Kind
    text: str

    @property
    def value(self) -> Decimal:
        return Decimal(self.text.replace(",", "").replace(" ", ""))

    @property
    def decimals(self) -> int:
        return -int(self.value.as_tuple().exponent)

    @property
    def digits(self) -> int:
        return len(self.value.as_tuple().digits)

    @property
    def is_whole(self) -> bool:
        return not re.search(r"\.\d|[eE]", self.text)


def tokens_of(cell: str) -> list[Token]:
    """Words that touch, or that only spaces part, are one token."""
    text = unicodedata.normalize("NFC", cell).translate(_MINUS).replace("∗", "*")
    tokens: list[Token] = []
    for found in _TOKEN.finditer(re.sub(r"(?<![\w-])--(?=[\d.])", "-", text)):
        kind = Kind[(found.lastgroup or "word").upper()]
        if kind is Kind.WORD and tokens and tokens[-1].kind is Kind.WORD:
            tokens[-1] = Token(kind, tokens[-1].text + found[0])
        else:
            tokens.append(Token(kind, found[0]))
    return tokens


def is_noise(one: Token, other: Token, may_be_tiny: bool = False) -> bool:
    """`may_be_tiny` is for p-values, where 1e-15 is a result and not what is left of zero."""
    a, b = one.value, other.value
    gap, size = abs(a - b), max(abs(a), abs(b))
    if not gap or (a == a.to_integral() and b == b.to_integral() and size < 2**53):
        return not gap
    if one.is_whole and other.is_whole:
        return False
    in_full = max(one.digits, other.digits) >= _DIGITS_OF_A_DOUBLE
    if in_full and size < 10**9 and gap <= _NOISE * size:
        return True
    if gap <= _LAST_DIGIT_OF_A_DOUBLE * size:
        return True
    if may_be_tiny or gap > _ZERO_BUT_FOR_NOISE:
        return False
    if size > _ZERO_BUT_FOR_NOISE:  # a small difference of large numbers
        return in_full and gap <= size / 10**6
    return a * b <= 0 or (in_full and min(abs(a), abs(b)) > _BELOW_ANY_NOISE)


def rounds_to(fine: Token, coarse: Token) -> bool:
    """A tie may have been rounded either way."""
    half = Decimal(5).scaleb(-coarse.decimals - 1)
    return fine.decimals > coarse.decimals and abs(fine.value - coarse.value) <= half


def are_paths_of_machines(one: Token, other: Token) -> bool:
    return bool(_OF_A_MACHINE.match(one.text) or _OF_A_MACHINE.match(other.text))


def is_about(token: Token, day: str) -> bool:
    """Whether it is the day on which the script ran, or one beside it."""
    from dateutil import parser

    for dayfirst in (False, True) if day and re.search(r"\d{4}", token.text) else ():
        try:
            found = parser.parse(token.text, dayfirst=dayfirst, ignoretz=True, fuzzy=True).date()
        except (ValueError, OverflowError):
            return False
        if abs(found - date.fromisoformat(day)) <= timedelta(days=1):
            return True
    return False
