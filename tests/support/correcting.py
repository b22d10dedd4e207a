"""Makes corrections as a user would, and reads what the archive then gives out."""

from pydicom import dcmread
from pydicom.filebase import DicomBytesIO

from filmroom.archive.attributes import Level
from filmroom.archive.corrections.log import Signed
from filmroom.archive.queries import Query
from filmroom.workflows.corrections.correcting import Correcting
from filmroom.workflows.exporting import file_header
from filmroom.workflows.reporting.desk import Desk

BY = Signed("Sample Vet", "sample reason")


def correcting(archive):
    return Correcting(archive, Desk(archive), BY)


def _of(dataset, level):
    return Query(level, exact={"SOPInstanceUID": [dataset.SOPInstanceUID]})


def served(archive, dataset):
    (instance,) = archive.index.instances(_of(dataset, Level.IMAGE))
    return instance


def indexed(archive, dataset, *keywords):
    (facts,) = archive.index.find(_of(dataset, Level.IMAGE), keywords)
    return facts


def patient_of(archive, dataset):
    return indexed(archive, dataset)["patient_key"]


def study_of(archive, dataset):
    return indexed(archive, dataset)["study_key"]


def file_of(archive, instance):
    with archive.images.open(instance) as data:
        content = b"".join(data.chunks(1000))
        assert len(content) == data.length
    return file_header(instance) + content


def outgoing(archive, dataset):
    return dcmread(DicomBytesIO(file_of(archive, served(archive, dataset))))


def names(archive):
    """Each patient's name, and how many studies they have."""
    found = archive.index.find(
        Query(Level.PATIENT), ["PatientName", "NumberOfPatientRelatedStudies"]
    )
    return sorted((one["PatientName"], int(one["NumberOfPatientRelatedStudies"])) for one in found)
