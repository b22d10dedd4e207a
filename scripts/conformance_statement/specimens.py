"""Each kind of object that Filmroom creates, made from few facts and from many."""

from copy import deepcopy
from dataclasses import replace

import numpy as np
from pydicom import Dataset

from filmroom import capture, dental, pet, sr
from filmroom.archive.archive import Archive
from filmroom.archive.attributes import Level
from filmroom.archive.queries import Query
from filmroom.dental.display import write_display
from filmroom.dicom.codes import Code
from filmroom.dicom.dataset import read_dataset
from filmroom.film.received.film import BoxImage, Film
from filmroom.film.received.pixels import PixelFormat
from filmroom.workflows.inbox import filing, keeping

# By the short name that heads its column.
Specimens = dict[str, list[Dataset]]

_PIXELS = np.arange(41 * 31, dtype=np.uint16).reshape(31, 41)
_BARE = {"id": "2"}, {"name": "Sample"}
_KNOWN_DOG = capture.Patient(
    id="1",
    name="Sämple",
    species="dog",
    **dict.fromkeys(("issuer", "owner", "organization", "comments"), "Sample"),
    breed="beagle",
    birth_date="20200101",
    sex="F",
    neutered=True,
    microchip="900000000000001",
)
_KNOWN_STUDY = capture.Study(
    patient=_KNOWN_DOG,
    **dict.fromkeys(("id", "accession", "description", "referrer"), "Sample"),
    weight=12,
    size=0.4,
)
_BARE_STATION = capture.Station(detector=capture.Detector(pixel_spacing=(1, 1)))
_KNOWN_STATION = capture.Station(
    detector=capture.Detector(
        **dict.fromkeys(("manufacturer", "model", "serial_number", "mode", "processing"), "Sample"),
        pixel_spacing=(1, 1),
        type="scintillator",
        polarity="monochrome1",
        response="lin",
        binning=(1, 1),
        calibrated="2024-01-01 08:00",
    ),
    filter=capture.Filter(type="flat", material="copper", thickness=(1, 2)),
    grid=capture.Grid(type="focused", ratio=(8, 1), pitch=0.1, focal_distance=1000, period=10),
    institution="Sample",
    name="Sample",
)
_KNOWN_EXPOSURE = capture.Exposure(
    kvp=60,
    ma=100,
    ms=40,
    mas=4,
    source_to_detector=1000,
    source_to_patient=900,
    seconds_since_last=60,
    operator="Sample",
    comments="Sample",
)


def made(archive: Archive) -> Specimens:
    radiographs = [
        *(_radiograph(one | {"species": "dog"}, anatomy="thorax", view="VD") for one in _BARE),
        _known_radiograph(anatomy="stifle", laterality="left", view="ML", modifiers="flexed"),
    ]
    intra_oral = [
        *(_radiograph(one, teeth="16") for one in _BARE),
        _known_radiograph(teeth="108", view="periapical"),
    ]
    in_colour = deepcopy(intra_oral[0])
    in_colour.update(_pixel_attributes(3))
    mounts = [_turned_mount(image) for image in (*intra_oral, in_colour)]
    return {
        "DX": radiographs,
        "IO": intra_oral,
        "SC": _filed_films(archive),
        "PET": [
            pet.reference_phantom("whole-body")[0],
            pet.reference_phantom("dynamic", species="dog", private_blocks=True)[0],
            pet.reference_phantom("gated")[0],
        ],
        "SR": _reports(intra_oral[:-1], radiographs[-1]),
        "SD": [display for display, _ in mounts],
        "PR": [state for _, states in mounts for state in states],
    }


def _radiograph(patient: dict[str, str], **positioning: str) -> Dataset:
    study = capture.Study(patient=capture.Patient(**patient))
    facts = study, capture.Positioning(**positioning), _BARE_STATION
    return capture.make_radiograph(_PIXELS, *facts).dataset


def _known_radiograph(**positioning: str) -> Dataset:
    facts = _KNOWN_STUDY, capture.Positioning(**positioning), _KNOWN_STATION, _KNOWN_EXPOSURE
    return capture.make_radiograph(_PIXELS, *facts, encoding=capture.Encoding(trudr=True)).dataset


def _pixel_attributes(samples: int) -> Dataset:
    pixels = Dataset()
    pixels.Rows, pixels.Columns, pixels.SamplesPerPixel = 8, 8, samples
    pixels.BitsAllocated, pixels.BitsStored, pixels.HighBit = 8, 8, 7
    pixels.PhotometricInterpretation = "RGB" if samples == 3 else "MONOCHROME2"
    pixels.PlanarConfiguration = 0
    pixels.add_new("PixelData", "OB", bytes(64 * samples))
    return pixels


def _turned_mount(image: Dataset) -> tuple[Dataset, tuple[Dataset, ...]]:
    mount = dental.mount([image])
    turned = {code: (replace(top, rotation=1),) for code, (top,) in mount.positions.items()}
    return write_display(replace(mount, positions=turned), [image])


def _filed_films(archive: Archive) -> list[Dataset]:
    for samples, texts, patient in ((1, {1: "Sample"}, {"species": "dog"}), (3, {}, {})):
        pixels = _pixel_attributes(samples)
        image = BoxImage(PixelFormat.of(pixels, 64 * samples), lambda of=pixels: of.PixelData)
        values = {"ImageDisplayFormat": "STANDARD\\1,1", "FilmSizeID": "5CMX5CM"}
        key = keeping.keep_film(archive, Film(values, None, {1: image}, texts), device="Sample")
        new = {"patient_name": f"Sample{samples}", **patient}
        filing.file_film(archive, key, filing.Choice(new_patient=new))
    filed = []
    for instance in archive.index.instances(Query(Level.IMAGE)):
        with archive.images.open(instance) as data:
            filed.append(read_dataset(data))
    return filed


def _reports(bare: list[Dataset], known: Dataset) -> list[Dataset]:
    """A viewer's measurements, and a signed report that amends another."""
    length = sr.Figure(Code("410668003", "SCT", "Length"), "10", "mm")
    observer = sr.Observer("Sample")
    root = sr.Item(Code("18748-4", "LN", "Diagnostic Imaging Report"))
    first = sr.build_report(root, [known], observer=observer)
    signed = sr.build_report(
        root,
        [known],
        observer=observer,
        complete=True,
        verification=sr.Verification("Sample", "Sample"),
        predecessors=[first],
    )
    measured = []
    for image in bare:
        line = sr.Reference.to(image), "POLYLINE", [(0, 0), (10, 0)]
        drawn = sr.Measurement("Length 1", *line, [length], method="Sample")
        measured.append(sr.build_measurement_report([drawn], [image], observer=observer))
    return [report.to_dataset() for report in (*measured, first, signed)]
