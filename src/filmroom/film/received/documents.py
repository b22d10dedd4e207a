"""A sheet as a PDF and as a Secondary Capture image (PS3.3 section A.8.1)."""

import io
import zlib
from datetime import datetime

from PIL import Image
from pydicom.dataset import Dataset
from pydicom.uid import SecondaryCaptureImageStorage
from reportlab.lib.units import mm
from reportlab.pdfbase.pdfdoc import PDFDictionary, PDFName, PDFStream
from reportlab.pdfgen.canvas import Canvas

from filmroom import __version__
from filmroom.dicom import uids
from filmroom.film.received.sheet import Sheet

_EMPTY = (
    *("PatientName", "PatientID", "PatientBirthDate", "PatientSex", "ReferringPhysicianName"),
    *("StudyID", "AccessionNumber", "Laterality", "PatientOrientation"),
)


def as_pdf(sheet: Sheet, picture: Image.Image, title: str) -> bytes:
    """One page of the film's size. `picture` is the sheet's."""
    file, height = io.BytesIO(), sheet.area.height * mm
    canvas = Canvas(file, (sheet.area.width * mm, height))
    canvas.setTitle(title)
    canvas.setCreator("Filmroom")
    canvas.setViewerPreference("PrintScaling", "None")
    # `drawImage` would spend seconds on writing the pixels as ASCII.
    entries = {
        "Type": PDFName("XObject"),
        "Subtype": PDFName("Image"),
        "Width": picture.width,
        "Height": picture.height,
        "BitsPerComponent": 8,
        "ColorSpace": PDFName("DeviceGray" if picture.mode == "L" else "DeviceRGB"),
        "Filter": PDFName("FlateDecode"),
    }
    stream = PDFStream(PDFDictionary(entries), zlib.compress(picture.tobytes(), 1))
    canvas._doc.addForm("sheet", stream)  # type: ignore[attr-defined]
    wide, tall = (side / sheet.per_mm * mm for side in picture.size)
    canvas.transform(wide, 0, 0, tall, 0, height - tall)
    canvas.doForm("sheet")
    canvas.save()
    return file.getvalue()


def as_image(sheet: Sheet, printed: datetime, texts: list[str]) -> Dataset:
    """It has no patient yet, and no spacing: a millimetre of film is not one of the patient."""
    rows, columns, samples = sheet.pixels.shape
    image = Dataset()
    for keyword in _EMPTY:
        setattr(image, keyword, None)
    for what in ("Study", "Series", "Content"):
        setattr(image, f"{what}Date", f"{printed:%Y%m%d}")
        setattr(image, f"{what}Time", f"{printed:%H%M%S}")
    for what in ("Study", "Series", "SOP"):
        setattr(image, f"{what}InstanceUID", uids.new_uid())
    image.SpecificCharacterSet = "ISO_IR 192"
    image.SOPClassUID = SecondaryCaptureImageStorage
    image.ImageType = ["DERIVED", "SECONDARY"]
    image.Modality, image.ConversionType = "OT", "DI"
    image.SecondaryCaptureDeviceManufacturer = "Filmroom"
    image.SecondaryCaptureDeviceSoftwareVersions = __version__
    image.SeriesDescription = "Printed film"
    image.SeriesNumber = image.InstanceNumber = 1
    image.BurnedInAnnotation = "YES"
    if texts:
        image.ImageComments = "\r\n".join(texts).encode()[:10240].decode(errors="ignore")
    image.Rows, image.Columns, image.SamplesPerPixel = rows, columns, samples
    image.BitsAllocated, image.BitsStored = 8 * sheet.pixels.itemsize, sheet.bits
    image.HighBit, image.PixelRepresentation = sheet.bits - 1, 0
    if samples == 3:
        image.PhotometricInterpretation, image.PlanarConfiguration = "RGB", 0
    else:
        image.PhotometricInterpretation = "MONOCHROME2"
        image.WindowCenter, image.WindowWidth = 1 << sheet.bits - 1, 1 << sheet.bits
    content = sheet.pixels.tobytes() + bytes(sheet.pixels.nbytes % 2)
    image.add_new("PixelData", "OB" if sheet.bits == 8 else "OW", content)
    return image
