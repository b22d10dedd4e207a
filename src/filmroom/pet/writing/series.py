"""A volume and its acquisition values as the images of a PET series."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from pydicom.dataset import Dataset

from filmroom.dicom import uids
from filmroom.pet import private
from filmroom.pet.series.finding import PET_IMAGE
from filmroom.pet.statement.comments import Comments
from filmroom.pet.statement.kinds import CT_IMAGE
from filmroom.pet.uptake.reference import mean_delay
from filmroom.pet.writing import attributes as parts
from filmroom.pet.writing.attributes import Attributes
from filmroom.pet.writing.pixels import checked_voxels, pixel_attributes
from filmroom.pet.writing.scans import Exposure, GatedScan, Scan, WholeBodyScan
from filmroom.pet.writing.values import (
    Dose,
    Placement,
    Processing,
    SeriesOptions,
    Sources,
    require,
)
from filmroom.sr.attributes import decoded, text_of, with_file_meta
from filmroom.sr.header import zone_of

# The PET is the second range of a standard examination, after the CT.
_SCAN_RANGE = 2
_MOST_HALF_LIVES = 40


def write_series(
    activity: ArrayLike,
    placement: Placement,
    scan: Scan,
    dose: Dose,
    study: Dataset | Mapping[str, Any],
    *,
    processing: Processing | None = None,
    sources: Sources | None = None,
    options: SeriesOptions | None = None,
) -> list[Dataset]:
    """Images that are ready for `save_as`, in the order of Image Index.

    `activity` is in Bq/ml, decay-corrected to the start of the scan, as (slices, rows, columns) or
    frames or gates of those. `study` is any object of the study, or its attributes by keyword.
    """
    processing, sources = processing or Processing(), sources or Sources()
    options, header = options or SeriesOptions(), parts.study_header(study)
    require(
        (scan.start.tzinfo is None) == (dose.injected.tzinfo is None),
        "give a time zone for both the scan and the injection, or for neither",
    )
    series = _Series(header, placement, scan, options)
    corrected = processing.attenuation_corrected
    half_life = dose.radionuclide.half_life_s
    injected = series.local(dose.injected)

    def timing(exposure: Exposure) -> Attributes:
        offset, duration = exposure.offset_s, exposure.duration_s
        require(
            offset + duration < _MOST_HALF_LIVES * half_life,
            f"the scan lasts until no {dose.radionuclide.name} is left",
        )
        rate = math.log(2) / half_life
        mean = offset + float(mean_delay(np.array(duration), rate))
        return {"DecayFactor": math.exp(rate * mean), "FrameReferenceTime": 1000 * mean}

    own = parts.emission(processing, sources, text_of(header, "StudyInstanceUID")) | {
        "ImageType": ["ORIGINAL", "PRIMARY", *filter(None, [options.cardiac_state])],
        "RadiopharmaceuticalInformationSequence": parts.radiopharmaceutical(dose, injected),
    }
    comments = Comments(
        ct_description=sources.ct_description * corrected, transformed=bool(sources.registration)
    )
    blocks = {
        private.SIEMENS_DECAY_DATETIME: parts.date_time(series.local(scan.start)),
        private.SIEMENS_MU_MAP_SERIES: sources.mu_map_series_uid * corrected,
    }
    images = series.images(activity, own, comments, _registration(sources) | blocks, timing)
    slices = len(images) // scan.frames
    lasts = (scan.exposure(scan.frames - 1, index, slices) for index in (0, slices - 1))
    end = series.local(scan.start) + timedelta(seconds=max(a + b for a, b, _ in lasts))
    require(injected < end, "the injection is after the end of the scan")
    return images


def write_mu_map(
    per_cm: ArrayLike,
    placement: Placement,
    scan: WholeBodyScan,
    study: Dataset | Mapping[str, Any],
    *,
    sources: Sources | None = None,
    options: SeriesOptions | None = None,
) -> list[Dataset]:
    """From linear attenuation coefficients in 1/cm. Without a CT it is said to be calculated."""
    sources, options = sources or Sources(), options or SeriesOptions()
    from_ct = parts.has_ct(sources)
    own = {
        "ImageType": ["DERIVED", "PRIMARY", "AC_MAP"],
        "Units": "1CM",
        "CountsSource": "TRANSMISSION",
        "CorrectedImage": "",
        "DecayCorrection": "NONE",
        "AttenuationCorrectionMethod": "measured" if from_ct else "calculated",
        "RadiopharmaceuticalInformationSequence": [],
    }
    comments = Comments(
        ct_description=sources.ct_description, transformed=bool(sources.registration), mu_map=True
    )
    source = {private.SIEMENS_MU_MAP_SOURCE: CT_IMAGE if from_ct else PET_IMAGE}
    return _Series(parts.study_header(study), placement, scan, options).images(
        per_cm,
        own,
        comments,
        _registration(sources) | source,
        lambda exposure: {"FrameReferenceTime": 1000.0 * exposure.offset_s},
    )


def _registration(sources: Sources) -> dict[private.PrivateElement, object]:
    return {
        private.SIEMENS_REGISTRATION_UID: sources.registration_uid,
        private.SIEMENS_REGISTRATION_MATRIX: list(map(float, sources.registration)),
        private.SIEMENS_TABLE_MOTION: "STATIC",
    }


@dataclass(frozen=True)
class _Series:
    header: Dataset
    placement: Placement
    scan: Scan
    options: SeriesOptions

    def local(self, when: datetime) -> datetime:
        """On one clock that does not change for summer: the study's, or else the scan's."""
        start = self.scan.start
        zone = zone_of(self.header)
        offset = zone.utcoffset(None) if zone else start.utcoffset()
        own = when.utcoffset()
        shift = timedelta() if own is None or offset is None else offset - own
        return when.replace(tzinfo=None) + shift

    def images(
        self,
        values: ArrayLike,
        own: Attributes,
        comments: Comments,
        blocks: Mapping[private.PrivateElement, object],
        timing: Callable[[Exposure], Attributes],
    ) -> list[Dataset]:
        scan, options = self.scan, self.options
        voxels = checked_voxels(values, scan.frames)
        slices, start = voxels.shape[1], self.local(scan.start)
        comments = replace(
            comments,
            remarks=(options.comment,),
            glucose=options.glucose,
            volume_scaling=options.volume_scaling,
        )
        shared = self._shared(own | {"NumberOfSlices": slices, "ImageComments": str(comments)})
        for element, value in blocks.items() if options.private_blocks else ():
            if value:
                element.write(shared, value)
        images = []
        pixels = pixel_attributes(voxels, volume_scaling=options.volume_scaling)
        for count, stored in enumerate(pixels):
            frame, index = divmod(count, slices)
            exposure = scan.exposure(frame, index, slices)
            varying = {
                "SOPInstanceUID": uids.derived_uid(options.uid, str(count)),
                "InstanceNumber": count + 1,
                "ImageIndex": count + 1,
                "AcquisitionNumber": _SCAN_RANGE * 1000 + exposure.bed,
                "ActualFrameDuration": round(exposure.duration_s * 1000),
                **parts.moment("Acquisition", start + timedelta(seconds=exposure.offset_s)),
                **self._position(index),
                **timing(exposure),
            }
            if isinstance(scan, GatedScan):
                varying["TriggerTime"] = frame * scan.interval_ms / scan.gates
                gate = f"Gate {frame + 1} of {scan.gates}"
                varying["ImageComments"] = str(replace(comments, gate=gate))
            image = decoded(shared)  # a copy, so that no two images share an element
            image.update(parts.dataset_from(varying | stored))
            for keyword in ("SmallestImagePixelValue", "LargestImagePixelValue"):
                image[keyword].VR = "SS" if stored["PixelRepresentation"] else "US"
            image["PixelData"].VR = "OW"
            images.append(with_file_meta(image))
        return images

    def _shared(self, own: Attributes) -> Dataset:
        start = self.local(self.scan.start)
        shared = decoded(self.header)
        if not text_of(shared, "StudyDate"):
            shared.update(parts.dataset_from(parts.moment("Study", start)))
        attributes = (
            parts.common(self.placement, self.options)
            | parts.series_type(self.scan)
            | parts.moment("Series", start)
            | parts.moment("Content", self.local(self.options.created))
        )
        shared.update(parts.dataset_from(attributes | own))
        parts.check_text(shared)
        return shared

    def _position(self, index: int) -> Attributes:
        placement = self.placement
        normal = np.cross(placement.orientation[:3], placement.orientation[3:])
        position = np.add(placement.origin, index * float(placement.spacing[2]) * normal)
        return {
            "ImagePositionPatient": position.tolist(),
            "SliceLocation": math.fsum(position * normal),
        }
