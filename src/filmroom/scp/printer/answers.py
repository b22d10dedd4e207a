"""What the printer says: its statuses, and the attributes that it takes and returns."""

from collections.abc import Iterable
from typing import NamedTuple

from pydicom.config import IGNORE
from pydicom.datadict import dictionary_VR
from pydicom.dataelem import DataElement
from pydicom.dataset import Dataset

from filmroom import __version__
from filmroom.capture.attributes import item
from filmroom.errors import FilmroomError
from filmroom.film.received import tones
from filmroom.film.received.film import USUAL_SIZE
from filmroom.film.received.values import Values, number, values_of
from filmroom.net import status

# PS3.4 tables H.4-4, H.4-9 and H.4-10.
EMPTY_SESSION, EMPTY_FILM = 0xB602, 0xB603
DEMAGNIFIED, CROPPED, DECIMATED = 0xB604, 0xB609, 0xB60A
NO_FILM_BOX, TOO_LARGE_FOR_BOX, NO_ROOM_FOR_IMAGE = 0xC600, 0xC603, 0xC605
SESSION_QUEUE_FULL, FILM_QUEUE_FULL = 0xC601, 0xC602

# Each attribute that is taken, with its default if it has one. Others are ignored.
SESSION = {
    "NumberOfCopies": "1",
    "PrintPriority": "MED",
    "MediumType": "BLUE FILM",
    "FilmDestination": "PROCESSOR",
    "FilmSessionLabel": "",
    "OwnerID": "",
    "Illumination": "",
    "ReflectedAmbientLight": "",
}
FIXED_AT_CREATION = {
    "ImageDisplayFormat": "",
    "FilmOrientation": "PORTRAIT",
    "FilmSizeID": USUAL_SIZE,
    "AnnotationDisplayFormatID": "",
    "RequestedResolutionID": "",
}
FILM_BOX = {
    "MagnificationType": "CUBIC",
    "SmoothingType": "",
    "BorderDensity": "BLACK",
    "EmptyImageDensity": "",
    "MinDensity": str(tones.CLEAREST),
    "MaxDensity": str(tones.DARKEST),
    "Trim": "NO",
    "ConfigurationInformation": "",
    "Illumination": "",
    "ReflectedAmbientLight": "",
}
IMAGE_BOX = (
    *("Polarity", "MagnificationType", "MinDensity", "MaxDensity"),
    *("RequestedImageSize", "RequestedDecimateCropBehavior"),
)
PRINTER = {
    "PrinterStatus": "NORMAL",
    "PrinterStatusInfo": "NORMAL",
    "PrinterName": "Filmroom",
    "Manufacturer": "Filmroom",
    "ManufacturerModelName": "Virtual printer",
    "DeviceSerialNumber": "",
    "SoftwareVersions": __version__,
    "DateOfLastCalibration": "",
    "TimeOfLastCalibration": "",
}


class RefusalError(FilmroomError):
    def __init__(self, code: int, why: str) -> None:
        super().__init__(why)
        self.code = code


class Answer(NamedTuple):
    code: int = status.SUCCESS
    attributes: Dataset | None = None


def taken(attributes: Dataset, keywords: Iterable[str]) -> dict[str, str]:
    """With TruDR's spellings mended."""
    values = values_of(attributes, keywords)
    if "Trim" in values:
        values["Trim"] = "YES" if values["Trim"] in ("YES", "ON") else "NO"
    if "FilmSizeID" in values:
        values["FilmSizeID"] = values["FilmSizeID"].replace(" ", "")
    return values


def defaults(table: Values) -> dict[str, str]:
    return {keyword: text for keyword, text in table.items() if text}


def written(values: Values) -> Dataset:
    dataset = Dataset()
    for keyword, text in values.items():
        value: str | int = text
        if (vr := dictionary_VR(keyword)) in ("US", "IS"):
            value = min(max(int(number(text) or 0), 0), 0xFFFF)
        elif vr == "CS":
            value = text.encode("ascii", "replace").decode()
        elif not text.isascii():
            dataset.SpecificCharacterSet = "ISO_IR 192"
        dataset.add(DataElement(keyword, vr, value, validation_mode=IGNORE))
    return dataset


def references(sop_class: str, instances: Iterable[str]) -> list[Dataset]:
    items = []
    for uid in instances:
        items.append(item(ReferencedSOPClassUID=sop_class))
        items[-1].add(DataElement("ReferencedSOPInstanceUID", "UI", uid, validation_mode=IGNORE))
    return items
