"""The attributes of a written image, in the groups of statement section 2.1."""

from collections.abc import Mapping
from datetime import datetime
from typing import Any

import numpy as np
from pydicom.dataset import Dataset

from filmroom import __version__
from filmroom.dicom import uids
from filmroom.dicom.charsets import charset_holding
from filmroom.dicom.codes import Code
from filmroom.pet.series.finding import PET_IMAGE
from filmroom.pet.statement.kinds import Signal
from filmroom.pet.statement.links import FOR_ATTENUATION, SAME_ANATOMY
from filmroom.pet.tables import find_tracer
from filmroom.pet.writing.scans import DynamicScan, GatedScan, Scan
from filmroom.pet.writing.values import (
    Dose,
    PetWritingError,
    Placement,
    Processing,
    SeriesOptions,
    Sources,
    require,
)
from filmroom.sr.attributes import element_values, elements_in, make, nested, text_of
from filmroom.sr.header import add_required, patient_and_study, summary_of
from filmroom.sr.problem import InvalidReportError
from filmroom.sr.value_rules import value_fault

Attributes = dict[str, Any]

_RECUMBENT = Code("102538003", "SCT", "recumbent")
_LYING = {
    "S": Code("40199007", "SCT", "supine"),
    "P": Code("1240000", "SCT", "prone"),
    "DR": Code("102535000", "SCT", "right lateral decubitus"),
    "DL": Code("102536004", "SCT", "left lateral decubitus"),
}
_ENTERING = {
    "HF": Code("102540008", "SCT", "headfirst"),
    "FF": Code("102541007", "SCT", "feet-first"),
}


def dataset_from(attributes: Mapping[str, Any]) -> Dataset:
    return make(**{keyword: _spelled(value) for keyword, value in attributes.items()})


def _spelled(value: Any) -> Any:
    """A decimal string has 16 characters at most."""
    if isinstance(value, float | np.floating):
        return f"{value:.9g}"
    if isinstance(value, tuple | list):
        return [_spelled(part) for part in value]
    return dataset_from(value) if isinstance(value, dict) else value


def check_text(dataset: Dataset) -> None:
    """Refuses a value that its attribute cannot hold, and declares the character set."""
    elements = [one for _, item in nested(dataset) for one in elements_in(item) if one.VR != "SQ"]
    for element in elements:
        fault = value_fault(element)
        require(not fault, f"{element.name}: {fault}")
    texts = [str(value) for element in elements for value in element_values(element)]
    if not all(map(str.isascii, texts)):
        dataset.SpecificCharacterSet = charset_holding(texts)[0]


def study_header(study: Dataset | Mapping[str, Any]) -> Dataset:
    """A data set gives its patient and study; a mapping gives all that it holds."""
    if isinstance(study, Dataset):
        header = patient_and_study(summary_of(study))
    else:
        try:
            header = dataset_from(study)
        except InvalidReportError as error:
            raise PetWritingError(str(error)) from error
    require(
        uids.is_well_formed(text_of(header, "StudyInstanceUID")),
        "the study needs a valid StudyInstanceUID",
    )
    add_required(header)
    return header


def moment(prefix: str, when: datetime) -> Attributes:
    return {f"{prefix}Date": date_time(when)[:8], f"{prefix}Time": date_time(when)[8:]}


def date_time(when: datetime) -> str:
    return f"{when.year:04}{when:%m%d%H%M%S.%f}"


def common(placement: Placement, options: SeriesOptions) -> Attributes:
    """Patient Position is left out: the standard forbids it beside the codes that say the same."""
    position = placement.patient_position
    lying = {"PatientOrientationModifierCodeSequence": _LYING[position[2:]]}
    return {
        "SOPClassUID": PET_IMAGE,
        "Modality": "PT",
        "Manufacturer": "Filmroom",
        "ManufacturerModelName": "Filmroom PET writer",
        "SoftwareVersions": __version__,
        "SeriesInstanceUID": options.uid,
        "SeriesNumber": options.number,
        "SeriesDescription": options.description or None,
        "BodyPartExamined": options.body_part or None,
        # Unlike Laterality, this is allowed whether the part is paired or not.
        "ImageLaterality": options.laterality,
        "FrameOfReferenceUID": placement.frame_of_reference_uid,
        "PositionReferenceIndicator": "",
        "ImageOrientationPatient": [float(cosine) for cosine in placement.orientation],
        "PixelSpacing": [float(placement.spacing[1]), float(placement.spacing[0])],
        "SliceThickness": float(placement.spacing[2]),
        "PatientOrientationCodeSequence": _RECUMBENT.keywords() | lying,
        "PatientGantryRelationshipCodeSequence": _ENTERING[position[:2]],
        "CollimatorType": "NONE",
        "SamplesPerPixel": 1,
        "PhotometricInterpretation": "MONOCHROME2",
        "BitsAllocated": 16,
        "BitsStored": 16,
        "HighBit": 15,
        "RescaleIntercept": 0,
    }


