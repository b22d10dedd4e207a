"""Puts a Digital X-Ray Image For Presentation together, intra-oral or not (PS3.3 A.26, A.28)."""

import os
from dataclasses import dataclass, replace
from datetime import date, datetime
from pathlib import Path
from typing import Any

from numpy.typing import NDArray
from pydicom.dataset import Dataset, FileMetaDataset
from pydicom.uid import UID, DigitalXRayImageStorageForPresentation

from filmroom import __version__, vet
from filmroom.capture.animal import study_attributes
from filmroom.capture.attributes import Attributes, to_dataset
from filmroom.capture.encoding import Encoding, choose_charset
from filmroom.capture.equipment import equipment_attributes, exposure_attributes
from filmroom.capture.facts import CaptureError
from filmroom.capture.files import encode, write_new
from filmroom.capture.image import image_attributes
from filmroom.capture.intra_oral import DentalPose, understand_teeth
from filmroom.capture.patient import Patient, Study, species_of
from filmroom.capture.pixels import Pixels
from filmroom.capture.positioning import Pose, Positioning, understand
from filmroom.capture.station import Exposure, Station
from filmroom.dicom import uids
from filmroom.vet import trudr


@dataclass(frozen=True)
class Radiograph:
    dataset: Dataset
    """With its pixels uncompressed. Changes to it are written too."""
    syntax: str
    notes: tuple[str, ...]
    """What was assumed or could not be coded, for the operator."""

    def to_bytes(self) -> bytes:
        """A whole DICOM file."""
        return encode(self.dataset, self.syntax)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes a new file, whole or not at all. It never replaces one."""
        write_new(Path(path), self.to_bytes())


def make_radiograph(
    pixels: Pixels | NDArray[Any],
    study: Study,
    positioning: Positioning,
    station: Station,
    exposure: Exposure | None = None,
    *,
    encoding: Encoding | None = None,
    series_number: int = 1,
) -> Radiograph:
    """Each is a series of its own, as Body Part Examined belongs to the series."""
    pixels = pixels if isinstance(pixels, Pixels) else Pixels(pixels)
    exposure, encoding = exposure or Exposure(), encoding or Encoding()
    if station.detector.pixel_spacing is None:
        raise CaptureError(
            "the pixel spacing is missing: give the millimetres between pixels at the detector, "
            "as every measurement depends on it",
            "Detector.pixel_spacing",
        )
    pose = pose_of(positioning, study.patient)
    of_person = isinstance(pose, DentalPose) and pose.of_person
    notes = [*pixels.notes, *pose.notes]
    acquired = exposure.acquired or datetime.now()
    if study.began and (began := study.began.date()) != acquired.date():
        notes.append(f"The study is of {began}, and this exposure of {acquired.date()}.")
    if acquired.date() < (study.patient.birth_date or date.min):
        raise CaptureError("the patient was born after the exposure", "Patient.birth_date")
    dataset = to_dataset(
        _identity(acquired, series_number)
        | study_attributes(study, notes, of_person=of_person)
        | {"SeriesDescription": pose.description[:64]}
        | (pose.attributes() if isinstance(pose, DentalPose) else _pose_attributes(pose))
        | equipment_attributes(station)
        | exposure_attributes(exposure)
        | image_attributes(pixels, station.detector, exposure)
    )
    if isinstance(pose, Pose):
        dataset.update(vet.view_attributes(pose.view, pose.modifiers))
        if encoding.trudr:
            _add_trudr_block(dataset, study, pose, station)
    elif pose.kind:
        # DICOM has no view code for these, and leaves the fourth value to the maker.
        dataset.ImageType = [*dataset.ImageType, pose.kind.upper()]
    dataset.SpecificCharacterSet = choose_charset(dataset, encoding.charset)
    dataset.file_meta = FileMetaDataset()
    dataset.file_meta.TransferSyntaxUID = UID(uids.EXPLICIT_LITTLE)
    dataset.file_meta.ImplementationClassUID = UID(uids.IMPLEMENTATION_CLASS)
    dataset.file_meta.ImplementationVersionName = uids.IMPLEMENTATION_VERSION
    return Radiograph(dataset, encoding.syntax, tuple(notes))


def pose_of(positioning: Positioning, patient: Patient) -> Pose | DentalPose:
    return understand_teeth(positioning, patient) if positioning.teeth else understand(positioning)


def _identity(acquired: datetime, series_number: int) -> Attributes:
    moments = dict.fromkeys(("Series", "Acquisition", "Content"), acquired)
    moments["InstanceCreation"] = datetime.now()
    return {
        **{f"{what}Date": f"{moment:%Y%m%d}" for what, moment in moments.items()},
        **{f"{what}Time": f"{moment:%H%M%S}" for what, moment in moments.items()},
        "SOPClassUID": DigitalXRayImageStorageForPresentation,
        "SOPInstanceUID": uids.new_uid(),
        "SeriesInstanceUID": uids.new_uid(),
        "SeriesNumber": series_number,
        "InstanceNumber": 1,
        "Modality": "DX",
        "PresentationIntentType": "FOR PRESENTATION",
    }


def _pose_attributes(pose: Pose) -> Attributes:
    return {
        "BodyPartExamined": pose.region and pose.region.body_part,
        "AnatomicRegionSequence": pose.region and [pose.region.code.to_dataset()],
        "ImageLaterality": pose.side.laterality if pose.side else "U",
        "AnatomicalOrientationType": "QUADRUPED",
        "PatientOrientation": pose.orientation,
    }


def _add_trudr_block(dataset: Dataset, study: Study, pose: Pose, station: Station) -> None:
    patient, detector = study.patient, station.detector
    block = trudr.block_for(
        species=species_of(patient.species),
        breed=patient.breed,
        sex=patient.sex or "",
        neutered=patient.neutered,
        view=pose.view,
        region=pose.region,
    )
    settings = detector.serial_number and f"Serialnumber:{detector.serial_number}"
    version = f"App={__version__} (Filmroom)"
    trudr.write(dataset, replace(block, detector_settings=settings, application_version=version))
