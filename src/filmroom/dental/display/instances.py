"""What every object that a mount is saved in has: patient, study, series and equipment."""

from datetime import datetime

from pydicom.dataset import Dataset

from filmroom import __version__
from filmroom.dicom import uids
from filmroom.dicom.charsets import charset_holding
from filmroom.sr.attributes import element_values, elements_in, make, nested, with_file_meta
from filmroom.sr.header import add_required, patient_and_study, zone_of


def new_instance(summary: Dataset, created: datetime, **attributes: object) -> Dataset:
    """In the study of the image that `summary` is of."""
    instance = patient_and_study(summary)
    add_required(instance)
    if created.tzinfo and (zone := zone_of(instance)):
        created = created.astimezone(zone)
    day, time = f"{created.year:04}{created:%m%d}", f"{created:%H%M%S}"
    instance.update(
        make(
            SOPInstanceUID=uids.new_uid(),
            Modality="PR",
            Manufacturer="Filmroom",
            SoftwareVersions=__version__,
            InstanceCreationDate=day,
            InstanceCreationTime=time,
            SeriesDate=day,
            SeriesTime=time,
            PresentationCreationDate=day,
            # With its fraction, which tells the later of two quick saves.
            PresentationCreationTime=f"{time}.{created:%f}",
            **attributes,
        )
    )
    texts = [
        str(value)
        for _, dataset in nested(instance)
        for element in elements_in(dataset)
        if element.VR != "SQ"
        for value in element_values(element)
    ]
    if not all(map(str.isascii, texts)):
        instance.SpecificCharacterSet = charset_holding(texts)[0]
    return with_file_meta(instance)


def fitted(text: str, most_bytes: int) -> str:
    """As one value of a short text attribute. Some readers count bytes, not characters."""
    printable = "".join(each if each.isprintable() else " " for each in text.replace("\\", "/"))
    return printable.encode()[:most_bytes].decode(errors="ignore").strip()
