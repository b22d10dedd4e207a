"""One PET object, as the statement defines it."""

from dataclasses import dataclass
from datetime import datetime
from typing import Self

from pydicom.dataset import Dataset

from filmroom.dicom.codes import Code
from filmroom.errors import FilmroomError
from filmroom.pet.series.attributes import made_by
from filmroom.pet.series.clock import moment_of, offset_of
from filmroom.pet.statement import values
from filmroom.pet.statement.acquisition import Gating, Radiopharmaceutical, Timing
from filmroom.pet.statement.comments import Comments
from filmroom.pet.statement.kinds import ObjectKind, Signal, kind_of, signal_of
from filmroom.pet.statement.links import RelatedSeries, SiemensBlocks
from filmroom.pet.statement.reconstruction import Attenuation, Correction, Kernel, Reconstruction
from filmroom.pet.statement.values import code, number, numbers, text, texts, whole
from filmroom.sr.attributes import items_of

# Filmroom's own series follow the statement too.
_FOLLOWERS = ("SIEMENS", "FILMROOM")


class NotPetError(FilmroomError):
    """The object is not of a PET scan."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Scanner:
    manufacturer: str
    model: str
    serial_number: str
    station: str
    acquisition_software: str
    reconstruction_software: str
    calibrated: tuple[datetime, ...]
    collimator: str
    energy_window_kev: tuple[float, float] | None
    ring_difference: int | None
    """What a Biograph sends as Axial Acceptance."""
    axial_acceptance_degrees: float | None
    """What other scanners do."""
    axial_mash: tuple[int, ...]

    @classmethod
    def read(cls, dataset: Dataset, *, follows: bool) -> Self:
        versions = texts(dataset, "SoftwareVersions") or ("",)
        if not follows:  # the order means nothing
            versions = (", ".join(versions),)
        window = values.first_item(dataset, "EnergyWindowRangeSequence")
        lower, upper = (number(window, f"EnergyWindow{end}Limit") for end in ("Lower", "Upper"))
        days, times = (texts(dataset, f"{part}OfLastCalibration") for part in ("Date", "Time"))
        return cls(
            manufacturer=text(dataset, "Manufacturer"),
            model=text(dataset, "ManufacturerModelName"),
            serial_number=text(dataset, "DeviceSerialNumber"),
            station=text(dataset, "StationName"),
            acquisition_software=versions[0],
            reconstruction_software=versions[-1],
            calibrated=tuple(filter(None, map(moment_of, days, times))),
            collimator=text(dataset, "CollimatorType"),
            energy_window_kev=None if lower is None or upper is None else (lower, upper),
            ring_difference=whole(dataset, "AxialAcceptance") if follows else None,
            axial_acceptance_degrees=None if follows else number(dataset, "AxialAcceptance"),
            axial_mash=tuple(map(round, numbers(dataset, "AxialMash"))),
        )


@dataclass(frozen=True, slots=True, kw_only=True)
class Corrections:
    applied: tuple[Correction, ...]
    other_terms: tuple[str, ...]
    attenuation: Attenuation | None
    randoms_method: str
    scatter_method: str
    scatter_fraction: float | None
    dose_calibration_factor: float | None

    @classmethod
    def read(cls, dataset: Dataset) -> Self:
        terms = {one: values.term(Correction, one) for one in texts(dataset, "CorrectedImage")}
        method = text(dataset, "AttenuationCorrectionMethod")
        return cls(
            applied=tuple(filter(None, terms.values())),
            other_terms=tuple(one for one, known in terms.items() if one and not known),
            attenuation=Attenuation.parse(method) if method else None,
            randoms_method=text(dataset, "RandomsCorrectionMethod"),
            scatter_method=text(dataset, "ScatterCorrectionMethod"),
            scatter_fraction=number(dataset, "ScatterFractionFactor"),
            dose_calibration_factor=number(dataset, "DoseCalibrationFactor"),
        )


@dataclass(frozen=True, slots=True, kw_only=True)
class Position:
    """How the patient lay. A Biograph sends both the term and the codes."""

    term: str
    orientation: Code | None
    modifier: Code | None
    gantry: Code | None

    @classmethod
    def read(cls, dataset: Dataset) -> Self:
        item = values.first_item(dataset, "PatientOrientationCodeSequence")
        return cls(
            term=text(dataset, "PatientPosition"),
            orientation=code(dataset, "PatientOrientationCodeSequence"),
            modifier=code(item, "PatientOrientationModifierCodeSequence"),
            gantry=code(dataset, "PatientGantryRelationshipCodeSequence"),
        )


@dataclass(frozen=True, slots=True, kw_only=True)
class Description:
    """What an object does not state, or states unreadably, is None or empty."""

    kind: ObjectKind
    signal: Signal | None
    cardiac_state: str
    """STRESS or REST."""
    series_type: str
    units: str
    counts_source: str
    protocol: str
    procedure: Code | None
    body_part: str
    scan_range: int | None
    bed_index: int | None
    image_index: int | None
    slices: int | None
    time_slices: int | None
    reconstruction: Reconstruction | None
    kernel: Kernel | None
    corrections: Corrections
    radiopharmaceuticals: tuple[Radiopharmaceutical, ...]
    timing: Timing
    gating: Gating | None
    position: Position
    scanner: Scanner
    related_series: tuple[RelatedSeries, ...]
    siemens: SiemensBlocks | None
    comments: Comments

    @property
    def attenuation_ct(self) -> RelatedSeries | None:
        return next((one for one in self.related_series if one.for_attenuation), None)


def describe(dataset: Dataset) -> Description:
    """Of an image or a non-image object of a PET scan. Pixels and payloads are not read."""
    header = values.readable(dataset)
    image_type = tuple(map(str.upper, texts(header, "ImageType")))
    kind = kind_of(text(header, "SOPClassUID"), text(header, "Modality"), image_type)
    if kind is None:
        raise NotPetError("this is neither a PET image nor a PET scan's raw data")
    maker = {"Manufacturer": text(header, "Manufacturer")}
    follows = any(made_by(maker, name) for name in _FOLLOWERS)
    zone = offset_of(text(header, "TimezoneOffsetFromUTC"))
    scan_range, bed = divmod((whole(header, "AcquisitionNumber") or 0) * follows, 1000)
    series_type = (*texts(header, "SeriesType"), "")[0]
    method, kernel = text(header, "ReconstructionMethod"), text(header, "ConvolutionKernel")
    corrections = Corrections.read(header)
    ct_description = corrections.attenuation.ct_description if corrections.attenuation else ""
    return Description(
        kind=kind,
        signal=signal_of(image_type),
        cardiac_state=next((one for one in image_type[2:3] if one in ("STRESS", "REST")), ""),
        series_type=series_type,
        units=text(header, "Units"),
        counts_source=text(header, "CountsSource"),
        protocol=text(header, "ProtocolName"),
        procedure=code(header, "ProcedureCodeSequence"),
        body_part=text(header, "BodyPartExamined"),
        scan_range=scan_range if scan_range > 0 else None,
        bed_index=bed if scan_range > 0 and bed else None,
        image_index=whole(header, "ImageIndex"),
        slices=whole(header, "NumberOfSlices"),
        time_slices=whole(header, "NumberOfTimeSlices"),
        reconstruction=Reconstruction.parse(method) if method else None,
        kernel=Kernel.parse(kernel) if kernel else None,
        corrections=corrections,
        radiopharmaceuticals=tuple(
            Radiopharmaceutical.read(item, zone, by_siemens=made_by(maker, "SIEMENS"))
            for item in items_of(header, "RadiopharmaceuticalInformationSequence")
        ),
        timing=Timing.read(header),
        gating=Gating.read(header) if series_type == "GATED" else None,
        position=Position.read(header),
        scanner=Scanner.read(header, follows=follows),
        related_series=tuple(map(RelatedSeries.read, items_of(header, "RelatedSeriesSequence"))),
        siemens=SiemensBlocks.read(dataset, zone),
        comments=Comments.parse(text(header, "ImageComments"), ct_description),
    )
