"""A figure as finished files, labelled if its data are not the paper's own."""

import io
import textwrap
from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_DOTS_PER_INCH = 200
_CAVEAT_POINTS = 8
_CAVEAT_CHARACTERS_PER_INCH = 16
_CAVEAT_COLOUR = "#A33B00"


@dataclass(frozen=True)
class Picture:
    png: bytes
    pdf: bytes


def render_figure(figure: "Figure", caveat: str) -> Picture:
    """The same figure gives the same bytes: the files hold no date."""
    if caveat:
        width = int(figure.get_figwidth() * _CAVEAT_CHARACTERS_PER_INCH)
        figure.text(
            0.01,
            -0.01,
            textwrap.fill(caveat, width),
            verticalalignment="top",
            fontsize=_CAVEAT_POINTS,
            color=_CAVEAT_COLOUR,
            parse_math=False,
        )
    metadata: dict[str, dict[str, str | None]] = {
        "png": {"Description": caveat or None},
        "pdf": {"CreationDate": None, "Subject": caveat or None},
    }
    files = {kind: io.BytesIO() for kind in metadata}
    for kind, file in files.items():
        figure.savefig(
            file, format=kind, dpi=_DOTS_PER_INCH, bbox_inches="tight", metadata=metadata[kind]
        )
    return Picture(files["png"].getvalue(), files["pdf"].getvalue())
