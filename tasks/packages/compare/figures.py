"""Draws two figures at one size, and finds where they look different."""

import functools
import io
import re
import subprocess
import threading
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from PIL import Image, ImageChops, ImageFilter, ImageOps

from ....core.errors import ReplikitError
from ....core.programs import find_program
from ....core.step import scratch_folder

GHOSTSCRIPT = ("gs", "gswin64c")

_SIDE = 1400
_MOST_PAGES = 100
_OTHER_SHAPE = 0.02
# In grey levels of 255, once slightly blurred. Smoothing and JPEG stay below; a digit does not.
_VISIBLE = 24
_VISIBLE_IN_SHAPE, _VISIBLE_IN_COLOUR = 60, 40
_MARK_COLOUR = (213, 45, 0)
# PDFium may be used by one thread at a time.
pdfium_lock = threading.Lock()


@dataclass
class Drawing:
    pages: list[Image.Image]
    numbers: Counter[str] = field(default_factory=Counter)
    """Those that a vector figure holds as text."""


@dataclass
class Likeness:
    same: bool
    note: str
    pictures: list[Image.Image]
    """The shipped page, ours, and where they differ."""


def draw(file: Path, suffix: str) -> Drawing:
    if suffix == ".eps":
        return draw(_as_pdf(file), ".pdf")
    if suffix == ".pdf":
        return _draw_pdf(file)
    if suffix == ".svg":
        import resvg_py

        # A figure that names another file must not bring that file into the report.
        text = file.read_text("utf-8", "replace")
        text = re.sub(r"""href\s*=\s*(["'])(?!#|data:).*?\1""", 'href=""', text, flags=re.S)
        png = resvg_py.svg_to_bytes(text, width=_SIDE, height=_SIDE, dpi=96, background="white")
        numbers = _numbers(" ".join(re.findall(r"<(?:text|tspan)\b[^>]*>([^<]*)", text)))
        return Drawing([_on_white(Image.open(io.BytesIO(png)))], numbers)
    with Image.open(file, formats=["PNG", "JPEG", "TIFF"]) as image:
        return Drawing([_on_white(image)])


def compare_figures(shipped: Drawing, ours: Drawing) -> Likeness:
    notes = []
    if len(shipped.pages) != len(ours.pages):
        notes.append(f"It has {len(ours.pages)} pages, and the shipped one {len(shipped.pages)}.")
    pictures = [shipped.pages[0], ours.pages[0]]
    for number, (theirs, mine) in enumerate(zip(shipped.pages, ours.pages, strict=False), 1):
        where = f" of page {number}" * (len(ours.pages) > 1)
        if abs(theirs.width * mine.height / (mine.width * theirs.height) - 1) > _OTHER_SHAPE:
            notes.append(f"The shape{where} differs.")
        if (changed := _changed(theirs, mine)).any() or notes:
            share = f"{changed.mean():.1%}" if changed.mean() >= 0.001 else "Under 0.1%"
            notes += [f"{share} of the picture{where} differs."] * bool(changed.any())
            pictures = [theirs, mine, _marked(mine, changed)]
            break
    if not notes and shipped.numbers and ours.numbers and shipped.numbers != ours.numbers:
        notes.append("A number in its text differs.")
    if not notes and len(ours.pages) >= _MOST_PAGES:
        notes.append(f"Only its first {_MOST_PAGES} pages were compared.")
    return Likeness(not notes, " ".join(notes), pictures)


def _changed(theirs: Image.Image, ours: Image.Image) -> np.ndarray:
    smaller = min(theirs, ours, key=lambda image: image.width)
    scale = min(1.0, _SIDE / max(smaller.size))
    size = (max(1, round(smaller.width * scale)), max(1, round(smaller.height * scale)))
    sized = [image.resize(size, Image.Resampling.LANCZOS) for image in (theirs, ours)]
    if theirs.size == ours.size:
        if sized[0].tobytes() == sized[1].tobytes():
            return np.zeros(size[::-1], dtype=bool)
        gap = ImageChops.difference(*(image.filter(ImageFilter.GaussianBlur(1)) for image in sized))
        return np.asarray(functools.reduce(ImageChops.lighter, gap.split())) > _VISIBLE
    # At another resolution, lines and letters snap to other pixels.
    in_shape = _beyond_a_pixel([image.convert("L") for image in sized], 1) > _VISIBLE_IN_SHAPE
    return in_shape | (_beyond_a_pixel(sized, 2) > _VISIBLE_IN_COLOUR)


def _beyond_a_pixel(images: list[Image.Image], blur: int) -> np.ndarray:
    """How far each pixel lies outside the range of the other picture's pixels around it."""
    from scipy import ndimage

    blurred = (image.filter(ImageFilter.GaussianBlur(blur)) for image in images)
    a, b = (np.atleast_3d(np.asarray(image, np.int16)) for image in blurred)
    gaps = [
        gap
        for one, other in ((a, b), (b, a))
        for gap in (
            one - ndimage.maximum_filter(other, (3, 3, 1)),
            ndimage.minimum_filter(other, (3, 3, 1)) - one,
        )
    ]
    return np.max(gaps, axis=(0, 3))


def _marked(page: Image.Image, changed: np.ndarray) -> Image.Image:
    mask = Image.fromarray(changed.astype("uint8") * 255).filter(ImageFilter.BoxBlur(2))
    mask = mask.point(lambda level: 255 * (level > 0))
    faded = ImageOps.grayscale(page.resize(mask.size)).point(lambda grey: 170 + grey // 3)
    return Image.composite(Image.new("RGB", mask.size, _MARK_COLOUR), faded.convert("RGB"), mask)


def _on_white(image: Image.Image) -> Image.Image:
    if image.mode.startswith("I"):  # 16 bits of grey would be cut off at 255
        image = Image.fromarray((np.asarray(image) >> 8).astype("uint8"))
    if not image.has_transparency_data:
        return image.convert("RGB")
    white = Image.new("RGBA", image.size, "white")
    return Image.alpha_composite(white, image.convert("RGBA")).convert("RGB")


def _draw_pdf(file: Path) -> Drawing:
    import pypdfium2

    drawing = Drawing([])
    with pdfium_lock, pypdfium2.PdfDocument(file.read_bytes()) as document:
        for number in range(min(len(document), _MOST_PAGES)):
            page = document[number]
            drawn = page.render(scale=_SIDE / max(page.get_size())).to_pil()
            drawing.pages.append(drawn.convert("RGB"))
            drawing.numbers += _numbers(page.get_textpage().get_text_range())
    return drawing


def _numbers(text: str) -> Counter[str]:
    """Digit by digit, since two programs may break the same text into other runs."""
    return Counter(re.findall(r"[\d*]", text))


def _as_pdf(file: Path) -> Path:
    if (program := next(filter(None, map(find_program, GHOSTSCRIPT)), None)) is None:
        raise ReplikitError("drawing EPS needs Ghostscript (apt install ghostscript)")
    pdf = scratch_folder() / "figure.pdf"
    options = ["-q", "-dSAFER", "-dBATCH", "-dNOPAUSE", "-dEPSCrop", "-sDEVICE=pdfwrite"]
    command = [program, *options, "-dAutoRotatePages=/None", f"-sOutputFile={pdf}", "-f", str(file)]
    subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, timeout=120, check=True)
    return pdf
