"""A study as a ZIP of pictures, and the names that downloads get."""

import re
from collections.abc import Iterator, Sequence

from filmroom.archive.queries import StoredInstance
from filmroom.dicom.values import display_name
from filmroom.errors import FilmroomError, NotFoundError, raise_if_outage
from filmroom.workflows.pictures import Pictures, Rendition
from filmroom.workflows.reporting.casefile import Casefile, is_report, without_old_measurements
from filmroom.workflows.reporting.listing import list_reports
from filmroom.workflows.reporting.printing import print_report
from filmroom.workflows.reporting.targets import Targets
from filmroom.workflows.studies import Series, Study
from filmroom.workflows.zipping import File, note_of_missing

SUFFIXES = {"png": "png", "jpeg": "jpg"}


def file_stem(*parts: str) -> str:
    """Safe as a file's name on any system: letters and digits, joined by hyphens."""
    words = (re.findall(r"[^\W_]+", part[:40]) for part in parts)
    return "-".join(word for group in words for word in group)[:80] or "study"


def study_stem(study: Study) -> str:
    facts = study.facts
    return file_stem(display_name(facts["PatientName"]), facts["PatientID"], facts["StudyDate"])


def downloadable(all_series: Sequence[Series]) -> list[StoredInstance]:
    served = [one for series in all_series for one in (*series.images, *series.documents)]
    if not (served := list(without_old_measurements(served))):
        raise NotFoundError("this study holds only replaced versions; download them one by one")
    return served


def picture_files(
    casefile: Casefile, pictures: Pictures, all_series: Sequence[Series], rendition: Rendition
) -> Iterator[File]:
    """Every frame, and the signed reports. What cannot be drawn is named in MISSING.TXT."""
    problems = []
    for position, series in enumerate(all_series, 1):
        about = series.facts["SeriesDescription"] or series.facts["Modality"]
        folder = file_stem(f"{position:02}", about)
        problems += [
            f"{folder}: {one.sop_instance} is not an image"
            for one in series.documents
            if not is_report(one)
        ]
        for number, image in enumerate(series.images, 1):
            try:
                for frame in range(image.frames):
                    stem = f"{number:04}" + (f"-{frame + 1:04}" if image.frames > 1 else "")
                    content = pictures.draw(image, rendition, frame).result()
                    yield File.holding(f"{folder}/{stem}.{SUFFIXES[rendition.kind]}", content)
            except FilmroomError as error:
                raise_if_outage(error)
                problems.append(f"{folder}: image {number} cannot be drawn: {error}")
    standing = [one for one in list_reports(casefile) if not one.superseded]
    for number, listed in enumerate(standing, 1):
        try:
            if (report := listed.readable()).is_verified:
                targets = Targets(casefile, report, listed.instance.received_at)
                pdf = print_report(casefile, report, targets, pictures)
                yield File.holding(f"report-{number}.pdf", pdf.content)
        except FilmroomError as error:
            raise_if_outage(error)
            problems.append(f"a report cannot be printed: {error}")
    yield from note_of_missing(problems)
