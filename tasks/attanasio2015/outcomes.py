"""What Tables 2 to 8 estimate: the outcomes in printed order, and the families tested together."""

from dataclasses import dataclass

from .package import GROUP, INDIVIDUAL

COVARIATES = (
    *("loan_baseline", "eduvoc", "edusec", "age16", "under16", "marr_cohab", "age", "age_sq"),
    *("buddhist", "hahl", "aug_b", "sep_f", "nov_f"),
)
BANK_OUTCOMES = ("delay_default", "delayed_30")
"""These come from the bank's records. Their unit is the loan, and they have no baseline."""


@dataclass(frozen=True)
class Outcome:
    column: str
    name: str
    heading: str
    """What it shares with its neighbours in the table."""
    label: str
    family: str | None

    @property
    def in_panel(self) -> bool:
        """Whether the table stacks it in a panel, instead of spanning its heading over it."""
        return self.column[0].isalpha()

    @property
    def full_label(self) -> str:
        if self.in_panel or not self.heading:
            return self.label
        return f"{self.heading}: {self.label[0].lower()}{self.label[1:]}"


@dataclass(frozen=True)
class ImpactTable:
    number: str
    title: str
    outcomes: tuple[Outcome, ...]
    note: str
    arm: int = GROUP

    @property
    def term(self) -> str:
        return "group" if self.arm == GROUP else "indiv"

    @property
    def families(self) -> dict[str, list[Outcome]]:
        names = dict.fromkeys(outcome.family for outcome in self.outcomes)
        return {name: [o for o in self.outcomes if o.family == name] for name in names if name}


_ACCESS, _AMOUNTS = "Panel A. Credit access", "Panel B. Loan amounts, MNT"
_CREDIT = (
    Outcome("A1", "dum_loan_x", _ACCESS, "XacBank loan", "credit"),
    Outcome("A2", "dum_loan_formalnonX", _ACCESS, "Other bank or MFI loan", "credit"),
    Outcome("A3", "dum_loan_nonbank", _ACCESS, "Informal loan", "credit"),
    Outcome("A4", "dum_any_loan", _ACCESS, "Any loan", "credit"),
    Outcome("A5", "delay_default", _ACCESS, "Default (bank records)", None),
    Outcome("A6", "dum_default", _ACCESS, "Default (survey)", None),
    Outcome("A7", "delayed_30", _ACCESS, "30 days late (bank records)", None),
    Outcome("A8", "dum_late_installment", _ACCESS, "Ever late (survey)", None),
    Outcome("B1", "tot_amount_x", _AMOUNTS, "XacBank amount", "credit"),
    Outcome("B2", "tot_amount_formal_nonX", _AMOUNTS, "Other bank or MFI amount", "credit"),
    Outcome("B3", "tot_amount_nonbank", _AMOUNTS, "Informal amount", "credit"),
    Outcome("B4", "tot_amount_loans", _AMOUNTS, "Total amount", "credit"),
)
_SELF_EMPLOYMENT = (
    Outcome("1", "scaled_assets_all", "Household", "Value of assets", "self-employment"),
    Outcome("2", "BAI", "Household", "Business asset index", "self-employment"),
    Outcome("3", "enterprise", "Household", "Has a business", "self-employment"),
    Outcome("4", "nrents", "Household", "Number of businesses", "self-employment"),
    Outcome("5", "scaled_profit", "Household", "Profit", "self-employment"),
    Outcome("6", "soleent", "Respondent", "Has her own business", "self-employment"),
    Outcome("7", "scaled_profit_r", "Respondent", "Her own profit", "self-employment"),
    Outcome("8", "r_started_bus_since_bas", "Respondent", "Started a business", "self-employment"),
)
_INCOME = (
    Outcome("1", "scaled_profit", "", "Business profit", "income"),
    Outcome("2", "scaled_hhwageinc", "", "Wages", "income"),
    Outcome("3", "scaled_benefitvalHH", "", "Benefits", "income"),
    Outcome("4", "scaled_food_inc", "", "Food production", "income"),
)
_AGES = {"": "Whole household", "_teen": "Ages 16–20", "_prime": "Ages over 20"}
_WORK = {"": "Total", "_own": "Own business", "_other": "Other business", "_wage": "Outside work"}
_HOURS = tuple(
    Outcome(str(4 * block + offset), f"hours{work}{age}", _AGES[age], _WORK[work], "hours")
    for block, age in enumerate(_AGES)
    for offset, work in enumerate(_WORK, start=1)
)
_LOGS, _RELATIVE = "Log of consumption", "Relative to baseline"
_CONSUMPTION = (
    Outcome("1", "ln_totalpc", _LOGS, "Total per capita", None),
    Outcome("2", "ln_durc", _LOGS, "Durables", "consumption"),
    Outcome("3", "ln_nondurc", _LOGS, "Nondurables", "consumption"),
    Outcome("4", "ln_foodc", _LOGS, "Food", "consumption"),
    Outcome("5", "scaled_school", _RELATIVE, "Education", "consumption"),
    Outcome("6", "scaled_tempt", _RELATIVE, "Temptation goods", "consumption"),
    Outcome("7", "scaled_totalsav_hh", _RELATIVE, "Savings", "consumption"),
    Outcome("8", "HDGI", "", "Household goods index", "consumption"),
)
_SOCIAL = (
    Outcome("1", "share_6_15", "Children", "Share in school, ages 6–15", "schooling"),
    Outcome("2", "hours_own_child", "Children", "Hours in own business", "schooling"),
    Outcome("3", "hours_other_child", "Children", "Hours in other business", "schooling"),
    Outcome("4", "hours_child_tot", "Children", "Hours in all work", "schooling"),
    Outcome("5", "share_16_20", "Ages 16–20", "Share in school", "schooling"),
    Outcome("6", "rectrans_y", "Transfers received", "Any", "transfers"),
    Outcome("7", "scaled_valuerec_y", "Transfers received", "Value", "transfers"),
    Outcome("8", "gavetrans_y", "Transfers given", "Any", "transfers"),
    Outcome("9", "scaled_valuegave_y", "Transfers given", "Value", "transfers"),
)
_INDIVIDUAL_LOANS = (
    Outcome("1", "dum_loan_x", "Has a loan", "From XacBank", "individual loans"),
    Outcome("2", "dum_any_loan", "Has a loan", "From anyone", "individual loans"),
    Outcome("3", "enterprise", "Has a business", "Household", "individual loans"),
    Outcome("4", "soleent", "Has a business", "Respondent", "individual loans"),
    Outcome("5", "ln_totalpc", _LOGS, "Total per capita", "individual loans"),
    Outcome("6", "ln_foodc", _LOGS, "Food", "individual loans"),
)

