"""Small intra-oral images."""

import numpy as np
from pydicom.dataset import FileMetaDataset
from pydicom.encaps import encapsulate
from pydicom.uid import ExplicitVRLittleEndian, JPEGLosslessSV1, generate_uid

from filmroom.dental import Tooth, find_layout
from filmroom.dental.films import FOR_PRESENTATION, FOR_PROCESSING
from filmroom.dental.teeth import region_of, triadan_scheme
from support.pixels import item

STUDY, SERIES = generate_uid(), generate_uid()


def intra_oral(teeth, mm=(41, 31), *, pixels=None, **keywords):
    """A valid image of teeth (numbers or `Tooth`), `mm` wide and high, at 1 mm a pixel.

    It is brightest at the top left. A keyword that is None is left out.
    """
    teeth = [each if isinstance(each, Tooth) else Tooth(each) for each in teeth]
    if pixels is None:
        down, across = np.mgrid[1 : 0 : mm[1] * 1j, 1 : 0 : mm[0] * 1j]
        pixels = 200 + 2400 * down + 1200 * across
    rows, columns = pixels.shape
    region, laterality = region_of(teeth) if teeth else (None, None)
    values = {
        "SOPClassUID": FOR_PRESENTATION,
        "SOPInstanceUID": generate_uid(),
        "StudyInstanceUID": STUDY,
        "SeriesInstanceUID": SERIES,
        "PatientName": "Sample^Dana",
        "PatientID": "D1",
        "PatientBirthDate": "19800214",
        "PatientSex": "F",
        "StudyDate": "20240305",
        "StudyTime": "090000",
        "StudyID": "1",
        "AccessionNumber": "",
        "ReferringPhysicianName": "",
        "Manufacturer": "Sample",
        "Modality": "IO",
        "SeriesNumber": 1,
        "InstanceNumber": 1,
        "ImageType": ["ORIGINAL", "PRIMARY"],
        "PresentationIntentType": "FOR PRESENTATION",
        "PatientOrientation": {"R": ["A", "F"], "L": ["P", "F"]}.get(laterality, ["L", "F"]),
        "ImageLaterality": laterality,
        "AnatomicRegionSequence": region and [region.to_dataset()],
        "PrimaryAnatomicStructureSequence": [tooth.code.to_dataset() for tooth in teeth] or None,
        "PositionerType": "NONE",
        "DetectorType": "SCINTILLATOR",
        "ImagerPixelSpacing": [f"{mm[1] / rows:.6g}", f"{mm[0] / columns:.6g}"],
        "AcquisitionContextSequence": [],
        "BurnedInAnnotation": "NO",
        "LossyImageCompression": "00",
        "PixelIntensityRelationship": "LOG",
        "PixelIntensityRelationshipSign": -1,
        "RescaleIntercept": 0,
        "RescaleSlope": 1,
        "RescaleType": "US",
        "PresentationLUTShape": "IDENTITY",
        "WindowCenter": 2048,
        "WindowWidth": 4096,
        "SamplesPerPixel": 1,
        "PhotometricInterpretation": "MONOCHROME2",
        "Rows": rows,
        "Columns": columns,
        "BitsAllocated": 16,
        "BitsStored": 12,
        "HighBit": 11,
        "PixelRepresentation": 0,
    }
    if not all(tooth.is_human for tooth in teeth):
        values["CodingSchemeIdentificationSequence"] = [triadan_scheme()]
    image = item(**{key: value for key, value in (values | keywords).items() if value is not None})
    image.add_new("PixelData", "OW", pixels.astype("<u2").tobytes())
    image.file_meta = FileMetaDataset()
    image.file_meta.TransferSyntaxUID = ExplicitVRLittleEndian
    image.file_meta.MediaStorageSOPClassUID = image.SOPClassUID
    image.file_meta.MediaStorageSOPInstanceUID = image.SOPInstanceUID
    return image


def image_at(position, teeth=None, **keywords):
    """An image of a position's size and shape, and of all its teeth unless others are given."""
    region, laterality = region_of(position.teeth)
    said = {"AnatomicRegionSequence": [region.to_dataset()], "ImageLaterality": laterality}
    mm = round(position.rect.width), round(position.rect.height)
    return intra_oral(position.teeth if teeth is None else teeth, mm, **(said | keywords))


def series_for(layout, **keywords):
    """An image for each position of a layout, by position code."""
    layout = find_layout(layout) if isinstance(layout, str) else layout
    if layout.species != "human":
        keywords = {"PatientSpeciesDescription": layout.species, **keywords}
    return {
        position.code: image_at(position, **({"InstanceNumber": number} | keywords))
        for number, position in enumerate(layout.positions, 1)
    }


def carestream(tooth, mm=(36, 27), **keywords):
    """For Processing in JPEG Lossless, with one SNM3 tooth code, an icon and no window."""
    import imagecodecs

    from filmroom.dental.teeth import tooth_table

    def old(value, meaning):
        return [item(CodeValue=value, CodingSchemeDesignator="SNM3", CodeMeaning=meaning)]

    tooth = tooth if isinstance(tooth, Tooth) else Tooth(tooth)
    value = [code for code in tooth_table()[tooth.number]["old_codes"].split() if code[0] == "T"][
        -1
    ]
    region = ("T-11170", "Maxilla") if tooth.jaw == "upper" else ("T-11180", "Mandible")
    said = {
        "SOPClassUID": FOR_PROCESSING,
        "PresentationIntentType": "FOR PROCESSING",
        "Manufacturer": "Carestream-like sample",
        "PrimaryAnatomicStructureSequence": old(value, tooth.name),
        "AnatomicRegionSequence": old(*region),
        "WindowCenter": None,
        "WindowWidth": None,
    }
    image = intra_oral([tooth], mm, **(said | keywords))
    icon = item(Rows=4, Columns=4, SamplesPerPixel=1, PixelRepresentation=0)
    icon.PhotometricInterpretation = "MONOCHROME2"
    icon.BitsAllocated, icon.BitsStored, icon.HighBit = 8, 8, 7
    icon.add_new("PixelData", "OB", bytes(range(16)))
    image.IconImageSequence = [icon]
    stream = imagecodecs.jpeg8_encode(
        image.pixel_array, lossless=True, predictor=1, bitspersample=12
    )
    image.add_new("PixelData", "OB", encapsulate([bytes(stream)]))
    image["PixelData"].is_undefined_length = True
    image.file_meta.TransferSyntaxUID = JPEGLosslessSV1
    return image
