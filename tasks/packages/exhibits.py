"""A file that an outside script wrote, as a table or a figure of the output folder."""

import io
from pathlib import Path

import pandas as pd

from ...core.errors import ReplikitError
from ..exhibits.csv_tables import to_csv
from ..exhibits.latex_text import escape_latex
from ..exhibits.pictures import render_figure
from .compare.cells import read_cells
from .compare.frames import read_parts
from .kinds import BINARY_TABLES, FIGURES, TABLES

_DOTS_PER_INCH = 200


def table_files(file: Path, caveat: str) -> tuple[dict[str, bytes], pd.DataFrame]:
    """By suffix: the script's own file, and its cells as CSV. With them, the cells.

    Where the script's own file cannot take a label that it needs, only the CSV is given.
    """
    if (suffix := file.suffix.lower()) not in TABLES:
        raise ReplikitError(f"{file.name} is no table. These are: {', '.join(TABLES)}.")
    if suffix in BINARY_TABLES:
        frame = next(read_parts(file, suffix))
    else:
        rows = read_cells(file, suffix).rows or [[]]
        width = max(map(len, rows))
        head, *body = (row + [""] * (width - len(row)) for row in rows)
        frame = pd.DataFrame(body, columns=head, dtype="str")
    files = {".csv": to_csv(frame, caveat)}
    if not caveat:
        files[suffix] = file.read_bytes()
    elif suffix == ".tex":
        files[suffix] = (
            file.read_bytes() + f"\n\\par{{\\footnotesize {escape_latex(caveat)}}}\n".encode()
        )
    return files, frame


def figure_files(file: Path, caveat: str) -> dict[str, bytes]:
    """By suffix: the script's own file, and a PNG of it. With a label, it is drawn anew."""
    from .compare.figures import draw

    if (suffix := file.suffix.lower()) not in FIGURES:
        raise ReplikitError(f"{file.name} is no figure. These are: {', '.join(FIGURES)}.")
    page = draw(file, suffix).pages[0]
    if not caveat:
        page.save(png := io.BytesIO(), "PNG")
        return {".png": png.getvalue(), suffix: file.read_bytes()}
    from matplotlib.figure import Figure

    figure = Figure(figsize=(page.width / _DOTS_PER_INCH, page.height / _DOTS_PER_INCH))
    axes = figure.add_axes((0, 0, 1, 1))
    axes.imshow(page)
    axes.set_axis_off()
    labelled = render_figure(figure, caveat)
    return {".png": labelled.png, ".pdf": labelled.pdf}