def emission(processing: Processing, sources: Sources, study_uid: str) -> Attributes:
    corrected = processing.attenuation_corrected
    lower, upper = map(float, processing.energy_window_kev)
    attributes: Attributes = {
        "Units": "BQML" if corrected else "PROPCPS",
        "CountsSource": "EMISSION",
        "CorrectedImage": ["NORM", "DTIM", *["ATTN", "SCAT"] * corrected, "DECY", "RAN"],
        "DecayCorrection": "START",
        "RandomsCorrectionMethod": "DLYD",
        "ReconstructionMethod": processing.method,
        "ConvolutionKernel": processing.kernel,
        "DoseCalibrationFactor": float(processing.calibration_factor),
        "ScatterFractionFactor": processing.scatter_fraction if corrected else 0,
        "AxialAcceptance": processing.ring_difference,
        "AxialMash": processing.axial_mash,
        "EnergyWindowRangeSequence": {
            "EnergyWindowLowerLimit": lower,
            "EnergyWindowUpperLimit": upper,
        },
    }
    if processing.calibrated:
        attributes["DateOfLastCalibration"] = date_time(processing.calibrated)[:8]
        attributes["TimeOfLastCalibration"] = date_time(processing.calibrated)[8:]
    if corrected:
        measured = ",".join(filter(None, ("measured", sources.ct_description)))
        method = measured.encode()[:64].decode(errors="ignore")
        attributes["AttenuationCorrectionMethod"] = method if has_ct(sources) else "calculated"
        attributes["ScatterCorrectionMethod"] = "Model-based"
    purposes = [SAME_ANATOMY] * sources.matches_ct_slices + [FOR_ATTENUATION] * corrected
    if sources.ct_series_uid and purposes:
        attributes["RelatedSeriesSequence"] = {
            "StudyInstanceUID": study_uid,
            "SeriesInstanceUID": sources.ct_series_uid,
            "PurposeOfReferenceCodeSequence": purposes,
        }
    return attributes


def has_ct(sources: Sources) -> bool:
    return bool(sources.ct_series_uid or sources.ct_description)


def radiopharmaceutical(dose: Dose, injected: datetime) -> Attributes:
    tracer, nuclide = find_tracer(dose.tracer), dose.radionuclide
    return {
        "Radiopharmaceutical": tracer.name if tracer else dose.tracer,
        "RadiopharmaceuticalVolume": dose.volume_ml,
        # A Biograph's last three digits are a day shift, so ours must not look like one.
        "RadiopharmaceuticalStartTime": date_time(injected)[8:-3] + "000",
        "RadiopharmaceuticalStartDateTime": date_time(injected),
        "RadionuclideTotalDose": float(dose.becquerels),
        "RadionuclideHalfLife": nuclide.half_life_s,
        "RadionuclidePositronFraction": dose.positron_fraction,
        "RadionuclideCodeSequence": nuclide.code,
        "RadiopharmaceuticalCodeSequence": tracer and tracer.code,
    }


def series_type(scan: Scan) -> Attributes:
    if isinstance(scan, DynamicScan):
        return {"SeriesType": ["DYNAMIC", "IMAGE"], "NumberOfTimeSlices": scan.frames}
    if not isinstance(scan, GatedScan):
        return {"SeriesType": ["WHOLE BODY", "IMAGE"]}
    low, high = map(round, scan.accepted_ms) if scan.accepted_ms else (None, None)
    return {
        "SeriesType": ["GATED", "IMAGE"],
        "NumberOfRRIntervals": 1,
        "NumberOfTimeSlots": scan.gates,
        "NominalInterval": round(scan.interval_ms),
        "FrameTime": scan.interval_ms / scan.gates,
        "CardiacFramingType": "PHASED",
        "TriggerSourceOrType": "EKG" if scan.signal == Signal.CARDIAC else None,
        "BeatRejectionFlag": "Y" if scan.accepted_ms else "N",
        # The statement sends these without rejection too, which the standard forbids.
        "LowRRValue": low,
        "HighRRValue": high,
        "IntervalsAcquired": scan.acquired,
        "IntervalsRejected": scan.rejected,
        "SkipBeats": scan.skipped,
        "HeartRate": round(60_000 / scan.interval_ms),
    }
