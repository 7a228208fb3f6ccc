"""Where the inputs come from."""

from dataclasses import replace

from ...core.inputs import Source

_TRANSUNION = "TransUnion Canada's monthly credit files, as the authors of the paper used them."
_NO_ACCESS = (
    "Not published, and not in the authors' package. Researchers apply to the Bank of Canada's "
    "Financial System Research Centre."
)

BUREAU = Source(
    "Credit bureau records",
    origin=_TRANSUNION,
    access=_NO_ACCESS,
    terms="Confidential.",
    public=False,
    confidential=True,
)
SAMPLES = replace(
    BUREAU,
    title="Credit bureau samples",
    origin=f"Panels of consumers' monthly balances, drawn from {_TRANSUNION}",
    access="Drawn by this flow from the raw tables, or by the authors' Spark scripts.",
    alternative=True,
)
TOTALS = Source(
    "Credit bureau totals",
    origin=f"Monthly, yearly and provincial totals over {_TRANSUNION}",
    access="Made by this flow from the raw tables, or by the authors' Spark scripts.",
    public=False,
    alternative=True,
)
BANK_OF_CANADA = Source(
    "Chartered banks' card balances",
    origin="The credit-card line of the Bank of Canada's month-end chartered-bank assets "
    "(formerly table C1; compare Statistics Canada table 10-10-0117-01).",
    access="Download it, and save the columns Date (a month's last day) and MCP (billions of CAD).",
    citation="Bank of Canada, chartered bank assets, month-end.",
)
NILSON = Source(
    "Nilson Report card totals",
    origin="The Nilson Report, issue 1173 (April 2020).",
    access="Type in year, num_accts, tot_bal and tot_active_bal, in accounts and CAD.",
    citation="The Nilson Report, issue 1173, April 2020.",
    public=False,
)
STATISTICS_CANADA = Source(
    "Population by province",
    origin="The population of 2016, from Statistics Canada table 17-10-0134-01.",
    access="Download it, and save the columns prov (two letters), total and geq20 (aged 20+).",
    citation="Statistics Canada, table 17-10-0134-01.",
)
