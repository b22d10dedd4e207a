"""Sheets as a PDF."""

from collections.abc import Callable, Sequence
from io import BytesIO

from PIL import Image, ImageOps
from reportlab import rl_config
from reportlab.lib.units import mm
from reportlab.lib.utils import ImageReader
from reportlab.pdfgen.canvas import Canvas

from filmroom.errors import LimitError
from filmroom.film.layout import MM_PER_INCH, Box
from filmroom.film.lettering import LEADING
from filmroom.film.options import Options
from filmroom.film.plan import TEXT_MM, Placement, Sheet
from filmroom.sr.output.pdf.typesetting import REGULAR

_FINEST_DPI = 600
# A PDF is held in memory until its last page is drawn.
_MAX_PIXELS = 500_000_000
# ReportLab would turn each image into ASCII, in Python: seconds for one radiograph.
rl_config.useA85 = 0


def write_pdf(sheets: Sequence[Sheet], options: Options, on_image: Callable[[], None]) -> bytes:
    sizes = (_size(placed) for sheet in sheets for placed in sheet.placements)
    if (pixels := sum(width * height for width, height in sizes)) > _MAX_PIXELS:
        raise LimitError(
            f"one PDF holds {_MAX_PIXELS // 10**6} million pixels, and these images have "
            f"{pixels / 10**6:,.0f} million; print fewer at a time"
        )
    out, area = BytesIO(), sheets[0].area
    canvas = Canvas(out, (area.width * mm, area.height * mm), initialFontName=REGULAR)  # type: ignore[arg-type]
    canvas.setTitle("Images at true size" if options.true_size else "Images")
    canvas.setAuthor("")
    canvas.setCreator("Filmroom")
    if options.true_size:
        canvas.setViewerPreference("PrintScaling", "None")

    def points(box: Box) -> tuple[float, float, float, float]:
        bottom = area.height - box.top - box.height
        return box.left * mm, bottom * mm, box.width * mm, box.height * mm

    def write(lines: Sequence[str], left: float, top: float, size: float) -> None:
        canvas.setFont(REGULAR, size * mm)
        for number, line in enumerate(lines):
            baseline = top + (number * LEADING + 1) * size
            canvas.drawString(left * mm, (area.height - baseline) * mm, line)

    for sheet in sheets:
        for placed in sheet.placements:
            canvas.drawImage(ImageReader(_image(placed, options)), *points(placed.image))
            for part in placed.bar():
                canvas.rect(*points(part), stroke=0, fill=1)
            write(placed.lines, placed.label.left, placed.text_top, placed.text_size)
            on_image()
        write(sheet.footer_lines, sheet.footer.left, sheet.footer.top, TEXT_MM)
        canvas.showPage()
    canvas.save()
    return out.getvalue()


def _size(placed: Placement) -> tuple[int, int]:
    width, height = (max(1, round(n / MM_PER_INCH * _FINEST_DPI)) for n in placed.image[2:])
    return min(width, int(placed.shown.width)), min(height, int(placed.shown.height))


def _image(placed: Placement, options: Options) -> Image.Image:
    image = Image.fromarray(placed.levels(8)).resize(_size(placed))
    return ImageOps.invert(image) if options.polarity == "REVERSE" else image
