"""Which of a study's series can be shown as PET, and which CT may lie under each."""

from contextlib import suppress
from dataclasses import dataclass

from pydicom import Dataset

from filmroom.archive.archive import Archive
from filmroom.archive.identity import stable_key
from filmroom.archive.queries import StoredInstance
from filmroom.errors import FilmroomError, NotFoundError, skipping_unreadable
from filmroom.pet import Description, ObjectKind, describe
from filmroom.pet.series.attributes import text_in
from filmroom.words import counted
from filmroom.workflows.headers import read_header
from filmroom.workflows.reporting.casefile import is_report
from filmroom.workflows.studies import Series, image_key

_VOLUMES = (ObjectKind.EMISSION, ObjectKind.MU_MAP)


@dataclass(frozen=True)
class Candidate:
    series: Series
    # Of the middle image, as some scanners put a scout first.
    header: Dataset

    @property
    def frame_of_reference(self) -> str:
        return text_in(self.header, "FrameOfReferenceUID")

    @property
    def title(self) -> str:
        facts, count = self.series.facts, sum(one.frames for one in self.series.images)
        name = facts["SeriesDescription"] or f"Series {facts['SeriesNumber']}".strip()
        return f"{name} · {counted(count, 'image')}"


@dataclass(frozen=True)
class Pairing:
    pets: list[Candidate]
    pet: Candidate
    # All are in the PET's frame of reference. The first fits best.
    cts: list[Candidate]
    attenuation_ct: Candidate | None
    note: str


def series_key(series: Series) -> str:
    """Names these very images, so that slices that arrive later cannot shift a volume in use."""
    return stable_key(*sorted(map(image_key, series.images)))


def pet_volumes(archive: Archive, all_series: list[Series]) -> list[Candidate]:
    """Those that are best to read come first."""
    return sorted(filter(_is_volume, _candidates(archive, all_series, "PT")), key=_rank)


def pair(archive: Archive, all_series: list[Series], *, key: str = "", image: str = "") -> Pairing:
    """For the series with that key or that image, or else for the one that is best to read."""
    pets = pet_volumes(archive, all_series)
    wanted = [
        one
        for one in pets
        if key in ("", series_key(one.series))
        and (not image or image in map(image_key, one.series.images))
    ]
    if not wanted and image:
        raise NotFoundError("this image is not a current slice of a PET volume")
    # A key goes out of date whenever a slice arrives, and the page names what it shows.
    if not (wanted := wanted or pets):
        raise NotFoundError("this study has no PET slices")
    pet, link = wanted[0], describe(wanted[0].header).attenuation_ct
    every_ct = [one for one in _candidates(archive, all_series, "CT") if not _is_scout(one)]
    space = pet.frame_of_reference
    cts = [one for one in every_ct if space and one.frame_of_reference == space]
    named = next(
        (one for one in cts if link and one.series.facts["SeriesInstanceUID"] == link.series_uid),
        None,
    )
    cts.sort(key=lambda one: (one is not named, _is_derived(one)))
    note = ""
    if not cts:
        cause = "No CT here is in this PET's frame of reference" if every_ct else "There is no CT"
        note = f"{cause}, so the PET is shown alone."
    elif link and not named:
        note = "The PET's attenuation CT is not among those that can be fused here."
    return Pairing(pets, pet, cts, named, note)


def region_reports(all_series: list[Series]) -> list[StoredInstance]:
    """The newest first."""
    ours = [one for one in all_series if one.facts["SeriesDescription"].startswith("PET regions")]
    reports = [report for one in ours for report in one.documents if is_report(report)]
    return sorted(reports, key=lambda report: -report.received_at)


def _candidates(archive: Archive, all_series: list[Series], modality: str) -> list[Candidate]:
    found = []
    for series in all_series:
        if series.facts["Modality"] != modality:
            continue
        middle = len(series.images) // 2
        # A damaged file does not hide its series: reading the volume will name it.
        for image in series.images[middle:][:2] + series.images[:1]:
            with skipping_unreadable():
                found.append(Candidate(series, read_header(archive, image)))
                break
    return found


def _description(one: Candidate) -> Description | None:
    with suppress(FilmroomError):
        return describe(one.header)
    return None


def _is_volume(one: Candidate) -> bool:
    described = _description(one)
    is_projection = "REPROJECTION" in text_in(one.header, "SeriesType")
    return bool(described and described.kind in _VOLUMES and not is_projection)


def _rank(one: Candidate) -> tuple[bool, ...]:
    header = one.header
    corrected = "ATTN" in text_in(header, "CorrectedImage") or (
        text_in(header, "AttenuationCorrected") == "YES"
    )
    units = text_in(header, "Units")
    return units == "1CM", units == "PROPCPS", not corrected, len(one.series.images) == 1


def _is_scout(one: Candidate) -> bool:
    count = sum(image.frames for image in one.series.images)
    return count == 1 or "LOCALIZER" in text_in(one.header, "ImageType")


def _is_derived(one: Candidate) -> bool:
    return text_in(one.header, "ImageType").startswith("DERIVED")