IMPACT_TABLES = {
    table.number: table
    for table in (
        ImpactTable(
            "2",
            "Credit",
            _CREDIT,
            "In the bank's records the unit is the loan, control households count as never late, "
            "and there is no baseline value. Columns 1–4 of both panels are one family.",
        ),
        ImpactTable(
            "3", "Self-employment", _SELF_EMPLOYMENT, "Assets and profits are in thousands of MNT."
        ),
        ImpactTable("4", "Income", _INCOME, "Amounts are in thousands of MNT."),
        ImpactTable(
            "5",
            "Hours worked per week",
            _HOURS,
            "Own business is the respondent's; other business is any other of the household's.",
        ),
        ImpactTable(
            "6",
            "Consumption and savings",
            _CONSUMPTION,
            "Columns 5–7 are multiples of the baseline mean in control villages. Food is weekly, "
            "and other consumption monthly. Columns 2–8 are one family.",
        ),
        ImpactTable(
            "7",
            "Schooling, child labour and transfers",
            _SOCIAL,
            "Hours are weekly. Transfers are with family over a year, in thousands of MNT; column "
            "7 covers recipients only, and is known to differ from the paper, whose baseline "
            "control we lack. Columns 1–5 are one family, and columns 6–9 another.",
        ),
        ImpactTable("8", "Impacts of individual loans", _INDIVIDUAL_LOANS, "", INDIVIDUAL),
    )
}


def survey_outcomes() -> list[str]:
    names = (outcome.name for table in IMPACT_TABLES.values() for outcome in table.outcomes)
    return [name for name in dict.fromkeys(names) if name not in BANK_OUTCOMES]


def baseline_of(outcome: str) -> str:
    return f"BL{outcome}"
