"""PET slices written with plain pydicom, independent of Filmroom's own writer.

By default 70 kg are given 140 MBq at 10:00 and scanned one half-life (an hour) later, so an
SUVbw of 1 is 1000 Bq/ml.
"""

import numpy as np
from pydicom.datadict import tag_for_keyword
from pydicom.dataset import Dataset, FileMetaDataset
from pydicom.uid import ExplicitVRLittleEndian, PositronEmissionTomographyImageStorage, generate_uid

INJECTION = {
    "Radiopharmaceutical": "Sample tracer",
    "RadionuclideTotalDose": 140e6,
    "RadionuclideHalfLife": 3600,
    "RadiopharmaceuticalStartTime": "100000",
    "RadiopharmaceuticalStartDateTime": "20250301100000",
}
HEADER = {
    "SOPClassUID": PositronEmissionTomographyImageStorage,
    "Modality": "PT",
    "ImageType": ["ORIGINAL", "PRIMARY"],
    "Manufacturer": "Sample",
    "PatientName": "Sample^Phantom",
    "PatientID": "SAMPLE-PET",
    "PatientSex": "M",
    "PatientWeight": 70,
    "PatientSize": 1.75,
    "StudyDate": "20250301",
    "StudyTime": "105000",
    "SeriesNumber": 1,
    "SeriesDate": "20250301",
    "SeriesTime": "110000",
    "AcquisitionDate": "20250301",
    "AcquisitionTime": "110000",
    "ActualFrameDuration": 60000,
    "Units": "BQML",
    "DecayCorrection": "START",
    "CorrectedImage": ["DECY", "ATTN"],
    "ImageOrientationPatient": [1, 0, 0, 0, 1, 0],
    "RescaleSlope": 1,
    "RescaleIntercept": 0,
    "SamplesPerPixel": 1,
    "PhotometricInterpretation": "MONOCHROME2",
    "BitsAllocated": 16,
    "BitsStored": 16,
    "HighBit": 15,
    "PixelRepresentation": 1,
}


def item(**attributes):
    return change(Dataset(), **attributes)


def change(dataset, **attributes):
    """Sets attributes, those of the injection in its item. None removes one."""
    injections = dataset.get("RadiopharmaceuticalInformationSequence")
    for keyword, value in attributes.items():
        target = injections[0] if injections and keyword in INJECTION else dataset
        if value is None:
            target.pop(tag_for_keyword(keyword), None)
        else:
            setattr(target, keyword, f"{value:.10g}" if isinstance(value, float) else value)
    return dataset


def pet_slices(stored=None, *, spacing=(4, 4, 4), origin=(0, 0, 0), **attributes):
    """Data sets for stored values [slice, row, column], or [frame, slice, row, column].

    `spacing` is x, y, z. Frames last a minute each. An attribute may be a function of
    (frame, slice).
    """
    stored = np.full((3, 2, 2), 1000) if stored is None else np.asarray(stored)
    frames = stored.reshape(-1, *stored.shape[-3:])
    count, depth, rows, columns = frames.shape
    uids = ("StudyInstanceUID", "SeriesInstanceUID", "FrameOfReferenceUID")
    common = HEADER | {keyword: generate_uid() for keyword in uids}
    common |= {"Rows": rows, "Columns": columns, "PixelSpacing": [spacing[1], spacing[0]]}
    common |= {"SliceThickness": abs(spacing[2]), "NumberOfSlices": depth}
    common["SeriesType"] = ["DYNAMIC" if stored.ndim == 4 else "WHOLE BODY", "IMAGE"]
    common["NumberOfTimeSlices"] = count if stored.ndim == 4 else None
    slices = []
    for frame, place in np.ndindex(count, depth):
        dataset = item(
            **common,
            SOPInstanceUID=generate_uid(),
            ImageIndex=frame * depth + place + 1,
            InstanceNumber=frame * depth + place + 1,
            ImagePositionPatient=[*origin[:2], round(origin[2] + place * spacing[2], 6)],
            RadiopharmaceuticalInformationSequence=[item(**INJECTION)],
        )
        dataset.AcquisitionTime = f"{11 + frame // 60}{frame % 60:02}00"
        dataset.add_new("PixelData", "OW", np.round(frames[frame, place]).astype("<i2").tobytes())
        dataset.file_meta = FileMetaDataset()
        dataset.file_meta.TransferSyntaxUID = ExplicitVRLittleEndian
        own = {key: one(frame, place) if callable(one) else one for key, one in attributes.items()}
        slices.append(change(dataset, **own))
    return slices


def with_private(slices, group, creator, values, *, block=0x10, vr="UN"):
    """Adds text values by offset. A `creator` of None is one that an anonymiser removed."""
    for dataset in slices:
        if creator:
            dataset.add_new(group << 16 | block, "LO", creator)
        for offset, text in values.items():
            value = text.encode() + b" " * (len(text) % 2) if vr == "UN" else text
            dataset.add_new(group << 16 | block << 8 | offset, vr, value)
    return slices


def save(slices, folder):
    folder.mkdir(parents=True, exist_ok=True)
    for number, dataset in enumerate(slices, 1):
        dataset.save_as(folder / f"{number:03}.dcm", enforce_file_format=True)
    return folder
