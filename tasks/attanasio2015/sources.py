"""Where the data of the Mongolia trial come from."""

from pathlib import Path

from ...core.downloads import read_downloads
from ...core.inputs import Source
from .package import BANK_FILES

CITATION = (
    "Attanasio, Orazio, Britta Augsburg, Ralph De Haas, Emla Fitzsimons and Heike Harmgart. 2015. "
    '"The Impacts of Microfinance: Evidence from Joint-Liability Lending in Mongolia." '
    "American Economic Journal: Applied Economics 7(1): 90-122. doi:10.1257/app.20130489."
)
_DATA_CITATION = (
    "Attanasio, Augsburg, De Haas, Fitzsimons and Harmgart. Replication data for "
    '"The Impacts of Microfinance: Evidence from Joint-Liability Lending in Mongolia." '
    "openICPSR project 113597. doi:10.3886/E113597V1."
)
_ACCESS = (
    "`replikit fetch attanasio2015 DIR` downloads a third party's copy. Or download openICPSR "
    "project 113597 (https://www.openicpsr.org/openicpsr/project/113597), which needs an account, "
    "and pass the zip or its folder as --data."
)
_TERMS = (
    "Those of the openICPSR deposit. The AEA's deposits carry CC BY 4.0 for data by default; we "
    "have not seen this one's own licence. Read it before passing the files on."
)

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
    alternative=True,
)

DOWNLOADS = read_downloads(
    Path(__file__).parent / "data" / "downloads.csv",
    lambda path: BANK if path.endswith(tuple(f.name for f in BANK_FILES.values())) else SURVEY,
)
