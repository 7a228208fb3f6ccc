"""Where the data of the Mongolia trial come from."""

from ...core.inputs import Source

CITATION = (
    "Attanasio, Orazio, Britta Augsburg, Ralph De Haas, Emla Fitzsimons and Heike Harmgart. 2015. "
    '"The Impacts of Microfinance: Evidence from Joint-Liability Lending in Mongolia." '
    "American Economic Journal: Applied Economics 7(1): 90-122. doi:10.1257/app.20130489."
)
_DATA_CITATION = (
    "Attanasio, Augsburg, De Haas, Fitzsimons and Harmgart. Replication data for "
    '"The Impacts of Microfinance: Evidence from Joint-Liability Lending in Mongolia." '
    "openICPSR project 113597."
)
_ACCESS = (
    "Download openICPSR project 113597 (https://www.openicpsr.org/openicpsr/project/113597), "
    "unpack it, and pass that folder or its 'Analysis files' as --data."
)
_TERMS = "Those of the openICPSR deposit. Read them before passing the files on."

SURVEY = Source(
    "Mongolia household surveys",
    origin="The authors' surveys of 1,148 women in 40 villages, in 2008 and 2009.",
    access=_ACCESS,
    terms=_TERMS,
    citation=_DATA_CITATION,
    confidential=True,
)
BANK = Source(
    "XacBank loan records",
    origin="The lender's records of the trial's loans, in the authors' replication package.",
    access=_ACCESS,
    terms=_TERMS,
    citation=_DATA_CITATION,
    confidential=True,
)
PREPARED = Source(
    "Prepared household data",
    origin="The analysis panel or the baseline frame, made beforehand from the surveys.",
    access="Not needed with the authors' package. If present, it replaces the survey files.",
    terms="Those of the surveys that it was made from.",
    public=False,
    confidential=True,
)
