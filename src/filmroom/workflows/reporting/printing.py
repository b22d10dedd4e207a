"""A report on the practice's letterhead, with its key images from the archive."""

from io import BytesIO

from PIL import Image

from filmroom.dicom.tree_reader import open_tree
from filmroom.errors import FilmroomError, raise_if_outage
from filmroom.sr import Letterhead, Pdf, Reference, Report, render_pdf
from filmroom.workflows.pictures import Pictures, Rendition
from filmroom.workflows.reporting.captions import Captions
from filmroom.workflows.reporting.casefile import Casefile
from filmroom.workflows.reporting.targets import Targets

_FOR_PRINT = Rendition(kind="png", fit=(1800, 1800))
SUPERSEDED = "Superseded: a later version of this report exists. Do not act on this one."


def print_report(
    casefile: Casefile, report: Report, targets: Targets, pictures: Pictures, notice: str = ""
) -> Pdf:
    archive, captions = casefile.archive, Captions(casefile.archive)

    def picture(reference: Reference) -> tuple[Image.Image, int, int] | None:
        """The PDF says so where there is none."""
        if not (image := targets.instance(reference)):
            return None
        try:
            drawn = pictures.draw(image, _FOR_PRINT, (*reference.frames, 1)[0] - 1).result()
            with (
                archive.images.open(image) as data,
                open_tree(data, archive.limits, stop_before_pixels=True) as root,
            ):
                rows, columns = (int(root.number(keyword, 0)) for keyword in ("Rows", "Columns"))
        except FilmroomError as error:
            raise_if_outage(error)
            return None
        return Image.open(BytesIO(drawn)), rows, columns

    return render_pdf(
        report,
        letterhead=_letterhead(casefile),
        pictures=picture,
        captions=lambda reference: captions(targets.instance(reference)),
        paper=archive.settings.paper,
        notice=notice,
    )


def print_warning(casefile: Casefile, report: Report) -> str:
    if not (lacking := render_pdf(report, letterhead=_letterhead(casefile)).unprintable):
        return ""
    return f"The PDF cannot print these characters, and marks each: {' '.join(lacking[:40])}"


def _letterhead(casefile: Casefile) -> Letterhead | None:
    stored = casefile.archive.stationery.letterhead()
    if not (stored.name or stored.logo):
        return None
    return Letterhead(stored.name, stored.address.splitlines(), stored.logo or None)
