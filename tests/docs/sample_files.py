"""The files that the manual's examples name. Add to them when an example names a new one."""

from datetime import date, datetime
from types import SimpleNamespace
from zipfile import ZipFile

import numpy as np
from openpyxl import Workbook
from PIL import Image
from support import pet as pet_samples
from support.samples import save
from support.teeth import series_for
from support.worklist import sample_order

from filmroom import capture, dental, pet, sr

STUDY_UID = "2.25.1234"


def make_files(folder):
    _radiographs(folder)
    _films(folder)
    _pet(folder)
    _orders(folder)


def _radiographs(folder):
    pixels = np.tile(np.arange(32, dtype="<u2") * 100, (32, 1))
    for name in ("panel.png", "next.png", "sensor.png"):
        Image.fromarray(pixels).save(folder / name)
    Image.new("RGB", (8, 8), "navy").save(folder / "logo.png")
    study = capture.Study(patient=capture.Patient(id="7", name="Rex", species="dog"), uid=STUDY_UID)
    station = capture.Station(detector=capture.Detector(pixel_spacing=(0.14, 0.14)))
    shot = capture.Positioning(anatomy="hip", laterality="left", view="VD")
    image = capture.make_radiograph(pixels, study, shot, station).dataset
    for name in ("image.dcm", "a.dcm", "b.dcm", "study/1.dcm", "cd/1.dcm"):
        save(image, folder / name)
    with ZipFile(folder / "more.zip", "w") as packed:
        packed.write(folder / "image.dcm", "1.dcm")
    finding = sr.Item(sr.Code("121071", "DCM", "Finding"), "Sound hips.")
    root = sr.Item(sr.Code("18748-4", "LN", "Diagnostic Imaging Report"), children=[finding])
    (folder / "report.dcm").write_bytes(sr.build_report(root, [image]).to_bytes())
    # The two faults that conformance.md shows.
    image.PatientSex = "N"
    image.AnatomicRegionSequence = [sr.Code("T-D2505", "SRT", "Hip region").to_dataset()]
    save(image, folder / "hip.dcm")


def _films(folder):
    films = list(series_for("FMX-18").values())[:2]
    for number, film in enumerate(films):
        save(film, folder / "films" / f"{number}.dcm")
    display, states = dental.write_display(dental.mount(films, "FMX-18"), films)
    save(display, folder / "display.dcm")
    for number, state in enumerate(states):
        save(state, folder / "films" / f"state{number}.dcm")


def _pet(folder):
    """The scan reaches the places that pet-analysis.md measures."""
    body = {"spacing": (10, 10, 20), "origin": (-90, -40, -450)}
    scans = {
        "scan": pet_samples.pet_slices(np.full((9, 9, 16), 1000), **body),
        "dynamic": pet_samples.pet_slices(np.full((2, 3, 8, 8), 1000)),
    }
    for (name, slices), mask in zip(scans.items(), ("liver", "organs"), strict=True):
        pet_samples.save(slices, folder / name)
        series = pet.read_series(slices)
        labels = np.ones(series.shape[1:], "f4")
        labels[..., 4:] = 2
        voxels = SimpleNamespace(values=labels, affine=series.affine, unit="")
        pet.write_nifti(voxels, folder / f"{mask}.nii.gz")
    (image, *_) = pet.write_series(
        np.ones((2, 4, 4)),
        pet.Placement((0, 0, 0), (4, 4, 4)),
        pet.WholeBodyScan(datetime(2025, 1, 6, 10), 60),
        pet.Dose(1e8, datetime(2025, 1, 6, 9)),
        {"StudyInstanceUID": "2.25.1", "PatientName": "Sample^Phantom", "PatientWeight": 70},
        processing=pet.Processing(method="PSF+TOF 4i5s"),
        sources=pet.Sources(ct_series_uid="2.25.2"),
    )
    save(image, folder / "slice.dcm")


def _orders(folder):
    book = Workbook()
    book.active.append(["Patient name", "Patient ID", "Procedure", "Date"])
    book.active.append(["Star", "8", "Hock", date.today()])
    book.save(folder / "appointments.xlsx")
    (worklists := folder / "var/lib/worklists").mkdir(parents=True)
    sample_order(Modality="DX").save_as(worklists / "1.wl", implicit_vr=True)
    (folder / "mnt/drive/filmroom").mkdir(parents=True)
